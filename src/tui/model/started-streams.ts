import {formatAddress, type Address} from '../../base/address.js';
import type {Session} from '../../controller/session.js';
import {statsOf} from '../../media/status.js';
import type {StreamRole} from '../../protocol/state.js';
import type {Leg, Report} from './legs.js';
import {nodeKey} from './node-tree.js';
import type {Runner} from './runner.js';

const unreported = {state: 'waiting', reason: 'unknown: a plain video-node does not report'} as const;
const keyOf = (session: Session, kind: string, streamId: number): string => `${nodeKey(session)} ${kind} ${streamId}`;
const feederKey = ({receiver, stats}: Leg): string => `${stats.streamId} ${receiver?.address.port}`;

/** What the user has started from this console, by key or by command. */
export class StartedStreams {
	readonly #started = new Map<string, Report>();
	/** For each, whether its window or recording has been seen. */
	readonly #feeders = new Map<string, boolean>();

	constructor(runner: Runner) {
		runner.on('succeeded', (command, result, session) => {
			const [, verb, kind] = /^(start|stop)-(ingest|relay|display|record|output)$/.exec(command) ?? [];
			if (!kind) return;
			const {streamId, source = '', ...address} = result as Address & {streamId: number; source?: string};
			const key = keyOf(session, kind, streamId);
			const from = session.tree.devices.find(({id}) => id === source)?.path ?? source;
			const facts = {streamId, kind: kind as StreamRole, from, to: address.host ? formatAddress(address) : ''};
			if (kind === 'ingest' || kind === 'relay') this.#feeders.delete(`${streamId} ${address.port}`);
			if (verb === 'start') this.#started.set(key, {session, stats: statsOf(unreported, facts)});
			// A stream can have further relays and outputs than the one that was stopped.
			else if (kind !== 'relay' && kind !== 'output') this.#started.delete(key);
		});
	}

	/** Stand-ins for the reports that a plain video-node does not give: what it was asked to send, and its displays. */
	reportsFor(session: Session): Report[] {
		const ingests = [...this.#started.values()].filter(
			each => each.session === session && each.stats.kind === 'ingest',
		);
		const displays = session.tree.devices.flatMap(({display}) => display ?? []);
		return [
			...ingests,
			...displays.map(({streamId}) => ({session, stats: statsOf(unreported, {streamId, kind: 'display'})})),
		];
	}

	/** Their ids, which are taken even before a node has reported them. */
	get ids(): number[] {
		return [...this.#started.values()].map(({stats}) => stats.streamId);
	}

	has({session, stats}: Report): boolean {
		return this.#started.has(keyOf(session, stats.kind, stats.streamId));
	}

	/** Notes that a stream was sent to a node only to feed a window or a recording there. */
	markAsFeeder({address}: Session, streamId: number): void {
		this.#feeders.set(`${streamId} ${address.port}`, false);
	}

	/** Whether a leg was such a feeder. It is one no longer, since the caller is to stop it. */
	takeFeeder(leg: Leg): boolean {
		return this.#feeders.delete(feederKey(leg));
	}

	/** The feeders whose window or recording has gone, by whatever hand. */
	takeIdleFeeders(legs: Leg[]): Leg[] {
		const feeders = legs.filter(
			leg => this.#feeders.has(feederKey(leg)) && ['ingest', 'relay'].includes(leg.stats.kind),
		);
		for (const leg of feeders.filter(({children}) => children.length > 0)) this.#feeders.set(feederKey(leg), true);
		// A receiver that is away has not closed its window.
		const arrives = ({receiver, stats}: Leg): boolean =>
			receiver!.state.flows.some(({streamId, kind}) => streamId === stats.streamId && kind === 'incoming');
		return feeders.filter(
			leg => leg.children.length === 0 && this.#feeders.get(feederKey(leg)) && arrives(leg) && this.takeFeeder(leg),
		);
	}
}

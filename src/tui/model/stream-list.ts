import type {Controller} from '../../controller/controller.js';
import type {Session} from '../../controller/session.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {destinationOf, measuredFlow, originOf, stateOf} from './leg-labels.js';
import {deviceOf, joinLegs, withDescendants, type Leg} from './legs.js';
import {List, matches} from './list.js';
import type {Subject} from './model.js';
import type {StartedStreams} from './started-streams.js';

/** A leg's rates, one a second, the newest last. */
export type RateHistory = {fps: number[]; mbps: number[]};

const historySeconds = 300;

/** Every stream on every node, a leg to a row. */
export class StreamList extends List<Leg> {
	/** The first leg of each stream, whatever the filter. */
	roots: Leg[] = [];
	#histories = new Map<string, RateHistory>();

	constructor(
		private readonly controller: Controller,
		private readonly started: StartedStreams,
	) {
		super();
	}

	/** All legs, whatever the filter. */
	get legs(): Leg[] {
		return this.roots.flatMap(withDescendants);
	}

	/** What the sources send. Relays, windows and recordings carry the same bytes again, and are left out. */
	get totalMbps(): number {
		return this.roots.reduce((sum, root) => sum + measuredFlow(root).mbps, 0);
	}

	refresh(): void {
		const {sessions} = this.controller;
		const reports = sessions
			.filter(({status}) => status === 'live')
			.flatMap(session =>
				session.hello ? session.state.flows.map(stats => ({session, stats})) : this.started.reportsFor(session),
			);
		this.roots = joinLegs(reports, sessions);
		const isMatch = (leg: Leg): boolean =>
			matches(this.filter, `${leg.stats.streamId}`, ...Object.values(originOf(leg)), destinationOf(leg), stateOf(leg));
		this.update(this.roots.map(withDescendants).flatMap(legs => (!this.filter || legs.some(isMatch) ? legs : [])));
	}

	/** The streams that are captured from a device. */
	from(session: Session, {id, path}: DeviceInfo): Leg[] {
		return this.roots.filter(leg => {
			const captured = deviceOf(leg);
			return captured?.session === session && captured.device.id === id && captured.device.path === path;
		});
	}

	/** A subject's streams: the one selected, or those that its device feeds. */
	of(subject: Subject): Leg[] {
		return 'leg' in subject ? [subject.leg] : this.from(subject.session, subject.device);
	}

	historyOf({key}: Leg): RateHistory {
		return this.#histories.get(key) ?? {fps: [], mbps: []};
	}

	/** Adds the present rates to the histories. Call it once a second. */
	sample(): void {
		const extended = (leg: Leg): [string, RateHistory] => {
			const history = this.historyOf(leg);
			for (const rate of ['fps', 'mbps'] as const) {
				if (history[rate].push(measuredFlow(leg)[rate]) > historySeconds) history[rate].shift();
			}

			return [leg.key, history];
		};

		this.#histories = new Map(this.legs.map(extended));
	}
}

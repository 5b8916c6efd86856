import {resting} from '../../protocol/state.js';
import {destinationOf, measuredFlow, originOf} from './leg-labels.js';
import {rootOf, type Leg} from './legs.js';
import type {Log} from './log.js';
import type {Runner} from './runner.js';

/** A stream or a recording that has stopped by itself. */
export type Stop = {streamId: number; isRecording: boolean; name: string; reason: string; time: string};

/** A leg as it was when it was last live, and its node's boot nonce then. */
type Watched = {leg: Leg; nonce: number | undefined; isDown?: boolean};

/** Notices legs that were live and no longer are, and keeps them until the user has seen them. */
export class Stops {
	readonly #watched = new Map<string, Watched>();
	/** By the key of the stream's first leg, so that one fault counts once. */
	readonly #unseen = new Map<string, Stop>();
	/** The ids of the streams that the user has ended. */
	readonly #ended = new Set<number>();

	constructor(
		runner: Runner,
		private readonly log: Log,
	) {
		runner.on('succeeded', (command, result) => {
			const [, verb] = /^(start|stop)-(?:ingest|relay|pull)$/.exec(command) ?? [];
			if (verb) this.#ended[verb === 'stop' ? 'add' : 'delete']((result as {streamId: number}).streamId);
		});
	}

	get unseen(): Stop[] {
		return [...this.#unseen.values()];
	}

	takeUnseen(): Stop[] {
		const {unseen} = this;
		this.#unseen.clear();
		return unseen;
	}

	/** Call it once a second. A leg must be down twice running, since the nodes report a deliberate stop one by one. */
	check(legs: Leg[]): void {
		const present = new Map(legs.map(leg => [leg.key, leg]));
		for (const leg of legs) {
			// A window that stops is in view already.
			if (leg.stats.kind !== 'display' && measuredFlow(leg).state === 'live') {
				this.#watched.set(leg.key, {leg, nonce: leg.session.nonce});
			}
		}

		for (const [key, watched] of this.#watched) {
			const reason = this.#faultOf(watched, present.get(key));
			if (reason && watched.isDown) this.#add(watched.leg, reason);
			if (reason === undefined || (reason && watched.isDown)) this.#watched.delete(key);
			watched.isDown = reason !== '';
		}
	}

	/** Why a leg does not flow. Empty if it flows or is about to, and nothing if it was ended on purpose. */
	#faultOf({leg: {session}, nonce}: Watched, now: Leg | undefined): string | undefined {
		if (session.status !== 'live') return session.problem || `${session.name} does not answer`;
		if (!now) return session.nonce === nonce ? undefined : `${session.name} has restarted`;
		const {state, reason, kind, streamId} = measuredFlow(now);
		if (reason === resting) return '';
		if (state !== 'waiting') return state === 'live' ? '' : reason || state;
		const isFed = ['ingest', 'source', 'pull', 'incoming'].includes(rootOf(now).stats.kind);
		return isFed || (kind === 'record' && !this.#ended.has(streamId)) ? reason : undefined;
	}

	#add(leg: Leg, reason: string): void {
		const {streamId, kind} = leg.stats;
		const isRecording = kind === 'record';
		const {key} = rootOf(leg);
		const name = isRecording
			? `recording ${streamId} on ${leg.session.name}`
			: `stream ${streamId} from ${originOf(leg).node} to ${destinationOf(leg)}`;
		if (this.#unseen.has(key) && !isRecording) return;
		this.#unseen.set(key, {streamId, isRecording, name, reason, time: new Date().toTimeString().slice(0, 5)});
		this.log.event(`${name} stopped: ${reason}`, 'bad');
	}
}

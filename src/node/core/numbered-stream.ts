import {statsOf} from '../../media/flow.js';
import type {Frame} from '../../media/frame.js';
import {RateMeter} from '../../media/rate-meter.js';
import {Stream, type StreamStatus} from '../../media/stream.js';
import type {StreamState, StreamStats} from '../../protocol/state.js';
import {refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';

/** A connection that delivers streams. */
export type Sender = {readonly name: string};

/** After this much silence another sender may take a stream over, so that a rebooted source is never locked out. */
const takeoverMs = 1000;
/** How long a stream whose sender vanished stays listed. */
const lingerMs = 10_000;

/** One stream id on a node, and who feeds it: a sender, or else an ingest on this node. */
export class Slot {
	readonly stream = new Stream();
	/** Set while the stream has a sender, or lately had one. */
	senderName: string | undefined;
	#sender: Sender | undefined;
	#heardAt = 0;
	#claims = 0;
	#meter = new RateMeter();
	#linger: NodeJS.Timeout | undefined;
	#localFeed: Stream | undefined;
	#detachLocalFeed: (() => void) | undefined;
	#announced: StreamState = 'closed';

	constructor(
		readonly streamId: number,
		private readonly events: NodeEvents,
		private readonly onVacated: () => void,
	) {
		this.stream.changed({state: 'closed', reason: `nothing sends stream ${streamId} to this node`});
		this.stream.attach({write() {}, changed: status => this.#announce(status), wantsFrames: no, isReady: no});
	}

	get isUnused(): boolean {
		// One output is the slot's own.
		return this.stream.outputCount === 1 && !this.senderName && !this.#localFeed;
	}

	isFedBy(sender: Sender): boolean {
		return this.#sender === sender;
	}

	claim(sender: Sender): void {
		const now = performance.now();
		if (this.#sender === sender) return;
		if (this.#sender && now - this.#heardAt < takeoverMs) {
			throw refused(`stream ${this.streamId} already arrives from ${this.#sender.name}. Use another stream id.`);
		}

		if (this.#detachLocalFeed && this.stream.status.state === 'live' && this.stream.wantsFrames()) {
			this.events.warn(
				`the outputs of stream ${this.streamId} now get what ${sender.name} sends, instead of this node's ingest`,
			);
		}

		clearTimeout(this.#linger);
		this.#sender = sender;
		this.senderName = sender.name;
		this.#heardAt = now;
		this.#claims++;
		this.#chooseFeed();
	}

	deliver(frame: Frame): void {
		this.#heardAt = frame.time;
		this.#meter.add(frame.data.length, frame.time);
		if (this.stream.status.state !== 'live') this.stream.update({state: 'live', reason: ''});
		this.stream.write(frame);
	}

	/** The sender has closed the stream. */
	end(): void {
		this.#sender = undefined;
		this.senderName = undefined;
		this.#claims = 0;
		this.#meter = new RateMeter();
		this.#chooseFeed();
		this.onVacated();
	}

	/** The sender has gone without closing the stream, and will probably be back. */
	abandon(reason: string): void {
		this.#sender = undefined;
		this.stream.update({state: 'interrupted', reason});
		this.#linger = setTimeout(() => this.end(), lingerMs).unref();
	}

	setLocalFeed(feed: Stream): void {
		this.#localFeed = feed;
		this.#chooseFeed();
	}

	clearLocalFeed(feed: Stream): void {
		if (this.#localFeed !== feed) return;
		this.#localFeed = undefined;
		this.#chooseFeed();
	}

	report(): StreamStats | undefined {
		if (!this.senderName) return undefined;
		const {status} = this.stream;
		const rates = this.#meter.read();
		const isSilent = status.state === 'live' && rates.fps === 0 && performance.now() - this.#heardAt > 2000;
		const facts = {streamId: this.streamId, from: this.senderName, reconnects: this.#claims - 1, ...rates};
		return statsOf(status, {kind: 'incoming', ...facts}, isSilent ? 'the sender has gone silent' : '');
	}

	#chooseFeed(): void {
		this.#detachLocalFeed?.();
		this.#detachLocalFeed = this.senderName ? undefined : this.#localFeed?.attach(this.stream);
		if (!this.senderName && !this.#localFeed) {
			this.stream.changed({state: 'closed', reason: `stream ${this.streamId} has ended`});
		}

		this.events.emit('demand');
	}

	#announce({state, reason}: StreamStatus): void {
		this.events.emit('state');
		const before = this.#announced;
		if (state === before || state === 'waiting' || (state === 'interrupted' && before === 'closed')) return;
		this.#announced = state;
		const verb = {
			live: before === 'closed' ? 'started' : 'resumed',
			interrupted: 'interrupted',
			closed: 'ended',
		} as const;
		const details = {stream: this.streamId, from: this.senderName ?? '', reason: state === 'interrupted' ? reason : ''};
		const text = `stream ${this.streamId} ${verb[state]}${details.reason && `: ${reason}`}`;
		this.events.publish(`stream-${verb[state]}`, text, details);
	}
}

const no = (): boolean => false;

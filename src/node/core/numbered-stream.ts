import {performance} from 'node:perf_hooks';
import type {Frame} from '../../media/frame.js';
import type {MemoryBudget} from '../../media/memory-budget.js';
import {RateMeter} from '../../media/rate-meter.js';
import {Reader} from '../../media/reader.js';
import type {Rendition} from '../../media/rendition.js';
import {statsOf, type StreamStatus} from '../../media/status.js';
import {Stream} from '../../media/stream.js';
import type {StreamState, StreamStats} from '../../protocol/state.js';
import {refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';

/** Whoever delivers a stream to this node: a connection, or one of this node's own ingests. */
export type Sender = {
	readonly name: string;
	/** Set for an ingest that was sent to this node itself. Its frames come by the local feed. */
	readonly isLocal?: boolean;
	/** Another sender has taken the stream over. */
	displaced?(): void;
};

/** After this much silence another sender may take a stream over, so that a rebooted source is never locked out. */
const takeoverMs = 1000;
/** How long a stream whose sender vanished stays listed. */
const lingerMs = 10_000;

/** The stream that an id names on this node. It is fed by a sender, or else by this node's ingest of that id. */
export class NumberedStream extends Stream {
	/** Set while the stream has a sender, or lately had one. */
	senderName: string | undefined;
	#sender: Sender | undefined;
	#heardAt = 0;
	#claims = 0;
	#meter = new RateMeter();
	#linger: NodeJS.Timeout | undefined;
	#feed: Reader | undefined;
	#announced: StreamState = 'closed';

	/** @param onUseChanged Called when a reader, a sender or the local feed has come or gone. */
	constructor(
		readonly streamId: number,
		budget: MemoryBudget,
		private readonly events: NodeEvents,
		private readonly onUseChanged: () => void,
	) {
		super(budget, onUseChanged);
		this.status = {state: 'closed', reason: `nothing sends stream ${streamId} to this node`};
	}

	get isUnused(): boolean {
		return !this.hasReaders && !this.senderName && !this.#feed;
	}

	/** Whether the local feed's frames are the ones that readers get. */
	get #isFedLocally(): boolean {
		return !this.senderName || Boolean(this.#sender?.isLocal);
	}

	/** The reader by which an ingest on this node feeds the stream, until that reader closes. */
	createFeed(rendition: Rendition): Reader {
		const isCurrent = (): boolean => this.#feed === feed && this.#isFedLocally;
		const feed: Reader = new Reader(
			{
				write: frame => (this.#sender ? this.receive(frame) : this.write(frame)),
				changed: status => isCurrent() && this.changed(status),
				// What a sender drops is no part of the stream that arrives.
				missed: reason => this.#sender ?? this.missed(reason),
				wantsFrames: () => Boolean(this.#sender) || this.wantsFrames(),
				wantsNext: () => Boolean(this.#sender) || this.wantsNext(),
			},
			this.budget,
			{rendition},
		);
		this.#feed = feed;
		this.#chooseFeed();
		feed.onClose(() => {
			if (this.#feed !== feed) return;
			this.#feed = undefined;
			this.#chooseFeed();
		});
		return feed;
	}

	isFedBy(sender: Sender): boolean {
		return this.#sender === sender;
	}

	/** Makes this the stream's sender. Throws while another sender is still delivering. */
	claim(sender: Sender): void {
		const now = performance.now();
		const before = this.#sender;
		if (before === sender) return;
		if (before && now - this.#heardAt < takeoverMs) {
			throw refused(`stream ${this.streamId} already arrives from ${before.name}. Use another stream id.`);
		}

		if (!sender.isLocal && !this.senderName && this.status.state === 'live' && this.wantsFrames()) {
			this.events.warn(
				`the outputs of stream ${this.streamId} now get what ${sender.name} sends, instead of this node's ingest`,
			);
		}

		clearTimeout(this.#linger);
		const hadLocalFrames = this.#isFedLocally;
		this.#sender = sender;
		this.senderName = sender.name;
		this.#heardAt = now;
		this.#claims++;
		before?.displaced?.();
		if (hadLocalFrames !== this.#isFedLocally) this.#chooseFeed();
	}

	/** Takes a frame from the sender. */
	receive(frame: Frame): void {
		this.#heardAt = performance.now();
		this.#meter.add(frame.data.length, this.#heardAt);
		this.publish(frame, this.#heardAt);
	}

	/** The sender has closed the stream. */
	end(): void {
		const hadLocalFrames = this.#isFedLocally;
		this.#sender = undefined;
		this.senderName = undefined;
		this.#claims = 0;
		this.#meter = new RateMeter();
		if (!hadLocalFrames || !this.#feed) this.#chooseFeed();
	}

	/** The sender has gone without closing the stream, and will probably be back. */
	abandon(reason: string): void {
		this.#sender = undefined;
		this.update({state: 'interrupted', reason});
		this.#linger = setTimeout(() => this.end(), lingerMs).unref();
	}

	/** The line of `streams` for what arrives from a sender. */
	stats(): StreamStats | undefined {
		if (!this.senderName) return undefined;
		const rates = this.#meter.read();
		const isSilent = this.status.state === 'live' && rates.fps === 0 && performance.now() - this.#heardAt > 2000;
		const facts = {streamId: this.streamId, from: this.senderName, reconnects: this.#claims - 1, ...rates};
		return statsOf(this.status, {kind: 'incoming', ...facts}, isSilent ? 'the sender has gone silent' : '');
	}

	override changed(status: StreamStatus): void {
		super.changed(status);
		this.events.emit('state');
		const {state, reason} = status;
		const before = this.#announced;
		if (state === before || state === 'waiting' || (state === 'interrupted' && before === 'closed')) return;
		this.#announced = state;
		const verb = (
			{live: before === 'closed' ? 'started' : 'resumed', interrupted: 'interrupted', closed: 'ended'} as const
		)[state];
		const details = {stream: this.streamId, from: this.senderName ?? '', reason: state === 'interrupted' ? reason : ''};
		this.events.publish(`stream-${verb}`, `stream ${this.streamId} ${verb}${details.reason && `: ${reason}`}`, details);
	}

	#chooseFeed(): void {
		if (!this.#isFedLocally) {
			this.#feed?.pause();
		} else if (this.#feed) {
			this.breakGop();
			this.changed(this.#feed.status);
			this.#feed.restart();
		} else {
			this.changed({state: 'closed', reason: `stream ${this.streamId} has ended`});
		}

		this.onUseChanged();
	}
}

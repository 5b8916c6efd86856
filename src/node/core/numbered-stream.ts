import {performance} from 'node:perf_hooks';
import type {EncoderSetup} from '../../media/convert/ffmpeg/encoder-setup.js';
import type {Frame} from '../../media/frame.js';
import type {MemoryBudget} from '../../media/memory-budget.js';
import {RateMeter} from '../../media/rate-meter.js';
import {Reader, type ReaderOptions} from '../../media/reader.js';
import {tellSound, type SoundNews} from '../../media/sound/news.js';
import {SoundReader} from '../../media/sound/reader.js';
import {noSound, statsOf, formatOf, type StreamStatus} from '../../media/status.js';
import {Stream} from '../../media/stream.js';
import {frameIntervalMs} from '../../protocol/formats.js';
import type {StreamState, StreamStats} from '../../protocol/state.js';
import {refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';

/** Whoever delivers a stream to this node: a connection, or one of this node's own ingests. */
export type Sender = {
	readonly name: string;
	/** Set for an ingest that was sent to this node itself. Its frames come by the local feed. */
	readonly isLocal?: boolean;
	/** Set for the node's own pull, which has the id that was picked for it. */
	readonly isPull?: boolean;
	/** While this says yes, the sender keeps the stream however long it is silent. */
	holdsOn?(): boolean;
	/** Another sender has taken the stream over. */
	displaced?(): void;
};

/** After this much silence another sender may take a stream over, so that a rebooted source is never locked out. */
const takeoverMs = 1000;
/** How long a stream whose sender vanished stays listed. */
const lingerMs = 10_000;
const silenceTickMs = 500;
const silentAfterMs = 2000;

/** The stream that an id names on this node. It is fed by a sender, or else by this node's ingest of that id. */
export class NumberedStream extends Stream {
	/** Set while the stream has a sender, or lately had one. */
	senderName: string | undefined;
	/** The SOURCE that the node picked this id for. No sender can take such a stream. */
	reservedFor: string | undefined;
	/** An origin that a sender has named, and the `originId` that its frames had before that and keep. */
	originAlias: [named: string, used: string] | undefined;
	#sender: Sender | undefined;
	#heardAt = 0;
	/** Counted in ticks, so that a busy node does not blame its sender. */
	#silentMs = 0;
	#lastGapMs = 0;
	#silenceTimer: NodeJS.Timeout | undefined;
	#claims = 0;
	#meter = new RateMeter();
	#linger: NodeJS.Timeout | undefined;
	#feed: Reader | undefined;
	#feedOriginId: (() => string) | undefined;
	#announced: StreamState = 'closed';
	/** Measures the sound that a sender delivers. */
	#soundMeter: SoundReader | undefined;

	/** @param onUseChanged Called when a reader, a sender or the local feed has come or gone. */
	constructor(
		readonly streamId: number,
		{budget, encoder}: {budget: MemoryBudget; encoder: EncoderSetup},
		private readonly events: NodeEvents,
		private readonly onUseChanged: () => void,
	) {
		super(budget, onUseChanged, encoder);
		this.status = {state: 'closed', reason: `nothing sends stream ${streamId} to this node`};
	}

	get isUnused(): boolean {
		return !this.hasReaders && !this.senderName && !this.#feed && !this.reservedFor;
	}

	/** Whether the local feed's frames are the ones that readers get. */
	get #isFedLocally(): boolean {
		return !this.senderName || Boolean(this.#sender?.isLocal);
	}

	/** The reader by which an ingest on this node feeds the stream, until that reader closes. */
	createFeed(rendition: ReaderOptions['rendition'], originId?: () => string): Reader {
		const isCurrent = (): boolean => this.#feed === feed && this.#isFedLocally;
		const sound = new SoundReader(
			{
				write: frame => isCurrent() && this.sound.write(frame),
				changed: status => isCurrent() && this.sound.changed(status),
			},
			this.budget,
		);
		const feed: Reader = new Reader(
			{
				write: frame => (this.#sender ? this.receive(frame) : this.write(frame)),
				changed: status => isCurrent() && this.#followFeed(status),
				// What a sender drops is no part of the stream that arrives.
				missed: reason => this.#sender ?? this.missed(reason),
				wantsFrames: () => Boolean(this.#sender) || this.wantsFrames(),
				wantsNext: () => Boolean(this.#sender) || this.wantsNext(),
			},
			this.budget,
			{rendition, sound},
		);
		this.#feed = feed;
		this.#feedOriginId = originId;
		this.#chooseFeed();
		feed.onClose(() => {
			if (this.#feed !== feed) return;
			this.#feed = undefined;
			this.#chooseFeed();
		});
		return feed;
	}

	/** A reader that takes sound gets whatever sound the stream has. */
	override attach(reader: Reader): void {
		if (reader.options.sound) this.sound.attach(reader.options.sound);
		super.attach(reader);
	}

	isFedBy(sender: Sender): boolean {
		return this.#sender === sender;
	}

	/** Keeps the id for a SOURCE, or with nothing lets the id go. */
	reserve(source: string | undefined): void {
		this.reservedFor = source;
		this.onUseChanged();
	}

	checkNotReserved(): void {
		if (this.reservedFor) throw refused(`stream ${this.streamId} carries ${this.reservedFor}. Use another stream id.`);
	}

	/** Makes this the stream's sender. Throws while another sender is still delivering. */
	claim(sender: Sender): void {
		const now = performance.now();
		const before = this.#sender;
		if (before === sender) return;
		if (!sender.isPull) this.checkNotReserved();
		if (before && (now - this.#heardAt < takeoverMs || before.holdsOn?.())) {
			throw refused(`stream ${this.streamId} already arrives from ${before.name}. Use another stream id.`);
		}

		if (!sender.isLocal && !this.senderName && this.status.state === 'live' && this.wantsFrames()) {
			this.events.warn(
				`the outputs of stream ${this.streamId} now get what ${sender.name} sends, instead of this node's ingest`,
			);
		}

		clearTimeout(this.#linger);
		const hadLocalFrames = this.#isFedLocally;
		this.#setSender(sender);
		this.senderName = sender.name;
		this.#heardAt = now;
		this.#claims++;
		before?.displaced?.();
		if (hadLocalFrames !== this.#isFedLocally) this.#chooseFeed();
		else if (!sender.isLocal) tellSound(this.sound, {});
	}

	/** Takes a frame from the sender. */
	receive(frame: Frame): void {
		this.#heardAt = performance.now();
		this.#lastGapMs = this.#silentMs;
		this.#silentMs = 0;
		this.#meter.add(frame.data.length, this.#heardAt);
		this.publish(frame, this.#heardAt);
	}

	/** Takes the sender's news of its sound. */
	receiveSound(news: SoundNews): void {
		if (!this.#soundMeter) this.sound.attach((this.#soundMeter = new SoundReader({write() {}}, this.budget)));
		tellSound(this.sound, news);
	}

	/** The sender has closed the stream. */
	end(): void {
		const hadLocalFrames = this.#isFedLocally;
		this.#setSender(undefined);
		this.senderName = undefined;
		this.#claims = 0;
		this.#meter = new RateMeter();
		if (!hadLocalFrames || !this.#feed) this.#chooseFeed();
	}

	/** The sender has gone without closing the stream, and will probably be back. */
	abandon(reason: string): void {
		this.#setSender(undefined);
		this.update({state: 'interrupted', reason, isIntact: false});
		this.#linger = setTimeout(() => this.end(), lingerMs).unref();
	}

	/** The sender is back, on another connection. */
	reconnected(): void {
		this.senderName = this.#sender?.name;
		this.#heardAt = performance.now();
		this.#claims++;
	}

	/** The line of `streams` for what arrives from a sender. */
	stats(): StreamStats | undefined {
		if (!this.senderName) return undefined;
		const facts = {streamId: this.streamId, from: this.senderName, reconnects: this.#claims - 1, ...this.#meter.read()};
		const sound = (this.#sender?.isLocal ? this.#feed?.options.sound : this.#soundMeter)?.soundStats();
		return statsOf(this.status, {kind: 'incoming', ...facts, ...(sound && {sound})});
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
		const details = {
			stream: this.streamId,
			from: this.reservedFor ?? this.senderName ?? '',
			reason: state === 'interrupted' ? reason : '',
		};
		this.events.publish(`stream-${verb}`, `stream ${this.streamId} ${verb}${details.reason && `: ${reason}`}`, details);
	}

	#followFeed(status: StreamStatus): void {
		this.changed({...status, originId: this.#feedOriginId?.()});
		this.shareConversions(this.#feed);
	}

	/** A local sender's source has a watchdog of its own. */
	#setSender(sender: Sender | undefined): void {
		this.#sender = sender;
		this.#silentMs = 0;
		clearInterval(this.#silenceTimer);
		if (sender && !sender.isLocal) this.#silenceTimer = setInterval(() => this.#checkSilence(), silenceTickMs).unref();
	}

	#checkSilence(): void {
		this.#silentMs += silenceTickMs;
		if (this.status.state !== 'live') return;
		const {fpsN = 0, fpsD = 1} = formatOf(this.status) ?? {};
		const usualGapMs = Math.max(frameIntervalMs({fpsN, fpsD}), Math.min(this.#lastGapMs, 20_000));
		if (this.#silentMs <= Math.max(silentAfterMs, 3 * usualGapMs)) return;
		this.update({state: 'interrupted', reason: 'the sender has gone silent', isIntact: true});
	}

	#chooseFeed(): void {
		this.sound.changed((this.#isFedLocally && this.#feed?.options.sound?.status) || noSound);
		if (!this.#isFedLocally) {
			this.#feed?.pause();
			this.shareConversions(undefined);
		} else if (this.#feed) {
			this.breakGop();
			this.#followFeed(this.#feed.status);
			this.#feed.restart();
		} else {
			this.changed({state: 'closed', reason: `stream ${this.streamId} has ended`});
			this.shareConversions(undefined);
		}

		this.onUseChanged();
	}
}

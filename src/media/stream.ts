import {performance} from 'node:perf_hooks';
import {isInterCoded, sameFormat} from '../protocol/formats.js';
import {Conversion, planConversion} from './conversion.js';
import {EncoderSetup} from './convert/ffmpeg/encoder-setup.js';
import type {Step} from './convert/step.js';
import {FrameQueue, gopLimits} from './frame-queue.js';
import type {Frame, StreamFormat} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import {Reader, type ReaderOptions, type Sink} from './reader.js';
import {noFramesYet, noSound, formatOf, type StreamStatus} from './status.js';

/** In a stream that stays this far behind for this long, as a backlog can, the next frame counts as fresh. */
const laggingMs = 1000;
/** A GOP that nothing was added to for this long, or for three of its frames, is no longer the current GOP. */
const staleGopMs = 2000;

/** Hands frames to its readers, each in the rendition that it asked for. It is a sink too, so streams can be chained. */
export class Stream implements Sink {
	status = noFramesYet;
	/** The readers that take this stream's own frames. */
	readonly #readers = new Set<Reader>();
	/** Each reader that was attached here, and the stream that serves it: this one, or a conversion of it. */
	readonly #routes = new Map<Reader, Stream>();
	readonly #conversions = new Map<string, Stream>();
	/** The stream whose conversions this stream's readers use, if that is another. */
	#lender: Stream | undefined;
	/** The readers that are behind the lender's conversions. */
	readonly #lent = new Set<Reader>();
	/** Ends a converted stream when its last reader has left. */
	#close: (() => void) | undefined;
	readonly #gop: FrameQueue;
	#sound: Stream | undefined;
	#writtenAt = 0;
	#intervalMs = 0;
	#laggingSince = Infinity;

	/** @param onReadersChanged Called when a reader has been attached, or has closed. */
	constructor(
		protected readonly budget: MemoryBudget,
		private readonly onReadersChanged?: () => void,
		protected readonly encoder?: EncoderSetup,
	) {
		this.#gop = new FrameQueue(gopLimits, budget);
	}

	/** The sound that goes with the video. It has a status and readers of its own, so neither track holds up the other. */
	get sound(): Stream {
		return (this.#sound ??= Object.assign(new Stream(this.budget), {status: noSound}));
	}

	get hasReaders(): boolean {
		return this.#routes.size > 0;
	}

	read(sink: Sink, options?: ReaderOptions): Reader {
		const reader = new Reader(sink, this.budget, options);
		this.attach(reader);
		return reader;
	}

	/** Feeds a reader until that closes. */
	attach(reader: Reader): void {
		if (!reader.isClosed) this.#route(reader);
		reader.onClose(() => {
			const stream = this.#routes.get(reader);
			this.#routes.delete(reader);
			this.#lent.delete(reader);
			if (stream) stream.#leave(reader);
			this.onReadersChanged?.();
		});
		this.onReadersChanged?.();
	}

	/** The video since the last key frame, from which a late reader starts. */
	currentGop(): readonly Frame[] {
		const isStale = performance.now() - this.#writtenAt > Math.max(staleGopMs, 3 * this.#intervalMs);
		return isStale ? [] : this.#gop.frames;
	}

	/** Takes a frame from a source or a sender. A stream is live because frames come, and for no other reason. */
	publish(frame: Frame, now?: number): void {
		if (this.status.state !== 'live') this.update({state: 'live', reason: '', isIntact: false, tracks: [frame.track]});
		this.write(frame, now);
	}

	/** Says that a source has lost a frame. The frames that depend on it are held back. */
	lose(): void {
		this.breakGop();
		this.missed('');
	}

	/** Changes part of the status. */
	update(change: Partial<StreamStatus>): void {
		const keys = Object.keys(change) as Array<keyof StreamStatus>;
		if (keys.some(key => change[key] !== this.status[key])) this.changed({...this.status, ...change});
	}

	write(frame: Frame, now: number = performance.now()): void {
		if (this.status.tracks?.[0] !== frame.track) this.update({tracks: [frame.track]});
		this.#remember(frame, now);
		for (const reader of this.#readers) reader.push(frame, now);
	}

	changed(status: StreamStatus): void {
		const hasNewFormat = !isSameFormat(formatOf(this.status), formatOf(status));
		const isBroken = isUnbroken(this.status) && !isUnbroken(status);
		if (hasNewFormat || isBroken || status.originId !== this.status.originId) this.breakGop();
		this.status = status;
		if (hasNewFormat) this.#reroute();
		for (const reader of this.#readers) if (reader.status !== this.status) reader.changed(this.status);
	}

	missed(reason: string): void {
		for (const reader of this.#readers) reader.missed(reason);
	}

	/** Resolves when the readers that keep frames have made safe all that has come so far. */
	async flush(): Promise<void> {
		await Promise.all([...this.#readers].map(async reader => reader.flush()));
	}

	wantsFrames(): boolean {
		for (const reader of this.#readers) if (reader.wantsFrames()) return true;
		for (const reader of this.#lent) if (reader.wantsFrames()) return true;
		return false;
	}

	wantsNext(): boolean {
		for (const reader of this.#readers) if (reader.wantsNext()) return true;
		for (const reader of this.#lent) if (reader.wantsNext()) return true;
		return false;
	}

	/** Says that the next frame does not follow from the last. */
	breakGop(): void {
		this.#gop.clear();
		for (const reader of this.#readers) reader.queue.skip();
	}

	/**
	 * Says that this stream only passes on what `feed` reads, or with nothing that it no longer does. Its readers then use
	 * the conversions of the feed's stream, so that the same frames are not decoded or encoded twice.
	 */
	protected shareConversions(feed: Reader | undefined): void {
		const lender = feed?.upstream instanceof Stream ? feed.upstream : undefined;
		if (lender === this.#lender) return;
		this.#lender = lender;
		this.#reroute();
	}

	#reroute(): void {
		for (const reader of this.#routes.keys()) this.#route(reader);
	}

	#remember(frame: Frame, now: number): void {
		this.#laggingSince =
			now - frame.dts > laggingMs && !this.status.settlesAt ? Math.min(this.#laggingSince, now) : Infinity;
		if (now - this.#laggingSince > laggingMs) {
			for (const reader of this.#routes.keys()) reader.notBefore = Math.min(reader.notBefore, frame.pts);
		}

		if (!isInterCoded(frame.format)) return;
		this.#intervalMs = Math.min(now - this.#writtenAt, 10_000);
		this.#writtenAt = now;
		if (frame.isKey) this.#gop.clear();
		if (this.#gop.admits(frame)) this.#gop.push(frame, now);
	}

	/** Puts a reader behind the conversions that its rendition needs. With none, frames reach it directly. */
	#route(reader: Reader): void {
		const format = formatOf(this.status);
		const {rendition} = reader.options;
		const wanted = format && (typeof rendition === 'function' ? rendition(format) : rendition);
		const {steps, maxFps} = wanted ? planConversion(format, wanted) : {steps: [], maxFps: 0};
		const lender = steps.length > 0 ? this.#lender : undefined;
		if (lender) this.#lent.add(reader);
		else this.#lent.delete(reader);
		const stream = steps.reduce<Stream>((input, step) => input.#converted(step), lender ?? this);
		const before = this.#routes.get(reader);
		this.#routes.set(reader, stream);
		stream.#join(reader, maxFps);
		if (before && before !== stream) before.#leave(reader);
	}

	#join(reader: Reader, maxFps: number): void {
		const isNew = !this.#readers.has(reader);
		this.#readers.add(reader);
		reader.limitRate(maxFps);
		if (!isNew) return;
		reader.join(this);
		reader.changed(this.status);
	}

	#leave(reader: Reader): void {
		this.#readers.delete(reader);
		if (this.#readers.size === 0) this.#close?.();
	}

	/** Readers that need the same step share it. */
	#converted(step: Step): Stream {
		const known = this.#conversions.get(step.key);
		if (known) return known;
		const stream = new Stream(this.budget, undefined, this.encoder);
		const conversion = new Conversion(step, stream, this.budget, this.encoder ?? new EncoderSetup());
		stream.#close = () => {
			this.#conversions.delete(step.key);
			stream.#gop.clear();
			conversion.close();
			this.#leave(conversion.reader);
		};

		this.#conversions.set(step.key, stream);
		this.#join(conversion.reader, step.maxFps);
		return stream;
	}
}

const isUnbroken = ({state, isIntact}: StreamStatus): boolean => state === 'live' || isIntact === true;

const isSameFormat = (a: StreamFormat | undefined, b: StreamFormat | undefined): boolean =>
	a && b ? sameFormat(a, b) && a.layout === b.layout && a.sound === b.sound : a === b;

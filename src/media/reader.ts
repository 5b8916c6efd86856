import {isInterCoded} from '../protocol/formats.js';
import type {SoundStats} from '../protocol/sound.js';
import type {StreamStats} from '../protocol/state.js';
import {withParameterSets} from './codecs/frame-parser.js';
import {FrameQueue, type Policy} from './frame-queue.js';
import type {Frame, StreamFormat, Track} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import {RateMeter} from './rate-meter.js';
import type {Rendition} from './rendition.js';
import {noFramesYet, statsOf, type StatsFacts, type StreamStatus} from './status.js';

/** Anything that takes frames. No method may block or throw. */
export type Sink = {
	/**
	 * The frame may be borrowed: `keep()` it to hold it past this call. After a promise, the next frame waits until that
	 * has resolved, to whether the frame arrived.
	 */
	write(frame: Frame): Promise<boolean> | void;
	/** Backpressure. After a no, frames wait until the sink calls `resume` on its reader. */
	isReady?(): boolean;
	/** Called when the reader joins a stream, and at each change. */
	changed?(status: StreamStatus): void;
	/** A frame was lost on its way here. The reason is empty if something was only too slow. */
	missed?(reason: string): void;
	/** Whether a camera should run for this sink. Yes, unless it says otherwise. */
	wantsFrames?(): boolean;
	/** After a no, a frame that stands alone is skipped instead of being converted and queued. */
	wantsNext?(): boolean;
	/** For a sink that keeps frames: resolves when those that its reader has had so far would survive a crash, or rejects. */
	flush?(): Promise<void>;
};

export type ReaderOptions = {
	/** Reads the sound that goes with the video, where there is any. It closes with this reader. */
	sound?: SoundCompanion;
	/** What the frames are converted to. A function is asked again at each change of format. */
	rendition?: Rendition | ((format: StreamFormat) => Rendition);
	/** `latest`, unless given. */
	policy?: Policy;
	/** Only frames that were captured after this reader was made, and after a camera's warm-up. */
	isFresh?: boolean;
	/** For a decoder: takes no frames while the sink wants none, and then catches up from the stream's GOP. */
	rests?: boolean;
};

/** What a reader of video needs of a SoundReader. */
export type SoundCompanion = Reader & {soundStats(): SoundStats | undefined};

/** What a reader needs of the stream that it has joined. */
export type Upstream = {status: StreamStatus; currentGop(): readonly Frame[]};

const awaitingKeyFrame = 'waiting for a key frame';
/** A sink that takes none of its waiting frames for this long is not live. */
export const stalledSinkMs = 3000;

/** Takes one track to one sink. Only a reader drops frames, and all that it delivers can be decoded. */
export class Reader {
	status = noFramesYet;
	readonly queue: FrameQueue;
	/** No frame with an earlier `pts` is delivered. */
	notBefore: number;
	/** The `dts` of the last frame that was replayed from the stream's GOP, to catch up. */
	caughtUpAt = -Infinity;
	/** The `originId` that the stream had when the frame that is being delivered came. */
	originId: string | undefined;
	/** The part of `queue.drops` that was lost before it reached this reader. */
	misses = 0;
	#waitingSince = Infinity;
	readonly #meter = new RateMeter();
	#upstream: Upstream | undefined;
	#intervalMs = 0;
	#nextDueAt = -Infinity;
	#track: Track | undefined;
	#isInterCoded = false;
	#isPaused = false;
	#sentConfig: Buffer | undefined;
	#writing: Promise<void> | undefined;
	#cleanUps: Array<() => Promise<void> | void> | undefined = [];

	constructor(
		private readonly sink: Sink,
		budget: MemoryBudget,
		readonly options: ReaderOptions = {},
	) {
		this.queue = new FrameQueue(options.policy ?? 'latest', budget, () => sink.missed?.(''));
		this.notBefore = options.isFresh ? performance.now() : -Infinity;
	}

	get isClosed(): boolean {
		return !this.#cleanUps;
	}

	/** The stream that it has joined. */
	get upstream(): Upstream | undefined {
		return this.#upstream;
	}

	get isStalled(): boolean {
		return this.queue.length > 0 && performance.now() - this.#waitingSince > stalledSinkMs;
	}

	// For the sink.

	/** Says that the sink is ready again. */
	resume(): void {
		while (this.deliverNext());
	}

	/** Delivers one waiting frame, if the sink is ready. */
	deliverNext(): boolean {
		if (this.queue.length === 0 || !this.#isReady()) return false;
		const originId = this.queue.nextOriginId;
		this.#deliver(this.queue.shift()!, performance.now(), originId);
		return true;
	}

	/** Takes no frames, and keeps no camera running, until `restart`. */
	pause(): void {
		this.#isPaused = true;
		this.queue.clear();
	}

	/** For a decoder that starts afresh: goes on from the first key frame that waits, or else replays the current GOP. */
	restart(): void {
		if (this.isClosed) return;
		this.#isPaused = false;
		this.#sentConfig = undefined;
		this.queue.restart();
		const canReplay = this.queue.length === 0 && !this.options.isFresh && !this.#intervalMs;
		const gop = (canReplay && this.#upstream?.currentGop()) || [];
		this.caughtUpAt = gop.at(-1)?.dts ?? -Infinity;
		this.#waitingSince = Infinity;
		this.queue.replay(gop, performance.now(), this.#upstream?.status.originId);
		if (this.queue.length > 0) queueMicrotask(() => this.resume());
	}

	/** Resolves when a sink that answers with promises has had the frames that wait now, or those were dropped. */
	async whenWritten(): Promise<void> {
		const mark = this.queue.passed + this.queue.length;
		while (this.#writing && this.queue.passed < mark) await this.#writing;
		await this.#writing;
	}

	/** Runs a step when the reader closes, which it may have done already. */
	onClose(cleanUp: () => Promise<void> | void): void {
		if (this.#cleanUps) this.#cleanUps.push(cleanUp);
		else void cleanUp();
	}

	/**
	 * Leaves the stream. Resolves when a source that had no other reader has been closed, and with `deliver`, when a sink
	 * that answers with promises has had the frames that waited. With `keep`, those stay for the sink to take.
	 */
	async close(waiting: 'discard' | 'deliver' | 'keep' = 'discard'): Promise<void> {
		const cleanUps = this.#cleanUps ?? [];
		this.#cleanUps = undefined;
		if (waiting === 'discard') this.pause();
		await Promise.all([
			this.options.sound?.close(waiting === 'discard' ? waiting : 'keep'),
			...cleanUps.map(async cleanUp => cleanUp()),
			waiting === 'deliver' && this.#drained(),
		]);
	}

	counts(): Pick<StreamStats, 'fps' | 'mbps' | 'frames' | 'bytes' | 'drops' | 'queuedFrames' | 'queuedBytes'> {
		const {drops, length, bytes} = this.queue;
		return {...this.#meter.read(), drops, queuedFrames: length, queuedBytes: bytes};
	}

	/** This reader's line of `streams`. */
	stats(facts: StatsFacts, problem = ''): StreamStats {
		const isLate = this.queue.awaitsKeyFrame === 'to start' && this.#isInterCoded && this.status.state === 'live';
		const own = isLate ? awaitingKeyFrame : this.isStalled ? 'the destination takes no frames' : '';
		const sound = this.options.sound?.soundStats();
		return statsOf(this.status, {...this.counts(), ...(sound && {sound}), ...facts}, problem || own);
	}

	// For the stream.

	join(upstream: Upstream): void {
		this.#upstream = upstream;
		if (!this.#isPaused && !this.options.rests) this.restart();
	}

	limitRate(maxFps: number): void {
		this.#intervalMs = maxFps && 1000 / maxFps;
	}

	push(frame: Frame, now: number = performance.now()): void {
		const {queue} = this;
		if (frame.track !== this.#track) [this.#track, this.#isInterCoded] = [frame.track, isInterCoded(frame.format)];
		if (this.#isPaused || !(this.#isInterCoded || this.wantsNext())) return;
		if (this.options.rests && !this.wantsFrames()) return queue.clear();
		if (queue.awaitsKeyFrame === 'to start' && !frame.isKey) {
			// The stream's GOP ends with this frame.
			this.restart();
			if (queue.length > 0) return;
		}

		if (frame.pts < this.notBefore || (this.#intervalMs && !this.#isDue(frame))) return queue.skip();
		if (!queue.admits(frame)) return this.sink.missed?.(queue.awaitsKeyFrame === 'to start' ? awaitingKeyFrame : '');
		if (queue.length === 0 && this.#isReady()) return this.#deliver(frame, now, this.status.originId);
		this.#waitingSince = Math.min(this.#waitingSince, now);
		queue.push(frame, now, this.status.originId);
		this.resume();
	}

	changed(status: StreamStatus): void {
		this.status = status;
		if (this.options.isFresh) this.notBefore = Math.max(this.notBefore, status.settlesAt ?? -Infinity);
		this.sink.changed?.(status);
	}

	missed(reason: string): void {
		if (this.#isPaused) return;
		this.queue.drops++;
		this.misses++;
		this.sink.missed?.(reason);
	}

	async flush(): Promise<void> {
		await this.sink.flush?.();
	}

	wantsFrames(): boolean {
		return !this.#isPaused && (this.sink.wantsFrames?.() ?? true);
	}

	wantsNext(): boolean {
		if (!this.wantsFrames() || (this.options.isFresh && performance.now() < this.notBefore)) return false;
		return this.#isInterCoded || (this.sink.wantsNext?.() ?? true);
	}

	async #drained(): Promise<void> {
		this.resume();
		while (this.#writing) await this.#writing;
	}

	#isReady(): boolean {
		return !this.#writing && (this.sink.isReady?.() ?? true);
	}

	/** Thinning can take only the key frames of a track whose other frames depend on those before them. */
	#isDue({pts, isKey}: Frame): boolean {
		const interval = this.#intervalMs;
		// The slack keeps jitter from costing frames at the very limit. Time steps back when a sender catches up.
		const early = this.#nextDueAt - pts;
		if (!isKey || (early > interval / 4 && early < interval + 1000)) return false;
		this.#nextDueAt = pts + Math.max(interval / 2, interval + (early > interval / 4 ? 0 : early));
		return true;
	}

	#deliver(frame: Frame, now: number, originId: string | undefined): void {
		this.originId = originId;
		this.#waitingSince = Infinity;
		const {config} = frame.track;
		const lacksConfig = frame.isKey && config !== this.#sentConfig;
		if (lacksConfig) this.#sentConfig = config;
		const writing = this.sink.write(lacksConfig ? withParameterSets(frame) : frame);
		if (!writing) return this.#meter.add(frame.data.length, now);
		this.#writing = writing.then(hasArrived => {
			if (hasArrived) this.#meter.add(frame.data.length);
			else this.queue.drops++;
			this.#writing = undefined;
			this.resume();
		});
	}
}

import {FrameQueue} from '../../../media/frame-queue.js';
import type {Frame} from '../../../media/frame.js';
import {Reader, type Sink} from '../../../media/reader.js';
import type {StreamStatus} from '../../../media/status.js';
import {Stream} from '../../../media/stream.js';
import {awaitingTrigger, type SelectionFields} from '../../../protocol/recording-commands.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Selection} from './selection.js';

/** The frames that one file is to hold, by their `dts`. */
type Span = {from: number; until: number};

const pauseMs = 2000;

/** Keeps a stream's last seconds in memory, and passes on the frames around each trigger. */
export class Trigger implements Selection, Sink {
	readonly input: Reader;
	readonly output: Stream;
	/** Starts with a key frame. */
	readonly #recent: FrameQueue;
	#keyTimes: number[] = [];
	/** More than one while the frames are behind, as after a cut in a complete stream. */
	readonly #spans: Span[] = [];
	/** The last frame that was passed on, while its file is open. */
	#passed: Frame | undefined;
	#newest: Frame | undefined;
	#hasWarned = false;
	#heardAt = 0;
	readonly #silenceWatch = setInterval(() => this.#checkSilence(), 1000).unref();

	constructor(
		private readonly node: Pick<NodeContext, 'budget' | 'events'>,
		private readonly streamId: number,
		private readonly times: SelectionFields,
	) {
		const {budget} = node;
		// The other half is for the frames that come while these are being written.
		this.#recent = new FrameQueue({maxFrames: Infinity, maxBytes: budget.limit / 2, drop: 'oldest'}, budget, () =>
			this.#warn(),
		);
		this.output = new Stream(budget);
		this.input = new Reader(this, budget);
	}

	get holdsMs(): number {
		return this.times.beforeMs;
	}

	fire(): void {
		const now = performance.now();
		const [from, until] = [now - this.times.beforeMs, now + this.times.afterMs];
		const last = this.#spans.at(-1);
		if (last && from <= last.until) last.until = until;
		else this.#spans.push({from, until});
		// An earlier span whose file has been closed waits for frames, and its old ones must not be written again.
		if (this.#newest && (this.#passed || this.#spans.length === 1)) this.#follow(this.#newest);
	}

	write(frame: Frame): void {
		const [kept, before] = [frame.keep(), this.#newest];
		// After a long pause, what is held is no part of the last seconds.
		if (before && kept.isKey && kept.dts - before.dts > this.times.beforeMs + pauseMs) this.#recent.clear();
		if (kept.isKey) this.#keyTimes.push(kept.dts);
		if (this.#recent.admits(kept)) this.#recent.push(kept, 0);
		this.#newest = kept;
		this.#heardAt = performance.now();
		this.#follow(kept, before);
	}

	changed(status: StreamStatus): void {
		if (status.originId !== this.output.status.originId || status.state === 'closed') {
			this.#recent.clear();
			this.#keyTimes = [];
			this.#passed = this.#newest = undefined;
		}

		this.output.changed(status);
	}

	missed(reason: string): void {
		this.output.missed(reason);
	}

	async flush(): Promise<void> {
		await this.output.flush();
	}

	describe(stats: StreamStats): StreamStats {
		return this.#passed ? stats : {...stats, to: awaitingTrigger};
	}

	close(): void {
		clearInterval(this.#silenceWatch);
		this.#recent.clear();
		this.output.breakGop();
	}

	/** Passes on, ends or forgets whatever the newest frame's time calls for. */
	#follow(newest: Frame, before?: Frame): void {
		const {beforeMs} = this.times;
		// A file stays open for as long as a further trigger would overlap it.
		const isOver = ([span, next]: Span[]): boolean =>
			span !== undefined && newest.dts > span.until + (next ? 0 : beforeMs);
		for (; isOver(this.#spans); this.#spans.shift()) this.#endFile();
		const [span] = this.#spans;
		this.#forgetBefore(
			span && !this.#passed ? span.from : Math.min(newest.dts - beforeMs, this.#spans[1]?.from ?? Infinity),
		);
		if (!span || newest.dts < span.from || newest.dts > span.until || newest === this.#passed) return;
		for (const frame of before && before === this.#passed ? [newest] : this.#unpassed()) {
			this.output.write(frame);
			this.#passed = frame;
		}
	}

	#unpassed(): Frame[] {
		const {frames} = this.#recent;
		// If the last frame that was passed on has been forgotten, the rest starts with a key frame.
		return frames.slice(frames.lastIndexOf(this.#passed!) + 1);
	}

	/** The clip of someone unplugging the camera must be closed too, or nobody could fetch it. */
	#checkSilence(): void {
		const endedAt = (this.#spans[0]?.until ?? Infinity) + this.times.beforeMs;
		if (!this.#passed || performance.now() <= Math.max(endedAt, this.#heardAt + pauseMs)) return;
		// Frames that were only held up go to a further file.
		this.#spans[0]!.from = this.#passed.dts;
		this.#endFile();
	}

	#endFile(): void {
		if (!this.#passed) return;
		this.#passed = undefined;
		const {status} = this.output;
		this.output.changed({...status, state: 'closed'});
		this.output.changed(status);
	}

	/** Keeps the frames from the last key frame that is not later than this time. */
	#forgetBefore(time: number): void {
		const keyTimes = this.#keyTimes;
		while (keyTimes.length > 1 && keyTimes[1]! <= time) keyTimes.shift();
		while (this.#recent.first && this.#recent.first.dts < keyTimes[0]!) this.#recent.shift();
	}

	#warn(): void {
		if (this.#hasWarned) return;
		this.#hasWarned = true;
		this.node.events.warn(
			`stream ${this.streamId}: the memory holds less than before=${this.times.beforeMs / 1000} asks for. Raise limits.memory.`,
		);
	}
}

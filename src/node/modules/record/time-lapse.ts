import type {Frame} from '../../../media/frame.js';
import {Reader, type Sink} from '../../../media/reader.js';
import {isProblem, type StreamStatus} from '../../../media/status.js';
import {Stream} from '../../../media/stream.js';
import {Codec} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {Selection} from './selection.js';

/** For the reconciler to notice that a camera is wanted, and for the camera to start. */
const startingMs = 1000;
/** A camera rests only if it is then off for most of the time. */
const leastGapsPerLead = 3;

/** Keeps one frame in each interval, as a JPEG. With long intervals it lets the source rest between them. */
export class TimeLapse implements Selection, Sink {
	readonly input: Reader;
	readonly output: Stream;
	readonly playbackFps = 30;
	/** 0 for a source that does not rest. */
	readonly #warmUpMs: number;
	readonly #leadMs: number;
	#dueAt = -Infinity;
	#warmAt = -Infinity;
	#hasJoined = false;

	constructor(
		{config, budget}: Pick<NodeContext, 'config' | 'budget'>,
		private readonly everyMs: number,
	) {
		const leadMs = config['record.warm_up_ms'] + startingMs;
		const rests = everyMs >= leastGapsPerLead * leadMs;
		this.#warmUpMs = rests ? config['record.warm_up_ms'] : 0;
		this.#leadMs = rests ? leadMs : Infinity;
		this.output = new Stream(budget);
		this.input = new Reader(this, budget, {rendition: {codec: Codec.mjpeg}});
	}

	wantsFrames(): boolean {
		return performance.now() >= this.#dueAt - this.#leadMs;
	}

	/** Spares the conversion of the other frames. A sender's backlog has times that the clock cannot tell. */
	wantsNext(): boolean {
		return performance.now() >= this.#nextAt || Boolean(this.input.status.isAcknowledged);
	}

	write(frame: Frame): void {
		if (frame.pts < this.#nextAt) return;
		// A frame that is late does not put the later ones back.
		const start = this.#dueAt === -Infinity ? frame.pts : this.#dueAt;
		this.#dueAt = start + this.everyMs * (1 + Math.floor((frame.pts - start) / this.everyMs + 1 / 4));
		this.output.write(frame);
	}

	changed(status: StreamStatus): void {
		const hasStarted = this.#hasJoined && status.state === 'live' && this.output.status.state !== 'live';
		if (hasStarted && this.#warmUpMs) this.#warmAt = performance.now() + this.#warmUpMs;
		this.#hasJoined = true;
		this.output.changed(status);
	}

	missed(reason: string): void {
		if (reason) this.output.missed(reason);
	}

	describe(stats: StreamStats): StreamStats {
		const isOnTime = stats.frames > 0 && stats.state === 'waiting' && !isProblem(stats.reason);
		return isOnTime ? {...stats, state: 'live', reason: ''} : stats;
	}

	get #nextAt(): number {
		return Math.max(this.#dueAt, this.#warmAt, this.input.status.settlesAt ?? -Infinity);
	}
}

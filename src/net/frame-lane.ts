import type {Frame} from '../media/frame.js';
import type {MemoryBudget} from '../media/memory-budget.js';
import {RateMeter} from '../media/rate-meter.js';
import {FrameQueue, latestOnly, type QueueLimits} from '../media/reader.js';
import type {StreamStats} from '../protocol/state.js';
import type {FramePipe} from './frame-pipe.js';

export type LaneOptions = {
	/** The bytes that carry a frame, its data among them uncopied. Called once, as the frame goes out. */
	wrap: (frame: Frame) => Buffer[];
	/** Without limits it holds only the newest frame, and counts the kernel's buffers as delay. */
	limits?: QueueLimits;
	/** Higher goes first. */
	priority?: number;
	/** The last waiting frame has gone out. */
	drained?: () => void;
};

/** One stream's way into a socket: its queue, and the count of what got through. */
export class FrameLane {
	readonly queue: FrameQueue;
	readonly wrap: LaneOptions['wrap'];
	readonly priority: number;
	readonly isPrompt: boolean;
	readonly #meter = new RateMeter();
	#pipe: FramePipe | undefined;

	constructor(
		private readonly options: LaneOptions,
		budget: MemoryBudget,
	) {
		this.queue = new FrameQueue(options.limits ?? latestOnly, budget);
		this.wrap = options.wrap;
		this.priority = options.priority ?? 0;
		this.isPrompt = !options.limits;
	}

	/** Frames wait in the queue until the lane has a pipe. */
	connect(pipe: FramePipe): void {
		this.disconnect();
		this.queue.restart();
		this.#pipe = pipe;
		pipe.add(this);
	}

	disconnect(): void {
		this.#pipe?.remove(this);
		this.#pipe = undefined;
	}

	close(): void {
		this.disconnect();
		this.queue.clear();
	}

	write(frame: Frame): void {
		if (!this.queue.admits(frame)) return;
		if (this.queue.length === 0 && this.#pipe?.trySend(this, frame)) return;
		this.queue.push(frame);
		this.#pipe?.wake();
	}

	/** Called by the pipe. */
	sent(frame: Frame, now: number): void {
		this.#meter.add(frame.data.length, now);
		if (this.queue.length === 0) this.options.drained?.();
	}

	report(): Pick<StreamStats, 'fps' | 'mbps' | 'frames' | 'bytes' | 'drops' | 'queuedFrames' | 'queuedBytes'> {
		return {...this.#meter.read(), ...this.queue.report()};
	}
}

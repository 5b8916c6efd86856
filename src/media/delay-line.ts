import {FrameQueue, gopLimits} from './frame-queue.js';
import type {Frame} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';

/** Holds frames that stand alone until some time after their capture, and passes at once those that are due. */
export class DelayLine<Held extends Frame> {
	readonly #queue: FrameQueue;
	#timer: NodeJS.Timeout | undefined;

	constructor(
		budget: MemoryBudget,
		private readonly delayMs: () => number,
		private readonly deliver: (frame: Held) => void,
	) {
		this.#queue = new FrameQueue({...gopLimits, maxBytes: Infinity}, budget);
	}

	push(frame: Held): void {
		const now = performance.now();
		if (this.#queue.length === 0 && this.#waitFor(frame, now) <= 0) return this.deliver(frame);
		this.#queue.push(frame, now);
		if (!this.#timer) this.#release();
	}

	clear(): void {
		clearTimeout(this.#timer);
		this.#timer = undefined;
		this.#queue.clear();
	}

	/** A time that lies ahead of the clock cannot be true, and is not waited for. */
	#waitFor({pts}: Frame, now: number): number {
		return pts > now + 1000 ? 0 : pts + this.delayMs() - now;
	}

	readonly #release = (): void => {
		const [queue, now] = [this.#queue, performance.now()];
		while (queue.first && this.#waitFor(queue.first, now) < 1) this.deliver(queue.shift() as Held);
		this.#timer = queue.first && setTimeout(this.#release, Math.min(100, this.#waitFor(queue.first, now)));
	};
}

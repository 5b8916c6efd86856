import type {StreamStats} from '../protocol/state.js';
import {isKeyFrame} from './codecs/h264.js';
import type {Frame} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';

export type QueueLimits = {maxFrames: number; maxBytes: number; drop: 'oldest' | 'newest'};

/** At most one waiting frame, the newest. */
export const latestOnly: QueueLimits = {maxFrames: 1, maxBytes: Infinity, drop: 'oldest'};

/** The frames that wait for one output. In a coded stream it starts, and resumes after a drop, at a key frame. */
export class FrameQueue {
	bytes = 0;
	drops = 0;
	#frames: Frame[] = [];
	#awaitsKeyFrame: 'to start' | 'after a drop' | undefined = 'to start';

	constructor(
		private readonly limits: QueueLimits,
		private readonly budget: MemoryBudget,
	) {}

	get length(): number {
		return this.#frames.length;
	}

	/** Whether a frame can follow those before it. Ask this of a frame that goes out at once, past the empty queue. */
	admits(frame: Frame): boolean {
		if (this.#awaitsKeyFrame && !isKeyFrame(frame)) {
			if (this.#awaitsKeyFrame === 'after a drop') this.drops++;
			return false;
		}

		this.#awaitsKeyFrame = undefined;
		return true;
	}

	push(frame: Frame): void {
		if (!this.admits(frame)) return;
		const kept = frame.keep();
		this.#frames.push(kept);
		this.bytes += kept.data.length;
		this.budget.hold(kept, this);
		const {maxFrames, maxBytes} = this.limits;
		while (this.length > maxFrames || this.bytes > maxBytes) this.shed();
		this.budget.enforce();
	}

	shift(): Frame | undefined {
		return this.#release(this.#frames.shift());
	}

	/** Drops one frame from the chosen end, and those that cannot be decoded without it. */
	shed(): void {
		this.drops++;
		if (this.limits.drop === 'newest') {
			this.#release(this.#frames.pop());
			this.#awaitsKeyFrame = 'after a drop';
			return;
		}

		this.shift();
		for (; this.length > 0 && !isKeyFrame(this.#frames[0]!); this.drops++) this.shift();
		if (this.length === 0) this.#awaitsKeyFrame = 'after a drop';
	}

	/** For a receiver that starts afresh: what waits is kept from its first key frame on. */
	restart(): void {
		for (; this.length > 0 && !isKeyFrame(this.#frames[0]!); this.drops++) this.shift();
		if (this.length === 0) this.#awaitsKeyFrame = 'to start';
	}

	/** Lets go of every frame, without counting them as dropped. */
	clear(): void {
		while (this.shift());
		this.restart();
	}

	report(): Pick<StreamStats, 'drops' | 'queuedFrames' | 'queuedBytes'> {
		return {drops: this.drops, queuedFrames: this.length, queuedBytes: this.bytes};
	}

	#release(frame: Frame | undefined): Frame | undefined {
		if (frame) {
			this.bytes -= frame.data.length;
			this.budget.release(frame, this);
		}

		return frame;
	}
}

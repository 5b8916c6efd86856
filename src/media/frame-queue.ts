import {ReusedBuffer} from '../base/reused-buffer.js';
import {isInterCoded} from '../protocol/formats.js';
import type {Frame} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';

/** Every frame in order, up to these limits. */
export type QueueLimits = {maxFrames: number; maxBytes: number; drop: 'oldest' | 'newest'};

/** `latest` follows the codec: the newest frame if frames stand alone, and else a queue that is bounded by age. */
export type Policy = 'latest' | QueueLimits;

/** The most that a GOP may take in a live queue, or in a stream's store for late readers. */
export const gopLimits: QueueLimits = {maxFrames: 10_000, maxBytes: 32 * 2 ** 20, drop: 'oldest'};
const newestOnly: QueueLimits = {maxFrames: 1, maxBytes: Infinity, drop: 'oldest'};
/** No packet of sound stands in for another. */
const liveSound: QueueLimits = {...newestOnly, maxFrames: 100};

/** A large key frame can hold up the frames behind it for about this long on a link that is fast enough on average. */
const skipToKeyFrameAfterMs = 1000;
/** With no later key frame to skip to, dropping stops the picture, so it waits longer. */
const dropAllAfterMs = 3000;

/** The frames that wait in a reader, and the rule for which to drop. What is left can always be decoded. */
export class FrameQueue {
	bytes = 0;
	drops = 0;
	/** Frames that are refused while the queue waits to start are not counted as dropped. */
	awaitsKeyFrame: 'to start' | 'after a drop' | undefined = 'to start';
	/** How many frames have left from the front, delivered or dropped. */
	passed = 0;
	readonly #entries: Array<{frame: Frame; since: number; originId?: string}> = [];
	/** Holds the one frame that waits, where each replaces the last. */
	readonly #newest = new ReusedBuffer();
	#entryPts = -Infinity;
	/** A replayed GOP gets its own length as further time to go out in, until the next key frame comes. */
	#replayedMs = 0;

	constructor(
		readonly policy: Policy,
		private readonly budget: MemoryBudget,
		private readonly onDrop?: () => void,
	) {}

	get length(): number {
		return this.#entries.length;
	}

	get frames(): Frame[] {
		return this.#entries.map(({frame}) => frame);
	}

	get first(): Frame | undefined {
		return this.#entries[0]?.frame;
	}

	/** The origin that the first frame was pushed with. */
	get nextOriginId(): string | undefined {
		return this.#entries[0]?.originId;
	}

	/** Whether a frame can follow those before it. Ask this before `push`, or before sending a frame past the queue. */
	admits(frame: Frame): boolean {
		if (frame.isKey) {
			this.#entryPts = this.awaitsKeyFrame ? openGopStart(frame) : -Infinity;
			this.awaitsKeyFrame = undefined;
			return true;
		}

		if (this.awaitsKeyFrame === 'after a drop') this.drops++;
		return !this.awaitsKeyFrame && frame.pts >= this.#entryPts;
	}

	push(frame: Frame, now: number, originId?: string): void {
		const isLiveGop = this.policy === 'latest' && isInterCoded(frame.format);
		const live = isLiveGop ? gopLimits : frame.format.sound ? liveSound : newestOnly;
		const limits = this.policy === 'latest' ? live : this.policy;
		const kept = limits === newestOnly ? frame.keepIn(this.#newest) : frame.keep();
		if (this.length === 0 || frame.isKey) this.#replayedMs = 0;
		this.#entries.push({frame: kept, since: now, originId});
		this.bytes += kept.data.length;
		this.budget.hold(kept, this);

		while (this.length > limits.maxFrames || this.bytes > limits.maxBytes) this.shed();
		if (isLiveGop) this.#shedOld(now, frame.isKey ? skipToKeyFrameAfterMs : dropAllAfterMs);
		this.budget.enforce();
	}

	replay(gop: readonly Frame[], now: number, originId?: string): void {
		for (const frame of gop) if (this.admits(frame)) this.push(frame, now, originId);
		if (gop.length > 0) this.#replayedMs = gop.at(-1)!.dts - gop[0]!.dts;
	}

	shift(): Frame | undefined {
		return this.length > 0 ? this.#remove(0) : undefined;
	}

	/** Says that a frame will not come. */
	skip(): void {
		this.awaitsKeyFrame ??= 'after a drop';
	}

	/** Drops one frame from the policy's end, and the frames that cannot be decoded without it. */
	shed(): void {
		if (this.policy !== 'latest' && this.policy.drop === 'newest') {
			this.#drop(this.length - 1);
			return this.skip();
		}

		this.#drop(0);
		this.#dropToKeyFrame();
		if (this.length === 0) this.skip();
	}

	/** For a decoder that starts afresh: what waits is kept from its first key frame on. */
	restart(): void {
		this.#dropToKeyFrame();
		if (this.length === 0) this.awaitsKeyFrame = 'to start';
	}

	/** Lets go of every frame, without counting them as dropped. */
	clear(): void {
		while (this.length > 0) this.#remove(this.length - 1);
		this.awaitsKeyFrame = 'to start';
	}

	#shedOld(now: number, maxAgeMs: number): void {
		while (this.length > 0 && now - this.#entries[0]!.since > maxAgeMs + this.#replayedMs) this.shed();
	}

	#dropToKeyFrame(): void {
		const entries = this.#entries;
		while (entries[0] && !entries[0].frame.isKey) this.#drop(0);
		if (!entries[0]) return;
		const pts = openGopStart(entries[0].frame);
		while (entries[1] && !entries[1].frame.isKey && entries[1].frame.pts < pts) this.#drop(1);
		if (entries.length === 1) this.#entryPts = pts;
	}

	#drop(index: number): void {
		this.#remove(index);
		this.drops++;
		this.onDrop?.();
	}

	#remove(index: number): Frame {
		const {frame} = index === 0 ? this.#entries.shift()! : this.#entries.splice(index, 1)[0]!;
		if (index === 0) this.passed++;
		this.bytes -= frame.data.length;
		this.budget.release(frame, this);
		return frame;
	}
}

/** In an open GOP, B-frames that follow a key frame but are shown before this time refer to the GOP before it. */
export const openGopStart = ({pts, dts}: Frame): number => (pts > dts ? pts : -Infinity);

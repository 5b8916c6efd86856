import {gopLimits} from '../../../../media/frame-queue.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import {isInterCoded} from '../../../../protocol/formats.js';
import type {Sequenced} from './spool-file.js';

const bytesOf = (entries: Sequenced[]): number => entries.reduce((sum, {frame}) => sum + frame.data.length, 0);

/** Sound counts too, or a window of slow pictures would hold more of it than a recorder's queue does. */
const framesOf = (entries: Sequenced[]): number => entries.reduce((sum, {sound}) => sum + 1 + (sound?.length ?? 0), 0);

/** The frames that may have to be sent again: those not yet acknowledged, and the start of their GOP. */
export class ResendBuffer {
	acknowledged = 0;
	/** What has gone out on this connection and is not acknowledged, and since when that has been so. */
	inFlight = {frames: 0, bytes: 0, since: 0};
	readonly #entries: Sequenced[] = [];
	#sentCount = 0;

	/** @param maxGopBytes A longer GOP is not kept. A receiver that restarts must then wait for the next. */
	constructor(
		private readonly budget: MemoryBudget,
		private readonly maxGopBytes: number,
	) {}

	/** The first frame that has not gone out on this connection. */
	get next(): Sequenced | undefined {
		return this.#entries[this.#sentCount];
	}

	get oldest(): Sequenced | undefined {
		return this.#entries[0];
	}

	/** The unacknowledged frames that have not gone out on this connection. */
	waiting(): {frames: number; bytes: number} {
		const entries = this.#entries.slice(this.#sentCount).filter(({sequence}) => sequence > this.acknowledged);
		return {frames: entries.length, bytes: bytesOf(entries)};
	}

	get hasWaiting(): boolean {
		return this.next !== undefined && this.#entries.at(-1)!.sequence > this.acknowledged;
	}

	get isAllAcknowledged(): boolean {
		return (this.#entries.at(-1)?.sequence ?? 0) <= this.acknowledged;
	}

	add(entry: Sequenced): void {
		const frame = entry.frame.keep();
		this.#entries.push({...entry, frame});
		this.budget.pin(frame, 1);
	}

	/** Counts the next frame as sent. */
	advance(): void {
		const entry = this.#entries[this.#sentCount++]!;
		if (entry.sequence <= this.acknowledged) return;
		if (this.inFlight.frames === 0) this.inFlight.since = performance.now();
		this.inFlight.frames += framesOf([entry]);
		this.inFlight.bytes += entry.frame.data.length;
	}

	discardNext(): void {
		this.#remove(this.#sentCount, 1);
	}

	/** For a new connection. */
	rewind(): void {
		this.#sentCount = 0;
		this.#countInFlight();
	}

	/** Lets go of the frames up to this one, but for the GOP that a receiver would need after a restart. */
	acknowledge(sequence: number): void {
		const entries = this.#entries;
		this.acknowledged = Math.max(this.acknowledged, sequence);
		if (entries.length === 0) return;
		const safeCount = entries.findLastIndex(entry => entry.sequence <= this.acknowledged) + 1;
		const isMidGop =
			safeCount > 0 && isInterCoded(entries[safeCount - 1]!.frame.format) && !entries[safeCount]?.frame.isKey;
		const key = isMidGop ? entries.findLastIndex(({frame}, index) => index < safeCount && frame.isKey) : -1;
		const fits = (gop: Sequenced[]): boolean => gop.length < gopLimits.maxFrames && bytesOf(gop) <= this.maxGopBytes;
		const count = key >= 0 && this.budget.hasRoomToPin && fits(entries.slice(key, safeCount)) ? key : safeCount;
		this.#remove(0, count);
		this.#sentCount = Math.max(0, this.#sentCount - count);
		this.#countInFlight();
	}

	clear(): void {
		this.#remove(0, Infinity);
		this.rewind();
	}

	#remove(index: number, count: number): void {
		for (const {frame} of this.#entries.splice(index, count)) this.budget.pin(frame, -1);
	}

	#countInFlight(): void {
		const sent = this.#entries.slice(0, this.#sentCount).filter(({sequence}) => sequence > this.acknowledged);
		this.inFlight = {frames: framesOf(sent), bytes: bytesOf(sent), since: performance.now()};
	}
}

import type {WireFormat} from '../protocol/formats.js';

/** How a device lays out raw pixels, where the wire's pixel formats cannot say it. Planes follow each other. */
export type RawLayout = {
	/** V4L2's code with trailing spaces trimmed, such as `NV12` or `Y16`. */
	fourcc: string;
	/** Bytes from one row of the first plane to the next. */
	stride: number;
	range: 'limited' | 'full';
	matrix: 'bt601' | 'bt709' | 'bt2020';
};

/** A stream's format inside the node. Frames with a `layout` are converted before they leave it. */
export type StreamFormat = WireFormat & {layout?: RawLayout};

function readWallClock(): {readAt: number; offset: number} {
	const readAt = performance.now();
	return {readAt, offset: Date.now() - readAt};
}

let wallClock = readWallClock();

/** One whole picture, shared by all the outputs of a stream. Nothing may change its bytes. */
export class Frame {
	#kept: Frame | undefined;

	/**
	 * @param time When it was captured or arrived, on the clock of `performance.now()`.
	 * @param isBorrowed The bytes belong to a driver, and are valid only until the call that delivers them returns.
	 */
	constructor(
		readonly data: Buffer,
		readonly format: StreamFormat,
		readonly time: number = performance.now(),
		readonly isBorrowed: boolean = false,
	) {}

	/** When it was captured or arrived, in milliseconds since 1970. */
	get wallTime(): number {
		// The wall clock can be set at any time, as on a Pi that has just found its network.
		if (this.time - wallClock.readAt > 1000) wallClock = readWallClock();
		return this.time + wallClock.offset;
	}

	/** A frame that is safe to hold. A borrowed one is copied once, however many outputs ask. */
	keep(): Frame {
		if (!this.isBorrowed) return this;
		this.#kept ??= new Frame(Buffer.from(this.data), this.format, this.time);
		return this.#kept;
	}
}

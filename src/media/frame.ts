import {performance} from 'node:perf_hooks';
import type {ReusedBuffer} from '../base/reused-buffer.js';
import {isInterCoded, type WireFormat} from '../protocol/formats.js';
import type {SoundFormat} from '../protocol/sound.js';

/** How a device lays out raw pixels, where the wire's pixel formats cannot say it. Planes follow each other. */
export type RawLayout = {
	/** V4L2's code with trailing spaces trimmed, such as `NV12` or `Y16`. */
	fourcc: string;
	/** Bytes from one row of the first plane to the next. */
	stride: number;
	range: 'limited' | 'full';
	matrix: 'bt601' | 'bt709' | 'bt2020';
};

/**
 * A track's format inside the node. Frames with a `layout` are converted before they leave the node. The format of
 * sound has `codec` and `sound`, and nothing else that counts.
 */
export type StreamFormat = WireFormat & {layout?: RawLayout; sound?: SoundFormat};

/** The video or the sound of a stream. A change of format or of parameter sets makes a new Track. */
export type Track = {
	readonly format: StreamFormat;
	/** The parameter sets of H.264 or H.265, as Annex B. */
	readonly config?: Buffer;
};

export const videoTrack = (format: StreamFormat): Track => ({format});

/** Times are milliseconds on this process's `performance.now()` clock, whichever node captured the frame. */
export type FrameInfo = {
	/** When the frame was captured, which is also its place in presentation order. Now, unless given. */
	pts?: number;
	/** The frame's place in decoding order. It differs from `pts` only in video with B-frames. */
	dts?: number;
	/** Whether a decoder can start here. A FrameParser works it out for codecs whose frames depend on others. */
	isKey?: boolean;
	/** The bytes belong to a driver or a socket, and are valid only until the call that delivers them returns. */
	isBorrowed?: boolean;
};

let wallClock = {readAt: -Infinity, offset: 0};

/** A frame's time as milliseconds since 1970. */
export function toWallTime(time: number): number {
	// The wall clock can be set at any time, as on a Pi that has just found its network.
	if (Math.abs(time - wallClock.readAt) > 1000) {
		const now = performance.now();
		wallClock = {readAt: now, offset: Date.now() - now};
	}

	return time + wallClock.offset;
}

/** One whole picture or one packet of sound, shared by all the readers of a stream. Nothing may change its bytes. */
export class Frame {
	readonly format: StreamFormat;
	readonly pts: number;
	readonly dts: number;
	readonly isKey: boolean;
	readonly isBorrowed: boolean;
	#kept: Frame | undefined;
	#wasLent = false;

	constructor(
		readonly data: Buffer,
		readonly track: Track,
		options: FrameInfo = {},
	) {
		this.format = track.format;
		this.pts = options.pts ?? performance.now();
		this.dts = options.dts ?? this.pts;
		this.isKey = options.isKey ?? !isInterCoded(track.format);
		this.isBorrowed = options.isBorrowed ?? false;
	}

	/** `pts` as milliseconds since 1970. */
	get capturedAt(): number {
		return toWallTime(this.pts);
	}

	/** A frame that is safe to hold. A borrowed frame is copied once, however many readers ask. */
	keep(): Frame {
		return this.isBorrowed ? (this.#kept ??= this.withData(Buffer.from(this.data))) : this;
	}

	/**
	 * Like `keep`, for a holder of one frame at a time. The first to ask gets a copy that is borrowed from `memory`, until
	 * its next use. Any others share one copy, so that many slow readers cost no more than two.
	 */
	keepIn(memory: ReusedBuffer): Frame {
		if (!this.isBorrowed || this.#kept || this.#wasLent) return this.keep();
		this.#wasLent = true;
		return this.withData(memory.join([this.data]), true);
	}

	/** The same picture in other bytes. */
	withData(data: Buffer, isBorrowed = false): Frame {
		return new Frame(data, this.track, {pts: this.pts, dts: this.dts, isKey: this.isKey, isBorrowed});
	}
}

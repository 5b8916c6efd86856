// What H.264 and H.265 share: NAL units, each behind a start code (Annex B).
import {rateOf, type Rate} from '../../protocol/formats.js';
import type {Size} from '../size.js';

/** What it takes to put a stream's pictures in order and in time, where no container does. */
export type PictureTiming = {
	/** The most frames that come before a frame in the stream, and after it on the screen, if that is stated. */
	reorderDepth: number | undefined;
	rate: Rate | undefined;
	/** The picture order count wraps at 2 to this power. */
	orderBits: number;
	/** Reads a picture's first slice. Gives nothing if that is damaged. */
	orderOf(slice: Buffer): SliceOrder | undefined;
};

export type SliceOrder = {
	/** The low bits of the picture order count. */
	low: number;
	/** The count starts again here, after all earlier pictures. */
	restarts: boolean;
	/** Later pictures take their high bits from this picture. */
	isAnchor: boolean;
	/** Half of an interlaced frame. */
	isField: boolean;
};

/** How one codec's NAL units are told apart. */
export type NalSyntax = {
	isSlice: (unit: Buffer) => boolean;
	isDelimiter(unit: Buffer): boolean;
	/** Present for a parameter set. A set replaces the last with the same key, and a decoder needs them in key order. */
	parameterSetKey(unit: Buffer): number | undefined;
	/** @param head The frame's units, up to and including its first slice. */
	isKeyFrame(head: Buffer[], config: Buffer | undefined): boolean;
	/** The size that a track's parameter sets declare, if that can be read. */
	size(config: Buffer | undefined): Size | undefined;
	timing(config: Buffer): PictureTiming | undefined;
	/** Whether a slice is the first of its picture. Three bytes are enough. */
	isFirstSlice(slice: Buffer): boolean;
	/** Whether a unit that is no slice belongs to the picture after it, rather than to the picture before it. */
	precedesPicture(unit: Buffer): boolean;
};

const longStartCode = Buffer.from([0, 0, 0, 1]);
export const startCode = longStartCode.subarray(1);

/** More NAL units than any picture has. The bound keeps a frame of nothing but tiny ones from taking all memory. */
export const mostUnits = 65_536;

/**
 * Views of a frame's NAL units, without their start codes. If `isLast` picks a unit, that view runs to the end of the
 * frame, which saves searching through the picture's data.
 */
export function nalUnits(data: Buffer, isLast?: (unit: Buffer) => boolean): Buffer[] {
	const units: Buffer[] = [];
	for (let at = data.indexOf(startCode), count = 0; at >= 0 && at + 3 < data.length && count < mostUnits; count++) {
		const start = at + 3;
		if (isLast?.(data.subarray(start))) return [...units, data.subarray(start)];
		at = data.indexOf(startCode, start);
		let end = at < 0 ? data.length : at;
		while (end > start && data[end - 1] === 0) end--;
		if (end > start) units.push(data.subarray(start, end));
	}

	return units;
}

/** NAL units as an Annex B frame. */
export const annexB = (units: Buffer[]): Buffer => Buffer.concat(units.flatMap(unit => [longStartCode, unit]));

/** Bounds the work that a damaged header can cause. */
const mostHeaderBytes = 1024;

/** Reads a NAL unit's bits, leaving out the bytes that keep start codes out of it. Throws past its end. */
export class BitReader {
	readonly #payload: Buffer;
	/** The next byte of the payload. */
	#at = 0;
	#byte = 0;
	#bitsLeft = 0;

	constructor(payload: Buffer) {
		this.#payload = payload;
	}

	bits(count: number): number {
		let value = 0;
		for (let left = count; left > 0; left--) {
			if (this.#bitsLeft === 0) {
				this.#byte = this.#nextByte();
				this.#bitsLeft = 8;
			}

			value = value * 2 + ((this.#byte >> --this.#bitsLeft) & 1);
		}

		return value;
	}

	skipBytes(count: number): void {
		for (let left = count; left > 0; left--) this.bits(8);
	}

	/** An Exp-Golomb code. */
	unsigned(): number {
		let zeros = 0;
		while (!this.bits(1)) zeros++;
		return 2 ** zeros - 1 + this.bits(zeros);
	}

	signed(): number {
		const code = this.unsigned();
		return code % 2 ? (code + 1) / 2 : -code / 2;
	}

	skipCodes(count: number): void {
		for (let index = 0; index < count; index++) this.unsigned();
	}

	#nextByte(): number {
		const payload = this.#payload;
		if (payload[this.#at] === 3 && payload[this.#at - 1] === 0 && payload[this.#at - 2] === 0) this.#at++;
		if (this.#at >= Math.min(payload.length, mostHeaderBytes)) throw new RangeError('the NAL unit is cut short');
		return payload[this.#at++]!;
	}
}

/** What `read` finds in a NAL unit's payload, or nothing if that is cut short. */
export function readBits<T>(payload: Buffer, read: (reader: BitReader) => T): T | undefined {
	try {
		return read(new BitReader(payload));
	} catch {
		return undefined;
	}
}

/** Reads the fields with which the video usability information of both codecs starts: aspect, colours and siting. */
export function skipDisplayInformation(reader: BitReader): void {
	if (reader.bits(1) && reader.bits(8) === 255) reader.bits(32); // Aspect ratio
	if (reader.bits(1)) reader.bits(1); // Overscan
	if (reader.bits(1) && reader.bits(5) & 1) reader.bits(24); // Range and colours
	if (reader.bits(1)) reader.skipCodes(2); // Chroma siting
}

/** Reads a clock tick and a time scale as a frame rate. Nothing, if no video could have that rate. */
export function readRate(reader: BitReader, ticksPerFrame: number): PictureTiming['rate'] {
	const [ticks, scale] = [reader.bits(32) * ticksPerFrame, reader.bits(32)];
	// Some encoders state their time base here, such as 1000 or 90,000.
	const rate = scale / ticks >= 0.01 && scale / ticks <= 480 ? rateOf((1e9 * ticks) / scale) : undefined;
	return rate?.fpsN ? rate : undefined;
}

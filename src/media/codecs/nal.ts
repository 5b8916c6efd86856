// What H.264 and H.265 share: NAL units, each behind a start code (Annex B).

/** How one codec's NAL units are told apart. */
export type NalSyntax = {
	isSlice: (unit: Buffer) => boolean;
	isDelimiter(unit: Buffer): boolean;
	/** Present for a parameter set. A set replaces the last with the same key, and a decoder needs them in key order. */
	parameterSetKey(unit: Buffer): number | undefined;
	/** @param head The frame's units, up to and including its first slice. */
	isKeyFrame(head: Buffer[], config: Buffer | undefined): boolean;
};

const longStartCode = Buffer.from([0, 0, 0, 1]);
const startCode = longStartCode.subarray(1);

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

/** Reads a NAL unit's bits, leaving out the bytes that keep start codes out of it. Throws past its end. */
export class BitReader {
	readonly #bytes: Buffer;
	#position = 0;

	constructor(payload: Buffer) {
		const start = payload.subarray(0, 1024);
		this.#bytes = Buffer.from(start.filter((byte, at) => byte !== 3 || start[at - 1] !== 0 || start[at - 2] !== 0));
	}

	bits(count: number): number {
		let value = 0;
		for (const end = this.#position + count; this.#position < end; this.#position++) {
			value = value * 2 + ((this.#bytes.readUInt8(this.#position >> 3) >> (7 - (this.#position & 7))) & 1);
		}

		return value;
	}

	skipBytes(count: number): void {
		this.#position += count * 8;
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
}

/** What `read` finds in a NAL unit's payload, or nothing if that is cut short. */
export function readBits<T>(payload: Buffer, read: (reader: BitReader) => T): T | undefined {
	try {
		return read(new BitReader(payload));
	} catch {
		return undefined;
	}
}

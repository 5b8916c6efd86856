import type {Size} from '../size.js';
import {nalType, NalType, nalUnits} from './h264.js';

const profilesWithChromaFormat = new Set([44, 83, 86, 100, 110, 118, 122, 128, 134, 135, 138, 139, 244]);

/** Reads a NAL unit's bits, leaving out the bytes that keep start codes out of it. Throws past its end. */
class BitReader {
	readonly #bytes: Buffer;
	#position = 0;

	constructor(unit: Buffer) {
		const start = unit.subarray(1, 1024);
		this.#bytes = Buffer.from(start.filter((byte, at) => byte !== 3 || start[at - 1] !== 0 || start[at - 2] !== 0));
	}

	bits(count: number): number {
		let value = 0;
		for (const end = this.#position + count; this.#position < end; this.#position++) {
			value = value * 2 + ((this.#bytes.readUInt8(this.#position >> 3) >> (7 - (this.#position & 7))) & 1);
		}

		return value;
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

function skipScalingLists(reader: BitReader, count: number): void {
	for (let list = 0; list < count; list++) {
		if (!reader.bits(1)) continue;
		for (let left = list < 6 ? 16 : 64, scale = 8; left > 0 && scale !== 0; left--)
			scale = (scale + reader.signed()) & 255;
	}
}

/** Follows the syntax of a sequence parameter set in ITU-T H.264, section 7.3.2.1.1, as far as the cropping. */
function readSize(reader: BitReader): Size {
	const profile = reader.bits(8);
	reader.bits(16); // Constraints and level
	reader.skipCodes(1); // The set's id
	let chromaFormat = 1;
	if (profilesWithChromaFormat.has(profile)) {
		chromaFormat = reader.unsigned();
		if (chromaFormat === 3) reader.bits(1);
		reader.skipCodes(2); // Bit depths
		reader.bits(1); // Lossless coding
		if (reader.bits(1)) skipScalingLists(reader, chromaFormat === 3 ? 12 : 8);
	}

	reader.skipCodes(1); // Width of frame numbers
	const orderType = reader.unsigned();
	if (orderType === 0) reader.skipCodes(1);
	if (orderType === 1) {
		reader.bits(1);
		reader.skipCodes(2);
		reader.skipCodes(reader.unsigned());
	}

	reader.skipCodes(1); // Reference frames
	reader.bits(1); // Gaps in frame numbers
	const [columns, rows] = [reader.unsigned() + 1, reader.unsigned() + 1];
	const fields = reader.bits(1) ? 1 : 2;
	reader.bits(fields); // Adaptive field coding if interlaced, and direct inference
	const isCropped = reader.bits(1);
	const cropped = (): number => (isCropped ? reader.unsigned() + reader.unsigned() : 0);
	const width = columns * 16 - cropped() * (chromaFormat === 1 || chromaFormat === 2 ? 2 : 1);
	return {width, height: (rows * 16 - cropped() * (chromaFormat === 1 ? 2 : 1)) * fields};
}

/** The size that an H.264 frame's sequence parameter set declares, if it has one that can be read. */
export function h264Size(data: Buffer): Size | undefined {
	const unit = nalUnits(data).find(unit => nalType(unit) === NalType.sequenceParameters);
	try {
		const size = unit && readSize(new BitReader(unit));
		return size && size.width > 0 && size.height > 0 ? size : undefined;
	} catch {
		return undefined;
	}
}

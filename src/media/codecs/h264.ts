import {Codec} from '../../protocol/formats.js';
import type {Frame} from '../frame.js';

/** The types of H.264 NAL unit that we act on. Types 1 to 5 hold picture data. */
export const NalType = {keySlice: 5, sequenceParameters: 7, pictureParameters: 8, delimiter: 9} as const;

/** The type of an H.264 NAL unit. */
export const nalType = (unit: Buffer): number => unit[0]! & 0x1f;

const longStartCode = Buffer.from([0, 0, 0, 1]);
const startCode = longStartCode.subarray(1);

/** The offset of each NAL unit's first byte in an Annex B stream. Lazy, as the first few usually tell enough. */
function* unitOffsets(data: Buffer): Generator<number> {
	for (let at = data.indexOf(startCode); at >= 0 && at + 3 < data.length; at = data.indexOf(startCode, at + 3)) {
		yield at + 3;
	}
}

/** More NAL units than any picture has. The bound keeps a frame of nothing but tiny ones from taking all memory. */
export const mostUnits = 65_536;

/** Views of the NAL units of an Annex B frame, without their start codes. */
export function nalUnits(data: Buffer): Buffer[] {
	const offsets: number[] = [];
	for (const offset of unitOffsets(data)) if (offsets.push(offset) === mostUnits) break;
	return offsets.flatMap((start, index) => {
		let end = (offsets[index + 1] ?? data.length + 3) - 3;
		while (end > start && data[end - 1] === 0) end--;
		return end > start ? [data.subarray(start, end)] : [];
	});
}

/** NAL units as an Annex B frame. */
export const annexB = (units: Buffer[]): Buffer => Buffer.concat(units.flatMap(unit => [longStartCode, unit]));

const isParameterSet = (unit: Buffer): boolean =>
	nalType(unit) === NalType.sequenceParameters || nalType(unit) === NalType.pictureParameters;

/** Remembers a stream's SPS and PPS, for encoders and files that give them only once. */
export class ParameterSets {
	constructor(private sets: Buffer[] = []) {}

	/** Takes each frame's units in turn. Returns the same array, or for a key frame that lacks the sets, one with them. */
	complete(units: Buffer[]): Buffer[] {
		const types = units.map(nalType);
		if (types.includes(NalType.sequenceParameters)) {
			this.sets = units.filter(isParameterSet).map(unit => Buffer.from(unit));
			return units;
		}

		const start = types[0] === NalType.delimiter ? 1 : 0;
		return types.includes(NalType.keySlice) ? [...units.slice(0, start), ...this.sets, ...units.slice(start)] : units;
	}
}

function isH264KeyFrame(data: Buffer): boolean {
	let hasParameters = false;
	for (const offset of unitOffsets(data)) {
		const type = data[offset]! & 0x1f;
		if (type === NalType.sequenceParameters) hasParameters = true;
		// Some encoders send one IDR slice ever, and mark later entry points by an SPS before an I slice.
		if (type >= 1 && type <= NalType.keySlice)
			return type === NalType.keySlice || (hasParameters && isIntra(data, offset));
	}

	return false;
}

/** Whether a picture's first slice is an I slice: macroblock 0, then slice type 2 or 7, in Exp-Golomb codes. */
function isIntra(data: Buffer, offset: number): boolean {
	const bits = data[offset + 1] ?? 0;
	return bits >> 4 === 0b1_011 || bits === 0b1_0001000;
}

function isH265KeyFrame(data: Buffer): boolean {
	for (const offset of unitOffsets(data)) {
		const type = (data[offset]! >> 1) & 0x3f;
		// Types below 32 hold picture data, and 16 to 23 of those are random access points.
		if (type < 32) return type >= 16 && type <= 23;
	}

	return false;
}

const ObuType = {sequenceHeader: 1, frameHeader: 3, frame: 6} as const;

/** An AV1 decoder can start at a temporal unit with a sequence header and then a key frame. */
function isAv1KeyFrame(data: Buffer): boolean {
	let hasSequenceHeader = false;
	let offset = 0;
	while (offset < data.length) {
		const header = data[offset]!;
		const hasExtension = header & 4;
		const hasSize = header & 2;
		offset += hasExtension ? 2 : 1;
		let size = hasSize ? 0 : data.length;
		for (let weight = 1, more = hasSize; more && weight < 2 ** 56; weight *= 128) {
			const byte = data[offset++] ?? 0;
			size += (byte & 0x7f) * weight;
			more = byte & 0x80;
		}

		const type = (header >> 3) & 0xf;
		if (type === ObuType.sequenceHeader) hasSequenceHeader = true;
		// The first three bits are show_existing_frame and frame_type, all 0 for a new key frame.
		if (type === ObuType.frame || type === ObuType.frameHeader) return hasSequenceHeader && data[offset]! >> 5 === 0;
		offset += size;
	}

	return false;
}

/** Whether a decoder can start at this frame. Always so for codecs whose frames stand alone. */
export function isKeyFrame({data, format}: Frame): boolean {
	if (format.codec === Codec.h264) return isH264KeyFrame(data);
	if (format.codec === Codec.h265) return isH265KeyFrame(data);
	return format.codec !== Codec.av1 || isAv1KeyFrame(data);
}

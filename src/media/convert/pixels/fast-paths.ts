// Raw cameras and the test signal go through these loops on their way to JPEG. Moving four bytes at a time halves
// their cost against the general loops in resample.ts.
import {sameSize} from '../../size.js';
import type {Plane} from './picture.js';

const wordsOf = ({data}: Plane): DataView => new DataView(data.buffer, data.byteOffset, data.length);

/** Copies a plane with a `step` of 1 through a lookup table. Returns false if the planes do not suit this loop. */
export function copyByWords(source: Plane, target: Plane, table: Uint8Array): boolean {
	if (source.step !== 1 || target.step !== 1 || target.width % 4 !== 0) return false;
	const [input, output] = [wordsOf(source), wordsOf(target)];
	for (let y = 0; y < target.height; y++) {
		for (let from = y * source.stride, to = y * target.stride, end = to + target.width; to < end; from += 4, to += 4) {
			const word = input.getInt32(from, true);
			const low = table[word & 255]! | (table[(word >> 8) & 255]! << 8);
			output.setInt32(to, low | (table[(word >> 16) & 255]! << 16) | (table[word >>> 24]! << 24), true);
		}
	}

	return true;
}

/** Turns YUYV into 4:2:0 planes of the same size in one pass. Returns false if the planes are anything else. */
export function splitYuyv(source: Plane[], target: Plane[], lumaTable: Uint8Array, chromaTable: Uint8Array): boolean {
	const [packed] = source as [Plane];
	const [luma, {data: u, ...chroma}, {data: v}] = target as [Plane, Plane, Plane];
	const isYuyv =
		packed.step === 2 && source.map(({data}) => data.byteOffset - packed.data.byteOffset).join() === '0,1,3';
	const isPlanar420 = chroma.step === 1 && chroma.width * 2 === luma.width && chroma.height * 2 === luma.height;
	if (!isYuyv || !isPlanar420 || !sameSize(packed, luma)) return false;
	const [input, output] = [wordsOf(packed), wordsOf(luma)];
	const [inputStride, lumaStride] = [packed.stride, luma.stride];
	for (let y = 0; y < chroma.height; y++) {
		let from = 2 * y * inputStride;
		let to = 2 * y * lumaStride;
		for (let at = y * chroma.stride, end = at + chroma.width; at < end; at++, from += 4, to += 2) {
			const upper = input.getInt32(from, true);
			const lower = input.getInt32(from + inputStride, true);
			output.setUint16(to, lumaTable[upper & 255]! | (lumaTable[(upper >> 16) & 255]! << 8), true);
			output.setUint16(to + lumaStride, lumaTable[lower & 255]! | (lumaTable[(lower >> 16) & 255]! << 8), true);
			const sums = ((upper >> 8) & 0xff00ff) + ((lower >> 8) & 0xff00ff) + 0x010001;
			u[at] = chromaTable[(sums >> 1) & 255]!;
			v[at] = chromaTable[sums >> 17]!;
		}
	}

	return true;
}

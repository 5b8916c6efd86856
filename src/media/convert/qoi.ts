import type {Size} from '../size.js';
import type {RgbPicture} from './pixels/picture.js';
import {blankRgb, type Scratch} from './pixels/scratch.js';

const magic = 'qoif';
const headerBytes = 14;
const ending = Buffer.from([0, 0, 0, 0, 0, 0, 0, 1]);
const longestRun = 62;
const Operation = {index: 0x00, difference: 0x40, luma: 0x80, run: 0xc0, rgb: 0xfe, rgba: 0xff} as const;

const slotOf = (red: number, green: number, blue: number, alpha: number): number =>
	(red * 3 + green * 5 + blue * 7 + alpha * 11) & 63;
const signedByte = (value: number): number => (value << 24) >> 24;

/** The size that a QOI picture declares. */
export function qoiSize(data: Buffer): Size | undefined {
	if (data.length < headerBytes + ending.length || data.toString('latin1', 0, 4) !== magic) return undefined;
	return {width: data.readUInt32BE(4), height: data.readUInt32BE(8)};
}

/** Encodes a picture as three-channel QOI. */
export function encodeQoi({data, order, width, height, stride}: RgbPicture, scratch: Scratch): Buffer {
	const output = scratch.take(headerBytes + width * height * 4 + ending.length);
	output.write(magic, 'latin1');
	output.writeUInt32BE(width, 4);
	output.writeUInt32BE(height, 8);
	output.set([3, 0], 12);
	const [redAt, greenAt, blueAt, step] = [order.indexOf('r'), order.indexOf('g'), order.indexOf('b'), order.length];
	const seen = new Int32Array(64).fill(-1);
	let to = headerBytes;
	let previous = 0;
	let run = 0;
	for (let y = 0; y < height; y++) {
		for (let x = 0, from = y * stride; x < width; x++, from += step) {
			const red = data[from + redAt]!;
			const green = data[from + greenAt]!;
			const blue = data[from + blueAt]!;
			const pixel = (red << 16) | (green << 8) | blue;
			if (run === longestRun || (run > 0 && pixel !== previous)) {
				output[to++] = Operation.run | (run - 1);
				run = 0;
			}

			if (pixel === previous) {
				run++;
				continue;
			}

			const slot = slotOf(red, green, blue, 255);
			const redStep = signedByte(red - (previous >> 16));
			const greenStep = signedByte(green - (previous >> 8));
			const blueStep = signedByte(blue - previous);
			const redExtra = redStep - greenStep + 8;
			const blueExtra = blueStep - greenStep + 8;
			if (seen[slot] === pixel) {
				output[to++] = Operation.index | slot;
			} else if (((redStep + 2) | (greenStep + 2) | (blueStep + 2)) >> 2 === 0) {
				output[to++] = Operation.difference | ((redStep + 2) << 4) | ((greenStep + 2) << 2) | (blueStep + 2);
			} else if ((greenStep + 32) >> 6 === 0 && (redExtra | blueExtra) >> 4 === 0) {
				output[to++] = Operation.luma | (greenStep + 32);
				output[to++] = (redExtra << 4) | blueExtra;
			} else {
				output[to++] = Operation.rgb;
				output[to++] = red;
				output[to++] = green;
				output[to++] = blue;
			}

			seen[slot] = pixel;
			previous = pixel;
		}
	}

	if (run > 0) output[to++] = Operation.run | (run - 1);
	return output.subarray(0, to + ending.copy(output, to));
}

/** Decodes a QOI picture whose `qoiSize` has been checked. Alpha is left out. */
export function decodeQoi(data: Buffer, size: Size, scratch: Scratch): RgbPicture {
	const cutShort = 'the QOI frame is cut short';
	const end = data.length - ending.length;
	if ((end - headerBytes) * longestRun < size.width * size.height) throw new Error(cutShort);
	const picture = blankRgb(size, 'rgb', scratch);
	const output = picture.data;
	const seen = new Int32Array(64);
	let [red, green, blue, alpha] = [0, 0, 0, 255];
	for (let from = headerBytes, to = 0; to < output.length;) {
		if (from >= end) throw new Error(cutShort);
		const code = data[from++]!;
		let count = 1;
		if (code >= Operation.rgb) {
			red = data[from++]!;
			green = data[from++]!;
			blue = data[from++]!;
			if (code === Operation.rgba) alpha = data[from++]!;
		} else if (code >= Operation.run) {
			count = Math.min((code & 63) + 1, (output.length - to) / 3);
		} else if (code >= Operation.luma) {
			const greenStep = (code & 63) - 32;
			const extras = data[from++]!;
			red = (red + greenStep + (extras >> 4) - 8) & 255;
			green = (green + greenStep) & 255;
			blue = (blue + greenStep + (extras & 15) - 8) & 255;
		} else if (code >= Operation.difference) {
			red = (red + ((code >> 4) & 3) - 2) & 255;
			green = (green + ((code >> 2) & 3) - 2) & 255;
			blue = (blue + (code & 3) - 2) & 255;
		} else {
			const pixel = seen[code]!;
			red = (pixel >> 16) & 255;
			green = (pixel >> 8) & 255;
			blue = pixel & 255;
			alpha = pixel >>> 24;
		}

		seen[slotOf(red, green, blue, alpha)] = (alpha << 24) | (red << 16) | (green << 8) | blue;
		for (; count > 0; count--) {
			output[to++] = red;
			output[to++] = green;
			output[to++] = blue;
		}
	}

	return picture;
}

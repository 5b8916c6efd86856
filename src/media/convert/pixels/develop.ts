// A bare sensor's samples are linear, sit on a black level, and are most sensitive to green. Shown as they are, they
// make a dark green picture. Brightness is left alone, so that the picture shows what exposure and gain do.
import type {Size} from '../../size.js';
import type {Plane} from './picture.js';
import {blankPlane, type Scratch} from './scratch.js';
import type {DeepSamples} from './raw-formats.js';

/** Samples of every depth are brought to 12 bits. */
const white = 4095;
/** The black level of Sony's sensors. Others have less, and V4L2 has no way to ask. */
const highestBlack = 256;
const highestGain = 4;
/** How many 2x2 cells are measured along each side. */
const gridCells = 48;

const srgbCurve = Uint8Array.from({length: white + 1}, (_, level) => {
	const light = level / white;
	return Math.round(255 * (light <= 0.0031308 ? 12.92 * light : 1.055 * light ** (1 / 2.4) - 0.055));
});

function unpackWords(data: Buffer, from: number, row: Uint16Array, bits: number): void {
	for (let x = 0; x < row.length; x++, from += 2) {
		row[x] = (((data[from]! | (data[from + 1]! << 8)) << (16 - bits)) >> 4) & white;
	}
}

/** The top 8 bits of four samples, then a byte with their low bits. */
function unpackMipi10(data: Buffer, from: number, row: Uint16Array): void {
	for (let x = 0; x < row.length; x += 4, from += 5) {
		const low = data[from + 4]!;
		row[x] = (data[from]! << 4) | ((low << 2) & 12);
		row[x + 1] = (data[from + 1]! << 4) | (low & 12);
		row[x + 2] = (data[from + 2]! << 4) | ((low >> 2) & 12);
		row[x + 3] = (data[from + 3]! << 4) | ((low >> 4) & 12);
	}
}

/** The top 8 bits of two samples, then a byte with their low bits. */
function unpackMipi12(data: Buffer, from: number, row: Uint16Array): void {
	for (let x = 0; x < row.length; x += 2, from += 3) {
		const low = data[from + 2]!;
		row[x] = (data[from]! << 4) | (low & 15);
		row[x + 1] = (data[from + 1]! << 4) | (low >> 4);
	}
}

/** Gives a row's samples, which are valid until the next call. */
type RowReader = (y: number) => Uint16Array;

function rowReader(data: Buffer, width: number, stride: number, {bits, isPacked}: DeepSamples): RowReader {
	const row = new Uint16Array(width);
	const unpack = isPacked ? (bits === 10 ? unpackMipi10 : unpackMipi12) : unpackWords;
	return y => {
		unpack(data, y * stride, row, bits);
		return row;
	};
}

/** The four samples of 2x2 cells from all over the picture. */
function sampleCells(readRow: RowReader, {width, height}: Size): number[][] {
	const stepFor = (length: number): number => 2 * Math.ceil(length / 2 / gridCells);
	const cells: number[][] = [];
	for (let y = 0; y + 1 < height; y += stepFor(height)) {
		const upper = readRow(y).slice();
		const lower = readRow(y + 1);
		for (let x = 0; x + 1 < width; x += stepFor(width))
			cells.push([upper[x]!, upper[x + 1]!, lower[x]!, lower[x + 1]!]);
	}

	return cells;
}

const mean = (values: number[]): number => values.reduce((sum, value) => sum + value, 0) / (values.length || 1);

/** For each place in a cell, the gain that makes the scene grey on average. */
function greyWorldGains(cells: number[][], black: number, pattern: string): number[] {
	// A clipped cell has lost its colour.
	const unclipped = cells.filter(cell => Math.max(...cell) < white * 0.98);
	const levels = [0, 1, 2, 3].map(place => mean(unclipped.map(cell => cell[place]!)));
	// The constant keeps the noise of a dark picture from setting the gains.
	const strengths = [...pattern].map(
		colour => Math.max(0, mean(levels.filter((_, place) => pattern[place] === colour)) - black) + 4,
	);
	// No gain is below 1, so what is clipped stays white.
	return strengths.map(strength => Math.min(highestGain, Math.max(...strengths) / strength));
}

function toneTable(black: number, gain: number): Uint8Array {
	const table = new Uint8Array(white + 1);
	const slope = (gain * white) / (white - black);
	for (let level = black; level <= white; level++) {
		table[level] = srgbCurve[Math.min(white, Math.round((level - black) * slope))]!;
	}

	return table;
}

/**
 * Turns a sensor's samples into 8 bits, with the black level taken off, white balance, and the sRGB curve.
 * @param pattern The colours of the top left 2x2 pixels, such as `bggr`. A monochrome sensor has none.
 */
export function develop(
	data: Buffer,
	geometry: Size & {stride: number},
	samples: DeepSamples,
	scratch: Scratch,
	pattern = 'yyyy',
): Plane {
	const {width, height, stride} = geometry;
	const readRow = rowReader(data, width, stride, samples);
	const cells = sampleCells(readRow, geometry);
	// One cell in a hundred may be darker than black, by noise or as a dead pixel.
	const darkest = Uint16Array.from(cells, mean).sort()[Math.floor(cells.length / 100)] ?? 0;
	const black = Math.min(highestBlack, darkest);
	const tables = greyWorldGains(cells, black, pattern).map(gain => toneTable(black, gain));
	const plane = blankPlane(geometry, scratch);
	const output = plane.data;
	for (let y = 0; y < height; y++) {
		const row = readRow(y);
		for (let column = 0; column < 2; column++) {
			const table = tables[(y % 2) * 2 + column]!;
			for (let x = column, to = y * width; x < width; x += 2) output[to + x] = table[row[x]!]!;
		}
	}

	return plane;
}

import type {Size} from '../../size.js';
import type {RgbPicture} from './picture.js';
import {blankRgb, type Scratch} from './scratch.js';

type Rows = Size & {stride: number};

/** Widens little-endian RGB565 to 8 bits a colour. */
export function expandRgb565(data: Buffer, {width, height, stride}: Rows, scratch: Scratch): RgbPicture {
	const picture = blankRgb({width, height}, 'rgb', scratch);
	const output = picture.data;
	for (let y = 0, to = 0; y < height; y++) {
		for (let x = 0, from = y * stride; x < width; x++, from += 2) {
			const pixel = data[from]! | (data[from + 1]! << 8);
			output[to++] = ((pixel >> 8) & 0xf8) | (pixel >> 13);
			output[to++] = ((pixel >> 3) & 0xfc) | ((pixel >> 9) & 3);
			output[to++] = ((pixel << 3) & 0xf8) | ((pixel >> 2) & 7);
		}
	}

	return picture;
}

/** Bilinear demosaicing. `pattern` names the colours of the top left 2x2 pixels, such as `bggr`. */
export function expandBayer(
	data: Buffer,
	{width, height, stride}: Rows,
	pattern: string,
	scratch: Scratch,
): RgbPicture {
	if (width < 2 || height < 2) throw new Error('a Bayer picture is at least 2x2');
	const picture = blankRgb({width, height}, 'rgb', scratch);
	const output = picture.data;
	for (let y = 0, to = 0; y < height; y++) {
		const colours = y % 2 ? pattern.slice(2) : pattern.slice(0, 2);
		const greenColumn = colours.indexOf('g');
		// Besides green, a row has either red or blue. The other is in the rows above and below.
		const own = colours.includes('r') ? 0 : 2;
		const other = 2 - own;
		// Edges are mirrored, which keeps each neighbour's colour.
		const row = y * stride;
		const above = y > 0 ? row - stride : row + stride;
		const below = y < height - 1 ? row + stride : row - stride;
		for (let x = 0; x < width; x++, to += 3) {
			const left = x > 0 ? x - 1 : 1;
			const right = x < width - 1 ? x + 1 : x - 1;
			const sideways = data[row + left]! + data[row + right]!;
			const upright = data[above + x]! + data[below + x]!;
			if ((x & 1) === greenColumn) {
				output[to + own] = (sideways + 1) >> 1;
				output[to + 1] = data[row + x]!;
				output[to + other] = (upright + 1) >> 1;
			} else {
				const corners = data[above + left]! + data[above + right]! + data[below + left]! + data[below + right]!;
				output[to + own] = data[row + x]!;
				output[to + 1] = (sideways + upright + 2) >> 2;
				output[to + other] = (corners + 2) >> 2;
			}
		}
	}

	return picture;
}

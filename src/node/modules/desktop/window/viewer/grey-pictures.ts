// The pictures that a window makes itself: lettering and static.
import {randomFillSync} from 'node:crypto';
import {dotsOf} from '../../../../../media/convert/pixels/lettering.js';
import type {YuvPicture} from '../../../../../media/convert/pixels/picture.js';
import type {Size} from '../../../../../media/size.js';

/** The dots that a letter takes, with the gap to the next. */
export const letterSize = {width: 6, height: 9};
const margin = 3;

function greyPicture(data: Buffer, {width, height}: Size): YuvPicture {
	const planes = [{data, width, height, stride: width, step: 1}];
	return {kind: 'yuv', width, height, range: 'full', matrix: 'bt601', planes};
}

/** Random dots, in this memory. */
export const staticPicture = (memory: Buffer, size: Size): YuvPicture => greyPicture(randomFillSync(memory), size);

/** Breaks text into lines that fit this many dots, at spaces where it can. */
export function wrap(text: string, dots: number): string[] {
	const length = Math.max(1, Math.floor((dots - 2 * margin) / letterSize.width));
	return text.match(new RegExp(`\\S.{0,${length - 1}}(?<=\\S)(?=\\s|$)|\\S{${length}}`, 'gu')) ?? [];
}

/** White capitals on a black plate. */
export function textPicture(lines: string[]): YuvPicture {
	const rows = lines.map(line => dotsOf(line));
	const width = Math.max(...rows.map(([dots]) => dots!.length)) + 2 * margin;
	const height = rows.length * letterSize.height - 2 + 2 * margin;
	const data = Buffer.alloc(width * height);
	for (const [row, letters] of rows.entries()) {
		for (const [y, dots] of letters.entries()) {
			const start = (margin + row * letterSize.height + y) * width + margin;
			for (const {index} of dots.matchAll(/#/g)) data[start + index] = 255;
		}
	}

	return greyPicture(data, {width, height});
}

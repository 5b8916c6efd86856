import {dotsOf} from './lettering.js';
import {channelsOf, levels, type Picture, type Plane} from './picture.js';

/** The black around the letters, in dots. */
const padding = 2;
/** Letters are about 1/40 of the picture's height. */
const rowsPerDot = 270;

/** Fills the bottom left corner of a plane. */
function fillCorner(
	{data, stride, step, height: rows}: Plane,
	width: number,
	height: number,
	levelAt: (x: number, y: number) => number,
): void {
	for (let y = 0; y < height; y++)
		for (let x = 0; x < width; x++) data[(rows - height + y) * stride + x * step] = levelAt(x, y);
}

/** Writes white on black in a picture's bottom left corner, clear of a window's own overlay. What does not fit even in the smallest letters is cut off. */
export function drawCaption(picture: Picture, text: string): void {
	const rows = dotsOf(text);
	const [across, down] = [rows[0]!.length + 2 * padding, rows.length + 2 * padding];
	const dot = Math.max(1, Math.min(Math.round(picture.height / rowsPerDot), Math.floor(picture.width / across)));
	const [width, height] = [Math.min(picture.width, across * dot), Math.min(picture.height, down * dot)];
	const {black, luma} = levels[picture.kind === 'yuv' ? picture.range : 'full'];
	const levelAt = (x: number, y: number): number =>
		rows[Math.floor(y / dot) - padding]?.[Math.floor(x / dot) - padding] === '#' ? black + luma : black;
	for (const plane of picture.kind === 'rgb' ? channelsOf(picture) : picture.planes.slice(0, 1))
		fillCorner(plane, width, height, levelAt);
	for (const plane of picture.kind === 'rgb' ? [] : picture.planes.slice(1)) {
		const [x, y] = [(width * plane.width) / picture.width, (height * plane.height) / picture.height];
		fillCorner(plane, Math.ceil(x), Math.ceil(y), () => 128);
	}
}

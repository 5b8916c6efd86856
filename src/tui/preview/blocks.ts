import type {Size} from '../terminal/area.js';
import {plainPen, type Cell} from '../terminal/cells.js';
import type {Graphics} from '../terminal/graphics.js';

type Glyphs = Graphics['glyphs'];

/** How many pixels a cell shows. */
export const grids: Record<Glyphs, Size> = {
	blocks: {width: 1, height: 2},
	quadrants: {width: 2, height: 2},
	sextants: {width: 2, height: 3},
};

/** The character for a set of pixels, of which the top left is the lowest bit. */
function glyphOf(glyphs: Glyphs, bits: number): string {
	if (glyphs === 'quadrants') return ' ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█'[bits]!;
	// Unicode's sextants leave out the two that are half blocks.
	if (bits % 21 === 0) return ' ▌▐█'[bits / 21]!;
	return String.fromCodePoint(0x1_fb00 + bits - 1 - Math.floor(bits / 21));
}

const shades = [...' .:-=+*#%@'].map(text => ({...plainPen, text}));
/** A pixel that moved by no more than this keeps its colour, so that sensor noise repaints nothing. */
const noiseLevels = 6;
/** A cell whose pixels are closer than this has no edge for a finer character to follow. */
const edgeLevels = 24;
const cubeLevels = [0, 95, 135, 175, 215, 255];
const cubeStep = (level: number): number => (level < 48 ? 0 : level < 115 ? 1 : Math.floor((level - 35) / 40));

/** The nearest of xterm's 256 colours. Without the grey ramp, dim scenes would get false colours. */
function nearestOf256(red: number, green: number, blue: number): number {
	const distanceTo = (r: number, g: number, b: number): number => (red - r) ** 2 + (green - g) ** 2 + (blue - b) ** 2;
	const [r, g, b] = [cubeStep(red), cubeStep(green), cubeStep(blue)];
	const greyStep = Math.max(0, Math.min(23, Math.round(((red + green + blue) / 3 - 8) / 10)));
	const grey = 8 + 10 * greyStep;
	const isGrey = distanceTo(grey, grey, grey) < distanceTo(cubeLevels[r]!, cubeLevels[g]!, cubeLevels[b]!);
	return isGrey ? 232 + greyStep : 16 + 36 * r + 6 * g + b;
}

/** Turns pictures into cells of two colours each. A cell that has not changed is the same object as last time. */
export class Blocks {
	#shown = {shape: '', rgb: new Uint8Array(), rows: [] as Cell[][]};
	/** Where each pixel of a cell is, from its first. */
	#offsets: number[] = [];

	constructor(private readonly graphics: Graphics) {}

	/** @param rgb Three bytes a pixel, and the glyphs' grid of pixels for each cell. */
	cellsOf(rgb: Uint8Array, {width, height}: Size, glyphs: Glyphs): Cell[][] {
		const grid = grids[glyphs];
		const stride = 3 * grid.width * width;
		const shape = `${width} ${height} ${glyphs}`;
		if (this.#shown.shape !== shape) {
			this.#shown = {shape, rgb: new Uint8Array(rgb), rows: Array.from({length: height}, () => [])};
			this.#offsets = Array.from(
				{length: grid.width * grid.height},
				(_, pixel) => Math.floor(pixel / grid.width) * stride + 3 * (pixel % grid.width),
			);
		}

		const {rows} = this.#shown;
		for (const [y, row] of rows.entries()) {
			for (let x = 0, at = y * grid.height * stride; x < width; x++, at += 3 * grid.width)
				if (this.#follow(rgb, at) || x >= row.length) row[x] = this.#cellAt(at, glyphs);
		}

		return rows;
	}

	/** Takes a cell's new pixels, unless they differ only by noise. Gives whether it did. */
	#follow(rgb: Uint8Array, start: number): boolean {
		const shown = this.#shown.rgb;
		let moved = 0;
		for (const offset of this.#offsets)
			for (let at = start + offset; at < start + offset + 3; at++)
				moved = Math.max(moved, Math.abs(rgb[at]! - shown[at]!));
		if (moved <= noiseLevels) return false;
		for (const offset of this.#offsets)
			for (let at = start + offset; at < start + offset + 3; at++) shown[at] = rgb[at]!;
		return true;
	}

	#cellAt(start: number, glyphs: Glyphs): Cell {
		const {colours, hasUnicode} = this.graphics;
		const count = this.#offsets.length;
		const all = (1 << count) - 1;
		if (colours === 'none') {
			const [red, green, blue] = this.#meanOf(start, all);
			return shades[((77 * red + 150 * green + 29 * blue) * shades.length) >> 16]!;
		}

		const edge = glyphs === 'blocks' ? 0 : this.#edgeAt(start);
		const width = grids[glyphs].width;
		const [top, bottom] = [(1 << width) - 1, all & ~(all >> width)];
		return {
			foreground: `3${this.#colourOf(start, edge || bottom)}`,
			background: `4${this.#colourOf(start, edge ? all & ~edge : top)}`,
			weight: '',
			inverse: '',
			text: edge ? glyphOf(glyphs, edge) : hasUnicode ? '▄' : ' ',
		};
	}

	/** Parts a cell's pixels in the channel in which they differ most. Gives the part that has the last pixel, or 0. */
	#edgeAt(start: number): number {
		const {rgb} = this.#shown;
		const offsets = this.#offsets;
		let [widest, middle, chosen] = [edgeLevels, 0, -1];
		for (let at = start; at < start + 3; at++) {
			let [least, most] = [255, 0];
			for (const offset of offsets) {
				least = Math.min(least, rgb[at + offset]!);
				most = Math.max(most, rgb[at + offset]!);
			}

			if (most - least > widest) [widest, middle, chosen] = [most - least, (least + most) / 2, at];
		}

		if (chosen < 0) return 0;
		const isLastHigh = rgb[chosen + offsets.at(-1)!]! > middle;
		let bits = 0;
		for (let pixel = 0; pixel < offsets.length; pixel++)
			if (rgb[chosen + offsets[pixel]!]! > middle === isLastHigh) bits |= 1 << pixel;
		return bits;
	}

	#meanOf(start: number, bits: number): [number, number, number] {
		const {rgb} = this.#shown;
		let [red, green, blue, count] = [0, 0, 0, 0];
		for (let pixel = 0; bits >> pixel; pixel++) {
			if (!((bits >> pixel) & 1)) continue;
			const at = start + this.#offsets[pixel]!;
			red += rgb[at]!;
			green += rgb[at + 1]!;
			blue += rgb[at + 2]!;
			count++;
		}

		return [Math.round(red / count), Math.round(green / count), Math.round(blue / count)];
	}

	/** An SGR code, but for its first digit. */
	#colourOf(start: number, bits: number): string {
		const [red, green, blue] = this.#meanOf(start, bits);
		return this.graphics.colours === 'true' ? `8;2;${red};${green};${blue}` : `8;5;${nearestOf256(red, green, blue)}`;
	}
}

import type {Abilities} from '../terminal/abilities.js';
import type {Size} from '../terminal/area.js';
import {plainPen, type Cell} from '../terminal/cells.js';

const shades = [...' .:-=+*#%@'].map(text => ({...plainPen, text}));
/** A pixel that moved by no more than this keeps its colour, so that sensor noise repaints nothing. */
const noiseLevels = 6;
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

/** Turns pictures into cells of two pixels each. A cell that has not changed is the same object as last time. */
export class Blocks {
	#shown = {width: 0, rgb: new Uint8Array(), rows: [] as Cell[][]};

	constructor(private readonly abilities: Abilities) {}

	/** @param rgb Three bytes a pixel, and two rows of pixels for each row of cells. */
	cellsOf(rgb: Uint8Array, {width, height}: Size): Cell[][] {
		if (this.#shown.width !== width || this.#shown.rgb.length !== rgb.length)
			this.#shown = {width, rgb: new Uint8Array(rgb), rows: Array.from({length: height}, () => [])};
		const {rows} = this.#shown;
		for (const [y, row] of rows.entries()) {
			for (let x = 0, upper = 6 * width * y; x < width; x++, upper += 3) {
				const lower = upper + 3 * width;
				const moves = Number(this.#follow(rgb, upper)) + Number(this.#follow(rgb, lower));
				if (moves > 0 || x >= row.length) row[x] = this.#cellAt(upper, lower);
			}
		}

		return rows;
	}

	/** Takes a pixel's new colour, unless that is only noise. Gives whether it did. */
	#follow(rgb: Uint8Array, at: number): boolean {
		const shown = this.#shown.rgb;
		let moved = 0;
		for (let place = at; place < at + 3; place++) moved = Math.max(moved, Math.abs(rgb[place]! - shown[place]!));
		if (moved > noiseLevels) for (let place = at; place < at + 3; place++) shown[place] = rgb[place]!;
		return moved > noiseLevels;
	}

	#cellAt(upper: number, lower: number): Cell {
		const {colours, hasUnicode} = this.abilities;
		if (colours === 'none') return shades[((this.#lumaAt(upper) + this.#lumaAt(lower)) * shades.length) >> 17]!;
		const [foreground, background] = [`3${this.#colourAt(lower)}`, `4${this.#colourAt(upper)}`];
		return {foreground, background, weight: '', inverse: '', text: hasUnicode ? '▄' : ' '};
	}

	/** In 16 bits. */
	#lumaAt(at: number): number {
		const {rgb} = this.#shown;
		return 77 * rgb[at]! + 150 * rgb[at + 1]! + 29 * rgb[at + 2]!;
	}

	/** An SGR code, but for its first digit. */
	#colourAt(at: number): string {
		const {rgb} = this.#shown;
		const [red, green, blue] = [rgb[at]!, rgb[at + 1]!, rgb[at + 2]!];
		return this.abilities.colours === 'true' ? `8;2;${red};${green};${blue}` : `8;5;${nearestOf256(red, green, blue)}`;
	}
}

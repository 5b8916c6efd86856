import {levels, type Plane} from '../../media/convert/pixels/picture.js';
import {clamp} from '../terminal/area.js';

/** What a picture says about its exposure and focus. */
export type Measures = {
	/** How many pixels have each luma from black to white. */
	histogram: number[];
	/** The shares of pixels that are clipped to black and to white. */
	clipped: {black: number; white: number};
	/** The strength of its edges against its brightness. It peaks at best focus. */
	sharpness: number;
};

/** JPEG leaves a black area a few levels short of the end. */
const blackLevels = 3;
/** Many webcams burn out at 250 of 255, or a little below. */
export const whiteFrom = 0.965;
/** Gradients below this are sensor noise and JPEG's ringing, which do not follow the focus. */
const noiseFloor = 24;

/** Measures a plane of luma with no gaps. Its sharpness is the root mean square of Sobel gradients (Tenengrad). */
export function measure({data: luma, width, height}: Plane, range: keyof typeof levels): Measures {
	const {black, luma: span} = levels[range];
	const histogram = Array<number>(span + 1).fill(0);
	for (const [level, count] of countLevels(luma).entries()) histogram[clamp(level - black, 0, span)]! += count;

	const share = (some: number[]): number => some.reduce((sum, count) => sum + count, 0) / luma.length;
	const mean = share(histogram.map((count, level) => count * level));
	const floor = Math.round(((noiseFloor * span) / 255) ** 2);
	let energy = 0;
	for (let y = 1; y < height - 1; y++) energy += edgeEnergy(luma, y * width, width, floor);
	return {
		histogram,
		clipped: {
			black: share(histogram.slice(0, blackLevels)),
			white: share(histogram.slice(Math.ceil(whiteFrom * span))),
		},
		sharpness: (100 * Math.sqrt(energy / luma.length)) / Math.max(mean, (16 * span) / 255),
	};
}

function countLevels(luma: Uint8Array): Uint32Array {
	const counts = new Uint32Array(256);
	for (let at = 0; at < luma.length; at++) counts[luma[at]!]!++;
	return counts;
}

/** The sum of one row's squared gradients that are above a floor. */
function edgeEnergy(luma: Uint8Array, start: number, width: number, floor: number): number {
	let energy = 0;
	for (let at = start + 1; at < start + width - 1; at++) {
		const falling = luma[at + width + 1]! - luma[at - width - 1]!;
		const rising = luma[at - width + 1]! - luma[at + width - 1]!;
		const across = falling + rising + 2 * (luma[at + 1]! - luma[at - 1]!);
		const down = falling - rising + 2 * (luma[at + width]! - luma[at - width]!);
		const strength = Math.imul(across, across) + Math.imul(down, down);
		// A mask, since noise would make a branch unpredictable.
		energy += strength & ((floor - strength) >> 31);
	}

	return energy;
}

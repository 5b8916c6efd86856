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

/** JPEG leaves a clipped area a few levels short of the end. */
const clipMargin = 3;
/** Gradients below this are sensor noise and JPEG's ringing, which do not follow the focus. */
const noiseFloor = 24;

/** Measures a plane of luma with no gaps. Its sharpness is the root mean square of Sobel gradients (Tenengrad). */
export function measure({data: luma, width, height}: Plane, range: keyof typeof levels): Measures {
	const {black, luma: span} = levels[range];
	const counts = new Uint32Array(256);
	for (let at = 0; at < luma.length; at++) counts[luma[at]!]!++;
	const histogram = Array<number>(span + 1).fill(0);
	for (const [level, count] of counts.entries()) histogram[clamp(level - black, 0, span)]! += count;

	const share = (some: number[]): number => some.reduce((sum, count) => sum + count, 0) / luma.length;
	const mean = share(histogram.map((count, level) => count * level));
	const energy = edgeEnergy(luma, width, height, Math.round(((noiseFloor * span) / 255) ** 2));
	return {
		histogram,
		clipped: {black: share(histogram.slice(0, clipMargin)), white: share(histogram.slice(-clipMargin))},
		sharpness: (100 * Math.sqrt(energy / luma.length)) / Math.max(mean, (16 * span) / 255),
	};
}

/** The sum of the squared gradients that are above a floor. */
function edgeEnergy(luma: Uint8Array, width: number, height: number, floor: number): number {
	let energy = 0;
	for (let y = 1; y < height - 1; y++) {
		// Each column of the 3x3 window is read once: as its weighted sum, and as its lower pixel less its upper.
		let [leftSum, leftRise, sum, rise] = [0, 0, 0, 0];
		for (let x = 0, at = y * width; x < width; x++, at++) {
			const upper = luma[at - width]!;
			const lower = luma[at + width]!;
			const rightSum = upper + 2 * luma[at]! + lower;
			const across = rightSum - leftSum;
			const down = leftRise + 2 * rise + lower - upper;
			const strength = across * across + down * down;
			if (strength > floor && x > 1) energy += strength;
			leftSum = sum;
			leftRise = rise;
			sum = rightSum;
			rise = lower - upper;
		}
	}

	return energy;
}

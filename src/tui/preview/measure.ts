import type {Size} from '../terminal/area.js';

/** What a picture says about its exposure and focus. */
export type Measures = {
	/** How many pixels have each luma from 0 to 255. */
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

/** Measures a picture of three bytes a pixel. Its sharpness is the root mean square of Sobel gradients (Tenengrad). */
export function measure(rgb: Uint8Array, {width, height}: Size): Measures {
	const luma = new Uint8Array(width * height);
	const counts = new Uint32Array(256);
	for (let pixel = 0, at = 0; pixel < luma.length; pixel++, at += 3) {
		const level = (77 * rgb[at]! + 150 * rgb[at + 1]! + 29 * rgb[at + 2]!) >> 8;
		luma[pixel] = level;
		counts[level]!++;
	}

	let energy = 0;
	for (let y = 1; y < height - 1; y++) {
		for (let at = y * width + 1; at < (y + 1) * width - 1; at++) {
			const falling = luma[at + width + 1]! - luma[at - width - 1]!;
			const rising = luma[at - width + 1]! - luma[at + width - 1]!;
			const across = falling + rising + 2 * (luma[at + 1]! - luma[at - 1]!);
			const down = falling - rising + 2 * (luma[at + width]! - luma[at - width]!);
			const strength = across * across + down * down;
			if (strength > noiseFloor * noiseFloor) energy += strength;
		}
	}

	const histogram = [...counts];
	const share = (some: number[]): number => some.reduce((sum, count) => sum + count, 0) / luma.length;
	const mean = share(histogram.map((count, level) => count * level));
	return {
		histogram,
		clipped: {black: share(histogram.slice(0, clipMargin)), white: share(histogram.slice(-clipMargin))},
		sharpness: (100 * Math.sqrt(energy / luma.length)) / Math.max(mean, 16),
	};
}

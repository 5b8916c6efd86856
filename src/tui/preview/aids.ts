// Marks on the picture that help to focus and to expose.
import {levels, type YuvPicture} from '../../media/convert/pixels/picture.js';
import type {Aid} from '../model/loupe.js';
import type {Size} from '../terminal/area.js';
import {whiteFrom} from './measure.js';

/** Luma bends this much, of 255, only at an edge that is a pixel or two wide. A blurred edge can be as steep. */
const sharpBend = 40;
const peakingColour = [255, 0, 64];
const stripeColour = [0, 0, 0];

/**
 * Paints focus peaking or zebra stripes on a picture.
 * @param luma The same picture, at the frame's own size and with no gaps.
 * @param stripeWidth In pixels of `rgb`.
 */
export function drawAid(aid: Aid, rgb: Uint8Array, size: Size, luma: YuvPicture, stripeWidth: number): void {
	const {data, width, height} = luma.planes[0]!;
	const {black, luma: span} = levels[luma.range];
	const [white, bend] = [black + whiteFrom * span, (sharpBend * span) / 255];
	for (let y = 0, to = 0; y < size.height; y++) {
		const row = Math.floor(((y + 0.5) * height) / size.height);
		for (let x = 0; x < size.width; x++, to += 3) {
			const column = Math.floor(((x + 0.5) * width) / size.width);
			const at = row * width + column;
			if (aid === 'zebra') {
				if (data[at]! >= white && Math.floor((x + y) / stripeWidth) % 2) rgb.set(stripeColour, to);
			} else if (row > 0 && row < height - 1 && column > 0 && column < width - 1) {
				const around = data[at - 1]! + data[at + 1]! + data[at - width]! + data[at + width]!;
				if (Math.abs(around - 4 * data[at]!) >= bend) rgb.set(peakingColour, to);
			}
		}
	}
}

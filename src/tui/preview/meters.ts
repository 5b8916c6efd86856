import type {Size} from '../terminal/area.js';
import {bars, resample} from '../text/gauges.js';
import {fit, span, spread, type Line, type Span} from '../text/line.js';
import type {Measures} from './measure.js';

/** Clipping of less than this is a highlight or two, and no fault. */
const worryingShare = 0.01;

const figure = (value: number): string => value.toFixed(value < 99.95 ? 1 : 0);

/** The histogram, the clipping at its two ends, and the sharpness against its recent peak. */
export function meterLines({histogram, clipped, sharpness}: Measures, peak: number, {width, height}: Size): Line[] {
	const toneOf = (share: number): Span['tone'] => (share >= worryingShare ? 'bad' : 'muted');
	const percent = (share: number): string => `${Math.round(share * 100)}%`;
	// On a linear scale one flat area would dwarf all the rest.
	const levels = resample(histogram, width).map(Math.sqrt);
	const chart = bars(levels, Math.max(...levels), Math.max(0, height - 2)).map(row => [
		span(row[0]!, toneOf(clipped.black)),
		span(row.slice(1, -1), 'muted'),
		span(row.at(-1)!, toneOf(clipped.white)),
	]);
	const word = width >= 40 ? ' clipped' : '';
	const clipping = spread(
		[span(`${percent(clipped.black)}${word} black`, toneOf(clipped.black))],
		[span(`${percent(clipped.white)}${word} white`, toneOf(clipped.white))],
		width,
	);

	const label = width >= 40 ? 'sharpness' : 'sharp';
	const best = width >= 40 ? ` peak ${figure(peak).padStart(4)}` : '';
	const track = Math.max(0, width - label.length - best.length - 6);
	const share = peak > 0 ? sharpness / peak : 0;
	const filled = Math.round(share * track);
	const focus = [
		span(label, 'muted'),
		...fit(span(`${figure(sharpness)} `, {isBold: true}), 6, 'right'),
		span('━'.repeat(filled), share > 0.95 ? 'good' : 'warning'),
		span('─'.repeat(track - filled) + best, 'muted'),
	];
	return [...chart, clipping, focus].slice(-height);
}

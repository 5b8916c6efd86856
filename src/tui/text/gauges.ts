import {clamp} from '../terminal/area.js';
import {lineWidth, span, type Line, type Style} from './line.js';

const eighths = ' ▁▂▃▄▅▆▇█';

/** A track with a knob this far along it. */
export function slider(fraction: number, width: number, tone: Style['tone'] = 'accent'): Line {
	const before = Math.round(clamp(fraction, 0, 1) * (width - 1));
	return [
		span(`${'━'.repeat(before)}●`, {tone, isTrack: true}),
		span('─'.repeat(width - 1 - before), {tone: 'muted', isTrack: true}),
	];
}

/** The cells that the slider in a line takes, if there is one. */
export function trackIn(line: Line): {x: number; width: number} | undefined {
	const start = line.findIndex(({isTrack}) => isTrack);
	return start < 0
		? undefined
		: {x: lineWidth(line.slice(0, start)), width: lineWidth(line.filter(({isTrack}) => isTrack))};
}

/** Upright bars, one a cell, as rows from the top. Anything above zero shows. */
export function bars(values: number[], top: number, height: number): string[] {
	const levels = values.map(value => (value > 0 ? Math.max(1, Math.round((value / top) * height * 8)) : 0));
	return Array.from({length: height}, (_, row) =>
		levels.map(level => eighths[clamp(level - (height - 1 - row) * 8, 0, 8)]).join(''),
	);
}

/** Values spread or gathered into so many columns, each the mean of those it covers. */
export function resample(values: number[], count: number): number[] {
	return Array.from({length: count}, (_, column) => {
		const start = Math.floor((column * values.length) / count);
		const covered = values.slice(start, Math.max(start + 1, Math.floor(((column + 1) * values.length) / count)));
		return covered.reduce((sum, value) => sum + value, 0) / covered.length;
	});
}

/** The last `length` values in one row, the newest last. */
export function sparkline(values: number[], length: number, width: number): string {
	const recent = values.slice(-length);
	const columns = resample(recent, Math.ceil((recent.length / length) * width));
	// The headroom keeps the rows of a table from running into each other.
	return bars(columns, Math.max(...columns) * 1.6, 1)[0]!.replaceAll(' ', '_');
}

/** A count and its noun. */
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A count in at most four cells. */
export function compact(count: number): string {
	if (count < 1e4) return String(count);
	return count < 1e6 ? `${Math.floor(count / 1e3)}k` : `${Math.floor(count / 1e6)}M`;
}

/** Whole seconds, in the largest unit that fits. */
export function duration(seconds: number): string {
	if (seconds < 60) return `${seconds} s`;
	return seconds < 3600 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}

/** How long ago a time was, in milliseconds since 1970. */
export const ago = (time: number): string => `${duration(Math.max(0, Math.floor((Date.now() - time) / 1000)))} ago`;

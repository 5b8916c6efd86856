import {Precision, sameLevels, weightAt, type Filter, type Kernels, type Levels} from './kernels.js';
import type {Plane} from './picture.js';

/** A conversion needs up to four filters for frame after frame. */
const keptFilters = 32;
const filters = new Map<string, Filter>();

const inFours = (count: number): number => Math.ceil(count / 4) * 4;

/** Each output is the mean of the span that it covers. A span is at least one sample, which enlarges bilinearly. */
function makeFilter(from: number, to: number, extent: number): Filter {
	const span = Math.max(1, extent / to);
	const count = Math.min(from, extent % to === 0 ? span : Math.ceil(span) + 1);
	const taps = inFours(count);
	const starts = new Int32Array(inFours(to));
	const weights = new Int16Array(inFours(to) * taps);
	for (let index = 0; index < to; index++) {
		const left = Math.max(0, Math.min(from - span, ((index + 0.5) * extent) / to - span / 2));
		const start = Math.min(Math.floor(left), from - count);
		starts[index] = start;
		// Rounding the running total makes the weights add up exactly.
		for (let tap = 0, total = 0; tap < count; tap++) {
			const share = Math.max(0, Math.min(1, (start + tap + 1 - left) / span));
			const covered = Math.round(share * (1 << Precision.weights));
			weights[weightAt(index, tap, taps)] = covered - total;
			total = covered;
		}
	}

	return {taps, starts, weights};
}

function filterFor(from: number, to: number, extent = from): Filter {
	const key = `${from} ${to} ${extent}`;
	if (!filters.has(key)) {
		if (filters.size >= keptFilters) filters.clear();
		filters.set(key, makeFilter(from, to, extent));
	}

	return filters.get(key)!;
}

/** Fills one plane from another of any size and spacing. */
export function resample(source: Plane, target: Plane, kernels: Kernels, levels: Levels = sameLevels): void {
	const hasRows = source.height === target.height || source.height === 2 * target.height;
	if (source.width === target.width && hasRows) return kernels.copy(source, target, levels);
	const across = filterFor(source.width, target.width, source.extent?.width);
	kernels.scale(source, target, levels, across, filterFor(source.height, target.height, source.extent?.height));
}

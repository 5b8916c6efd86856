import {sameSize} from '../../size.js';
import {copyByWords} from './fast-paths.js';
import type {Plane} from './picture.js';

/** The lookup table that changes nothing. */
export const unchanged = Uint8Array.from({length: 256}, (_, value) => value);

// Two passes of 11-bit weights over 8-bit samples stay within 31 bits.
const weightBits = 11;

/** For each output sample along one axis: the first input sample that it draws on, and `count` weights from there. */
type Filter = {count: number; starts: Int32Array; weights: Int32Array};

/** Each output is the mean of the span that it covers. A span is at least one sample, which enlarges bilinearly. */
function filterFor(from: number, to: number, extent = from): Filter {
	const span = Math.max(1, extent / to);
	const count = Math.min(from, extent % to === 0 ? span : Math.ceil(span) + 1);
	const starts = new Int32Array(to);
	const weights = new Int32Array(to * count);
	for (let index = 0; index < to; index++) {
		const left = Math.max(0, Math.min(from - span, ((index + 0.5) * extent) / to - span / 2));
		const start = Math.min(Math.floor(left), from - count);
		starts[index] = start;
		// Rounding the running total makes the weights add up exactly.
		for (let tap = 0, total = 0; tap < count; tap++) {
			const covered = Math.round(Math.max(0, Math.min(1, (start + tap + 1 - left) / span)) * (1 << weightBits));
			weights[index * count + tap] = covered - total;
			total = covered;
		}
	}

	return {count, starts, weights};
}

/** Adds two rows at once, which halves the passes over the sums. */
function addRows(
	sums: Int32Array,
	{data, step, stride}: Plane,
	start: number,
	weight: number,
	nextWeight: number,
): void {
	const next = nextWeight > 0 ? stride : 0;
	for (let x = 0, from = start; x < sums.length; x++, from += step) {
		sums[x] = (sums[x]! + Math.imul(data[from]!, weight) + Math.imul(data[from + next]!, nextWeight)) | 0;
	}
}

function writeRow(sums: Int32Array, filter: Filter, {data, step}: Plane, start: number, table: Uint8Array): void {
	const {count, starts, weights} = filter;
	for (let x = 0, to = start, weight = 0; x < starts.length; x++, to += step) {
		let sum = 1 << (2 * weightBits - 1);
		for (let from = starts[x]!, end = from + count; from < end; from++) {
			sum = (sum + Math.imul(sums[from]!, weights[weight++]!)) | 0;
		}

		data[to] = table[sum >> (2 * weightBits)]!;
	}
}

function scale(source: Plane, target: Plane, table: Uint8Array): void {
	const across = filterFor(source.width, target.width, source.extent?.width);
	const {count, starts, weights} = filterFor(source.height, target.height, source.extent?.height);
	const sums = new Int32Array(source.width);
	for (let y = 0; y < target.height; y++) {
		sums.fill(0);
		for (let tap = 0; tap < count; tap += 2) {
			const weight = weights[y * count + tap]!;
			const nextWeight = tap + 1 < count ? weights[y * count + tap + 1]! : 0;
			if (weight + nextWeight > 0) addRows(sums, source, (starts[y]! + tap) * source.stride, weight, nextWeight);
		}

		writeRow(sums, across, target, y * target.stride, table);
	}
}

function copy(source: Plane, target: Plane, table: Uint8Array): void {
	if (table !== unchanged && copyByWords(source, target, table)) return;
	const {data: input, stride, step} = source;
	const {data: output, width, height, step: targetStep} = target;
	for (let y = 0; y < height; y++) {
		let from = y * stride;
		let to = y * target.stride;
		if (table === unchanged && step === 1 && targetStep === 1) input.copy(output, to, from, from + width);
		else for (let x = 0; x < width; x++, from += step, to += targetStep) output[to] = table[input[from]!]!;
	}
}

/** Chroma from 4:2:2 to 4:2:0. */
function halveRows({data: input, stride, step}: Plane, target: Plane, table: Uint8Array): void {
	const {data: output, width, height, step: targetStep} = target;
	for (let y = 0; y < height; y++) {
		for (let x = 0, from = 2 * y * stride, to = y * target.stride; x < width; x++, from += step, to += targetStep) {
			output[to] = table[(input[from]! + input[from + stride]! + 1) >> 1]!;
		}
	}
}

/** Fills one plane from another of any size and spacing, and passes each sample through a lookup table. */
export function resample(source: Plane, target: Plane, table: Uint8Array = unchanged): void {
	if (sameSize(source, target)) copy(source, target, table);
	else if (source.width === target.width && source.height === 2 * target.height) halveRows(source, target, table);
	else scale(source, target, table);
}

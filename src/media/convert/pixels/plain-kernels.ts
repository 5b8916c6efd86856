// The kernels as plain loops: the fallback, and the reference that tests hold simd/kernels.ts to.
import {Precision, type Filter, type Kernels, type Levels} from './kernels.js';

const toByte = (value: number): number => Math.max(0, Math.min(255, value));
const rounded = (value: number, bits: number): number => (value + (1 << (bits - 1))) >> bits;

const tableOf = ({from, gain, to}: Levels): Uint8Array =>
	Uint8Array.from({length: 256}, (_, sample) => toByte(to + rounded((sample - from) * gain, Precision.levels)));

/** One output sample of a filter, from samples that are `step` apart. */
function filtered(
	{taps, starts, weights}: Filter,
	index: number,
	data: ArrayLike<number>,
	at: number,
	step: number,
): number {
	let sum = 0;
	for (let tap = 0; tap < taps; tap++) {
		const weight = weights[index * taps + tap]!;
		if (weight) sum += weight * data[at + (starts[index]! + tap) * step]!;
	}

	return sum;
}

export const plainKernels: Kernels = {
	copy({data: input, stride, step, height}, target, levels) {
		const table = tableOf(levels);
		const rowsPerRow = height / target.height;
		const next = (rowsPerRow - 1) * stride;
		const {data: output, width, step: targetStep} = target;
		for (let y = 0; y < target.height; y++) {
			let from = y * rowsPerRow * stride;
			for (let x = 0, to = y * target.stride; x < width; x++, from += step, to += targetStep) {
				output[to] = table[(input[from]! + input[from + next]! + 1) >> 1]!;
			}
		}
	},

	scale({data: input, stride, step, width}, target, levels, across, down) {
		const table = tableOf(levels);
		const row = new Uint16Array(width);
		const {data: output, step: targetStep} = target;
		for (let y = 0; y < target.height; y++) {
			for (let x = 0; x < width; x++) {
				row[x] = rounded(filtered(down, y, input, x * step, stride), Precision.weights - Precision.spare);
			}

			for (let x = 0, to = y * target.stride; x < target.width; x++, to += targetStep) {
				output[to] = table[rounded(filtered(across, x, row, 0, 1), Precision.weights + Precision.spare)]!;
			}
		}
	},

	mix(terms, {data: output, width, height, stride, step}, base) {
		const sums = new Int32Array(width);
		for (let y = 0; y < height; y++) {
			sums.fill(base);
			for (const {plane, gain, shiftX, shiftY} of terms) {
				const {data, step: planeStep} = plane;
				const from = (y >> shiftY) * plane.stride;
				for (let x = 0; x < width; x++) sums[x]! += gain * data[from + (x >> shiftX) * planeStep]!;
			}

			for (let x = 0, to = y * stride; x < width; x++, to += step) output[to] = toByte(sums[x]! >> Precision.mix);
		}
	},
};

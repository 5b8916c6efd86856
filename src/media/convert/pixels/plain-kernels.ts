// The kernels as plain loops: the fallback, and the reference that tests hold simd/kernels.ts to.
import {Precision, weightAt, type Kernels, type Levels} from './kernels.js';

const toByte = (value: number): number => Math.max(0, Math.min(255, value));
const rounded = (value: number, bits: number): number => (value + (1 << (bits - 1))) >> bits;

const tableOf = ({from, gain, to}: Levels): Uint8Array =>
	Uint8Array.from({length: 256}, (_, sample) => toByte(to + rounded((sample - from) * gain, Precision.levels)));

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
		const sums = new Int32Array(width);
		const {data: output, step: targetStep} = target;
		const {taps, starts, weights} = across;
		for (let y = 0; y < target.height; y++) {
			sums.fill(0);
			for (let tap = 0; tap < down.taps; tap++) {
				const weight = down.weights[weightAt(y, tap, down.taps)]!;
				const from = (down.starts[y]! + tap) * stride;
				if (weight) for (let x = 0; x < width; x++) sums[x]! += Math.imul(weight, input[from + x * step]!);
			}

			for (let x = 0; x < width; x++) sums[x] = rounded(sums[x]!, Precision.weights - Precision.spare);
			for (let x = 0, to = y * target.stride; x < target.width; x++, to += targetStep) {
				let sum = 0;
				for (let tap = 0, at = starts[x]!; tap < taps && at < width; tap++, at++)
					sum += Math.imul(weights[weightAt(x, tap, taps)]!, sums[at]!);
				output[to] = table[rounded(sum, Precision.weights + Precision.spare)]!;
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
				for (let x = 0; x < width; x++) sums[x]! += Math.imul(gain, data[from + (x >> shiftX) * planeStep]!);
			}

			for (let x = 0, to = y * stride; x < width; x++, to += step) output[to] = toByte(sums[x]! >> Precision.mix);
		}
	},
};

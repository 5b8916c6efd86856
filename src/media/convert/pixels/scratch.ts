import type {Size} from '../../size.js';
import type {Kernels} from './kernels.js';
import type {Plane, RgbOrder, RgbPicture} from './picture.js';
import {plainKernels} from './plain-kernels.js';

/** Working memory that one frame after another reuses, since fresh megabytes cost page faults. */
export class Scratch {
	/** The fastest kernels that can reach this memory. */
	readonly kernels: Kernels = plainKernels;
	readonly #buffers: Buffer[] = [];
	#taken = 0;

	/** Uncleared bytes, valid until `reset`. */
	take(length: number): Buffer {
		let buffer = this.#buffers[this.#taken];
		if (!buffer || buffer.length < length) buffer = Buffer.allocUnsafeSlow(length);
		this.#buffers[this.#taken++] = buffer;
		return buffer.subarray(0, length);
	}

	/** The same bytes, where the kernels can reach them. */
	hold(data: Buffer): Buffer {
		return data;
	}

	/** Frees everything that was taken, for the next frame. */
	reset(): void {
		this.#taken = 0;
	}
}

/** A plane with no gaps, to be filled. */
export function blankPlane({width, height}: Size, scratch: Scratch): Plane {
	return {data: scratch.take(width * height), width, height, stride: width, step: 1};
}

/** Packed pixels with no gaps, to be filled. */
export function blankRgb({width, height}: Size, order: RgbOrder, scratch: Scratch): RgbPicture {
	const stride = width * order.length;
	return {kind: 'rgb', order, data: scratch.take(stride * height), width, height, stride};
}

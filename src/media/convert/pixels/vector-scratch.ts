import fs from 'node:fs';
import type {Filter, Kernels} from './kernels.js';
import type {Plane} from './picture.js';
import {plainKernels} from './plain-kernels.js';
import {Scratch} from './scratch.js';

type Memory = {buffer: SharedArrayBuffer; grow(pages: number): number};
type Exports = Record<keyof Kernels, (...numbers: number[]) => void>;

// TypeScript declares this only for browsers.
declare const WebAssembly: {
	Memory: new (limits: {initial: number; maximum: number; shared: true}) => Memory;
	Module: new (code: Buffer) => object;
	Instance: new (module: object, imports: object) => {exports: Exports};
};

const pageBytes = 65_536;
/** Its addresses are reserved at once, and all the threads of a 32-bit process have only 3 GB of them. */
const usualLimit = (process.arch.endsWith('64') ? 1024 : 128) * 2 ** 20;
/** The kernels read up to 64 bytes past the end of a row, and pad each of their five rows of work by up to 128. */
const spareBytes = 1024;

const aligned = (bytes: number): number => Math.ceil(bytes / 64) * 64;
const placeOf = ({data, stride, step}: Plane): number[] => [data.byteOffset, stride, step];
const areaOf = (plane: Plane): number[] => [...placeOf(plane), plane.width, plane.height];

/**
 * Scratch memory inside WebAssembly, where vector instructions work on it. What does not fit in `limit` bytes gets
 * ordinary memory and the plain kernels. Throws if this machine cannot run the vector kernels.
 */
export class VectorScratch extends Scratch {
	override readonly kernels: Kernels = {
		copy: (source, target, levels) => {
			if (!this.#canWork([source, target], target.width)) return plainKernels.copy(source, target, levels);
			const {from, gain, to} = levels;
			this.#run.copy(...placeOf(source), source.height / target.height, ...areaOf(target), from, gain, to, this.#used);
		},
		scale: (source, target, levels, across, down) => {
			const workBytes = bytesOf(across) + bytesOf(down) + 8 * source.width + target.width;
			if (!this.#canWork([source, target], workBytes)) return plainKernels.scale(source, target, levels, across, down);
			const filters = [...this.#place(across), ...this.#place(down)];
			const {from, gain, to} = levels;
			this.#run.scale(...placeOf(source), source.width, ...areaOf(target), ...filters, from, gain, to, this.#used);
		},
		mix: (terms, target, base) => {
			const planes = [...terms.map(({plane}) => plane), target];
			if (!this.#canWork(planes, 4 * target.width)) return plainKernels.mix(terms, target, base);
			const places = terms.flatMap(({plane, shiftX, shiftY, gain}) => [...placeOf(plane), shiftX, shiftY, gain]);
			this.#run.mix(...places, ...areaOf(target), base, this.#used);
		},
	};

	readonly #memory: Memory;
	readonly #run: Exports;
	/** Each growth gives the memory a new buffer. The old buffers stay valid, which is why the memory is a shared one. */
	readonly #buffers = new WeakSet<ArrayBufferLike>();
	#used = 0;

	constructor(private readonly limit = usualLimit) {
		super();
		const code = fs.readFileSync(new URL(import.meta.resolve('#dist/media/convert/pixels/simd/kernels.wasm')));
		this.#memory = new WebAssembly.Memory({initial: 1, maximum: limit / pageBytes, shared: true});
		this.#run = new WebAssembly.Instance(new WebAssembly.Module(code), {env: {memory: this.#memory}}).exports;
	}

	override take(length: number): Buffer {
		if (!this.#makeRoom(length)) return super.take(length);
		const {buffer} = this.#memory;
		this.#buffers.add(buffer);
		const taken = Buffer.from(buffer, this.#used, length);
		this.#used += aligned(length);
		return taken;
	}

	override hold(data: Buffer): Buffer {
		if (this.#buffers.has(data.buffer) || !this.#makeRoom(data.length)) return data;
		// `set` and `copy` go byte by byte into shared memory that is aligned otherwise, and `fill` is a memcpy.
		return this.take(data.length).fill(data);
	}

	override reset(): void {
		super.reset();
		this.#used = 0;
	}

	#makeRoom(bytes: number): boolean {
		const end = this.#used + bytes + spareBytes;
		if (end > this.limit) return false;
		const missing = end - this.#memory.buffer.byteLength;
		if (missing > 0) this.#memory.grow(Math.ceil(missing / pageBytes));
		return true;
	}

	/** A kernel's work memory is what follows all that has been taken. */
	#canWork(planes: Plane[], workBytes: number): boolean {
		return planes.every(({data}) => this.#buffers.has(data.buffer)) && this.#makeRoom(workBytes);
	}

	#place({starts, weights, taps}: Filter): number[] {
		return [...[starts, weights].map(({buffer}) => this.hold(Buffer.from(buffer)).byteOffset), taps];
	}
}

const bytesOf = ({starts, weights}: Filter): number => aligned(starts.byteLength) + aligned(weights.byteLength);

/** The fastest kind of scratch memory that this machine has. */
export function fastestScratch(): Scratch {
	try {
		return new VectorScratch();
	} catch {
		// `doctor` says why.
		return new Scratch();
	}
}

import {binderOf} from './optional-library.js';

const fastestLevel = 1;

/** One thread's Zstandard coder. Throws if libzstd is not installed. */
export class Zstd {
	readonly #bind = binderOf('libzstd.so.1', 'libzstd1');
	// Errors are the topmost values of size_t, so they are the negative ones of intptr_t.
	readonly #compress = this.#bind('intptr_t ZSTD_compressCCtx(void *, void *, size_t, void *, size_t, int)');
	readonly #decompress = this.#bind('intptr_t ZSTD_decompressDCtx(void *, void *, size_t, void *, size_t)');
	readonly #bound = this.#bind('size_t ZSTD_compressBound(size_t)');
	readonly #errorName = this.#bind<string>('const char *ZSTD_getErrorName(intptr_t)');
	readonly #compressor = this.#bind<unknown>('void *ZSTD_createCCtx()')();
	readonly #decompressor = this.#bind<unknown>('void *ZSTD_createDCtx()')();

	/** The room that the output of `compress` needs. */
	worstCaseBytes(inputBytes: number): number {
		return Number(this.#bound(inputBytes));
	}

	/** Returns the part of `output` that was used. */
	compress(input: Buffer, output: Buffer): Buffer {
		return this.#used(
			output,
			this.#compress(this.#compressor, output, output.length, input, input.length, fastestLevel),
		);
	}

	/** Returns the part of `output` that was used. Data that would not fit is an error, and takes no more memory. */
	decompress(input: Buffer, output: Buffer): Buffer {
		return this.#used(output, this.#decompress(this.#decompressor, output, output.length, input, input.length));
	}

	#used(output: Buffer, result: number): Buffer {
		if (result < 0) throw new Error(this.#errorName(result));
		return output.subarray(0, Number(result));
	}
}

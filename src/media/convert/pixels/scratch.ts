/** Working memory that one frame after another reuses, since fresh megabytes cost page faults. */
export class Scratch {
	readonly #buffers: Buffer[] = [];
	#taken = 0;

	/** Uncleared bytes, valid until `reset`. */
	take(length: number): Buffer {
		let buffer = this.#buffers[this.#taken];
		if (!buffer || buffer.length < length) buffer = Buffer.allocUnsafeSlow(length);
		this.#buffers[this.#taken++] = buffer;
		return buffer.subarray(0, length);
	}

	/** Frees everything that was taken, for the next frame. */
	reset(): void {
		this.#taken = 0;
	}
}

/** Some room to spare lets the next compressed frame fit too. */
export const memoryFor = (length: number): ArrayBuffer => Buffer.allocUnsafeSlow(Math.ceil(length * 1.125)).buffer;

/**
 * Memory for one frame after another. Fresh memory for each would cost page faults and full collections. It is held
 * weakly, so a large frame's memory goes back once no more frames come.
 */
export class ReusedBuffer {
	#memory: WeakRef<ArrayBuffer> | undefined;

	/** Uncleared bytes, valid until the next call. */
	take(length: number): Buffer {
		let memory = this.#memory?.deref();
		if (!memory || memory.byteLength < length) {
			memory = memoryFor(length);
			this.#memory = new WeakRef(memory);
		}

		return Buffer.from(memory, 0, length);
	}

	/** A copy of the parts in one piece, valid until the next call. */
	join(parts: Buffer[]): Buffer {
		const joined = this.take(parts.reduce((sum, {length}) => sum + length, 0));
		parts.reduce((offset, part) => offset + part.copy(joined, offset), 0);
		return joined;
	}
}

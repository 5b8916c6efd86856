/** Bytes that do not form the message they claim to be, or a value that its field cannot hold. */
export class WireError extends Error {}

/** Reads a payload from front to back. */
export class ByteReader {
	#offset = 0;

	constructor(private readonly bytes: Buffer) {}

	get remaining(): number {
		return this.bytes.length - this.#offset;
	}

	/** The next `count` bytes, not copied. */
	take(count: number): Buffer {
		if (count > this.remaining) throw new WireError('the message ends too early');
		this.#offset += count;
		return this.bytes.subarray(this.#offset - count, this.#offset);
	}
}

/** Collects a payload in a buffer that grows. */
export class ByteWriter {
	#bytes = Buffer.allocUnsafe(64);
	#length = 0;

	/** Room for the next `count` bytes. Fill it before the next call. */
	reserve(count: number): Buffer {
		const end = this.#length + count;
		if (end > this.#bytes.length) this.#bytes = Buffer.concat([this.finish()], Math.max(end, this.#length * 2));
		this.#length = end;
		return this.#bytes.subarray(end - count, end);
	}

	append(bytes: Uint8Array): void {
		this.reserve(bytes.length).set(bytes);
	}

	finish(): Buffer {
		return this.#bytes.subarray(0, this.#length);
	}
}

import {WireError} from './bytes.js';

export const headerSize = 6;
const firstBufferSize = 4096;

/** The `u16 type, u32 length` that goes before a payload. */
export function messageHeader(type: number, payloadLength: number): Buffer {
	const header = Buffer.allocUnsafe(headerSize);
	header.writeUInt16LE(type, 0);
	header.writeUInt32LE(payloadLength, 2);
	return header;
}

/** A payload with its header. */
export function frameMessage(type: number, payload: Buffer): Buffer {
	return Buffer.concat([messageHeader(type, payload.length), payload]);
}

/**
 * Cuts a byte stream into messages. A socket can read straight into it, through `room` and `received`.
 * Its one buffer is reused, so a payload is valid only during the call that delivers it.
 */
export class MessageReader {
	#buffer = Buffer.allocUnsafeSlow(firstBufferSize);
	#filled = 0;

	/** @param limit The largest payload allowed. A larger one makes `received` and `push` throw. */
	constructor(
		public limit: number,
		private readonly onMessage: (type: number, payload: Buffer) => void,
	) {}

	/** Whether part of a message has come and the rest has not. */
	get isMidMessage(): boolean {
		return this.#filled > 0;
	}

	/** Where the next bytes go. The buffer grows with bytes received, never with bytes announced. */
	room(): Buffer {
		if (this.#filled === this.#buffer.length) {
			const larger = Buffer.allocUnsafeSlow(Math.min(this.#filled * 2, this.limit + headerSize + firstBufferSize));
			this.#buffer.copy(larger);
			this.#buffer = larger;
		}

		return this.#filled === 0 ? this.#buffer : this.#buffer.subarray(this.#filled);
	}

	/** Takes `count` bytes that were written to `room()`. */
	received(count: number): void {
		this.#filled += count;
		let start = 0;
		while (this.#filled - start >= headerSize) {
			const length = this.#buffer.readUInt32LE(start + 2);
			if (length > this.limit) {
				this.#filled = 0;
				throw new WireError(`a message of ${length} bytes is over the limit of ${this.limit}`);
			}

			const end = start + headerSize + length;
			if (end > this.#filled) break;
			this.onMessage(this.#buffer.readUInt16LE(start), this.#buffer.subarray(start + headerSize, end));
			start = end;
		}

		if (start > 0 && start < this.#filled) this.#buffer.copyWithin(0, start, this.#filled);
		this.#filled -= start;
	}

	/** Takes bytes that were read elsewhere. */
	push(chunk: Buffer): void {
		for (let offset = 0; offset < chunk.length;) {
			const count = chunk.copy(this.room(), 0, offset);
			offset += count;
			this.received(count);
		}
	}
}

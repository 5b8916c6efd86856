import fs from 'node:fs';
import type {Writable} from 'node:stream';
import {descriptorOf} from './raw-socket.js';
import {ReusedBuffer} from './reused-buffer.js';

/** Writes frames to a socket with the fewest copies. One that the kernel takes at once needs none. */
export class SocketWriter {
	readonly #fd: number | undefined;
	readonly #isEncrypted: boolean;
	readonly #waiting = new ReusedBuffer();

	constructor(private readonly socket: Writable) {
		this.#isEncrypted = 'encrypted' in socket;
		this.#fd = this.#isEncrypted ? undefined : descriptorOf(socket);
	}

	/**
	 * Gives whether all has gone out. If not, `flushed` is called when it has.
	 * @param isBorrowed Whether any part is valid only during this call.
	 */
	write(parts: Buffer[], isBorrowed: boolean, flushed: () => void): boolean {
		const {socket} = this;
		const isIdle = socket.writableLength === 0;
		let rest = dropBytes(parts, isIdle ? this.#writeDirectly(parts) : 0);
		if (rest.length === 0) return true;
		// TLS would join the parts itself, in fresh memory.
		if (isIdle && (isBorrowed || this.#isEncrypted)) rest = [this.#waiting.join(rest)];
		else if (isBorrowed) rest = [Buffer.concat(rest)];
		socket.cork();
		for (const part of rest.slice(0, -1)) socket.write(part);
		socket.write(rest.at(-1), flushed);
		socket.uncork();
		return false;
	}

	#writeDirectly(parts: Buffer[]): number {
		if (this.#fd === undefined || this.socket.destroyed) return 0;
		try {
			return fs.writevSync(this.#fd, parts);
		} catch {
			// A full buffer or a broken connection: the socket's own write waits for the one and reports the other.
			return 0;
		}
	}
}

function dropBytes(parts: Buffer[], count: number): Buffer[] {
	const rest: Buffer[] = [];
	for (const part of parts) {
		if (count < part.length) rest.push(count > 0 ? part.subarray(count) : part);
		count -= part.length;
	}

	return rest;
}

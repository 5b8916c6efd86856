import net from 'node:net';
import type {Duplex} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import {descriptorOf} from '../../../base/raw-socket.js';
import {kernelTcp} from '../../../net/kernel-tcp.js';
import {watchForVanishing} from '../../../net/liveness.js';
import {messageHeader, MessageReader} from '../../../protocol/framing.js';
import {Endpoint, payloadAsPacket, type Packet} from './endpoint.js';

/** What waits in the kernel is delay that the sender cannot see, and so cannot drop frames for. */
const kernelBytes = 2 ** 17;
const fullBytes = 2 ** 17;
/** Above all that a link can have under way when it is told to hold. */
const maxUnreadBytes = 48 * 2 ** 20;
const closingMs = 5000;

/** A connection of this machine that a gateway passes on. It takes messages even before it has its socket. */
export class SocketEnd extends Endpoint {
	#socket: Duplex | undefined;
	#early: Buffer[] = [];
	#earlyBytes = 0;
	#isClosed = false;

	constructor(private readonly maxMessageBytes: number) {
		super();
	}

	/** @param first Goes out ahead of what has been sent so far. */
	attach(socket: Duplex, first?: Buffer): this {
		const reader = new MessageReader(this.maxMessageBytes, (type, payload) => {
			if (!this.#isClosed) this.emit('packet', payloadAsPacket(type, Buffer.from(payload)));
		});
		const fd = descriptorOf(socket);
		if (fd !== undefined) kernelTcp()?.setReceiveBuffer(fd, kernelBytes);
		if (socket instanceof net.Socket) socket.setNoDelay(true);
		watchForVanishing(socket);
		this.#socket = socket
			.on('data', (chunk: Buffer) => {
				try {
					reader.push(chunk);
				} catch (error) {
					this.fail(reasonOf(error));
				}
			})
			.on('drain', () => this.setFull(false))
			.on('error', error => this.fail(reasonOf(error)))
			.on('end', () => this.fail('the connection was closed'))
			.on('close', () => this.fail('the connection was closed'))
			.resume();
		for (const bytes of [...(first ? [first] : []), ...this.#early.splice(0)]) socket.write(bytes);
		if (!socket.writableNeedDrain) this.setFull(false);
		if (this.#isClosed) this.#end();
		return this;
	}

	send({type, head, body}: Packet, onSent?: () => void): void {
		if (this.#isClosed) return;
		const socket = this.#socket;
		const waiting = socket?.writableLength ?? this.#earlyBytes;
		if (waiting > maxUnreadBytes) return this.fail(`over ${maxUnreadBytes} bytes are unread`);
		const start = Buffer.concat([messageHeader(type, head.length + (body?.length ?? 0)), head]);
		socket?.cork();
		for (const bytes of body ? [start, body] : [start]) {
			if (socket) socket.write(bytes);
			else this.#early.push(bytes);
		}

		if (!socket) this.#earlyBytes += start.length + (body?.length ?? 0);
		socket?.uncork();
		if (waiting > fullBytes) this.setFull(true);
		onSent?.();
	}

	hold(isHeld: boolean): void {
		if (isHeld && !this.#isClosed) this.#socket?.pause();
		else this.#socket?.resume();
	}

	close(): void {
		if (this.#isClosed) return;
		this.#isClosed = true;
		this.#end();
	}

	/** Ends it from this side, and tells whatever it is coupled to. */
	fail(reason: string, isLocked = false): void {
		if (!this.#isClosed) this.emit('closed', reason, isLocked);
		this.close();
	}

	/** It goes on reading, since a reset would lose the last messages. */
	#end(): void {
		const socket = this.#socket?.resume().end();
		if (socket) setTimeout(() => socket.destroy(), closingMs).unref();
	}
}

import type {Duplex} from 'node:stream';
import {descriptorOf} from '../base/raw-socket.js';
import {SocketWriter} from '../base/socket-writer.js';
import type {Policy} from '../media/frame-queue.js';
import type {Frame} from '../media/frame.js';
import {kernelTcp} from './kernel-tcp.js';

/** What a pipe needs of a Reader, or of whatever else has frames waiting. */
export type PipeReader = {readonly queue: {length: number; policy: Policy}; deliverNext(): boolean};

/** `served` is the bytes that a reader has had, counted from where the others stood when it last began to wait. */
type Share = {reader: PipeReader; priority: number; served: number};

/**
 * Shares one socket among the readers that send frames over it: by priority, and by bytes among equals. A sink gives
 * `isFree` as its `isReady`, and calls `send` from its `write`.
 */
export class FramePipe {
	readonly #shares = new Map<PipeReader, Share>();
	#clock = 0;
	/** How many readers have the policy `latest`, for which the kernel's buffers count as delay. */
	#liveReaders = 0;
	#isFlushing = false;
	/** Set during a wait for the kernel to send what it holds. */
	#cancelWait: (() => void) | undefined;
	/** Set from the end of that wait until the next write. A broken socket holds its bytes for ever, and only a write tells. */
	#hasWaited = false;

	readonly #fd: number | undefined;
	readonly #writer: SocketWriter;

	constructor(private readonly socket: Duplex) {
		this.#fd = descriptorOf(socket);
		this.#writer = new SocketWriter(socket);
	}

	/** A higher priority goes first. */
	add(reader: PipeReader, priority = 0): void {
		this.#shares.set(reader, {reader, priority, served: this.#clock});
		if (reader.queue.policy === 'latest') this.#liveReaders++;
		kernelTcp();
	}

	remove(reader: PipeReader): void {
		if (this.#shares.delete(reader) && reader.queue.policy === 'latest') this.#liveReaders--;
		// During the wait the kernel takes no other bytes either, such as a last reply.
		if (this.#liveReaders === 0 && this.#cancelWait) this.#endWait();
	}

	/** Whether a frame can go out now. After a no, the pipe resumes its readers when it can take one. */
	isFree(): boolean {
		if (this.#isFlushing || this.#cancelWait || !this.socket.writable) return false;
		// Kernel buffers can hide seconds of delay, so where delay matters a frame waits until they are empty.
		if (this.#liveReaders === 0 || this.#hasWaited || this.#fd === undefined) return true;
		const kernel = kernelTcp();
		if (!kernel?.unsentBytes(this.#fd)) return true;
		this.#cancelWait = kernel.whenSent(this.#fd, this.#endWait);
		if (this.#cancelWait) this.socket.once('close', this.#endWait);
		return !this.#cancelWait;
	}

	/** @param parts The bytes that carry the frame, its data among them uncopied. */
	send(reader: PipeReader, frame: Frame, parts: Buffer[]): void {
		const share = this.#shares.get(reader)!;
		this.#hasWaited = false;
		this.#clock = Math.max(this.#clock, share.served);
		share.served = this.#clock + frame.data.length;
		this.#isFlushing = !this.#writer.write(parts, frame.isBorrowed, this.#endFlush);
	}

	readonly #endFlush = (): void => {
		this.#isFlushing = false;
		this.#resumeReaders();
	};

	readonly #endWait = (): void => {
		this.socket.off('close', this.#endWait);
		this.#cancelWait?.();
		this.#cancelWait = undefined;
		this.#hasWaited = true;
		this.#resumeReaders();
	};

	#resumeReaders(): void {
		const inTurn = (): Share[] =>
			[...this.#shares.values()]
				.filter(({reader}) => reader.queue.length > 0)
				.sort((a, b) => b.priority - a.priority || a.served - b.served);
		while (!this.#isFlushing && !this.#cancelWait && inTurn().some(({reader}) => reader.deliverNext()));
	}
}

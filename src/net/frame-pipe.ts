import fs from 'node:fs';
import type {Duplex} from 'node:stream';
import type {Frame} from '../media/frame.js';
import type {FrameLane} from './frame-lane.js';
import {descriptorOf, kernelTcp} from './raw-socket.js';

const firstPollMs = 2;
const lastPollMs = 32;

/** Shares one socket among the lanes that send frames over it: by priority, and by bytes among equals. */
export class FramePipe {
	/** The bytes that each lane has had, counted from where the others stood when it last began to wait. */
	readonly #served = new Map<FrameLane, number>();
	#clock = 0;
	#promptLanes = 0;
	#isFlushing = false;
	#poll: NodeJS.Timeout | undefined;
	#pollMs = firstPollMs;

	readonly #fd: number | undefined;
	/** Whether writing to the descriptor is the same as writing to the socket. */
	readonly #isPlain: boolean;

	constructor(private readonly socket: Duplex) {
		this.#fd = descriptorOf(socket);
		this.#isPlain = !('encrypted' in socket);
	}

	add(lane: FrameLane): void {
		this.#served.set(lane, this.#clock);
		if (lane.isPrompt) this.#promptLanes++;
		kernelTcp();
		this.#pump();
	}

	remove(lane: FrameLane): void {
		if (this.#served.delete(lane) && lane.isPrompt) this.#promptLanes--;
	}

	/** Sends a frame at once, if nothing is ahead of it. */
	trySend(lane: FrameLane, frame: Frame): boolean {
		if (this.#isFlushing || this.#poll || !this.#isClear()) return false;
		this.#send(lane, frame, frame.time);
		return true;
	}

	/** Says that a lane has frames waiting. */
	wake(): void {
		if (!this.#poll) this.#pump();
	}

	#pump(): void {
		for (let lane; !this.#isFlushing && !this.socket.destroyed && (lane = this.#nextLane());) {
			if (!this.#isClear()) return this.#pollLater();
			this.#send(lane, lane.queue.shift()!, performance.now());
		}
	}

	// The kernel gives no event when its buffer drains.
	#pollLater(): void {
		this.#poll ??= setTimeout(() => {
			this.#poll = undefined;
			this.#pollMs = Math.min(this.#pollMs * 2, lastPollMs);
			this.#pump();
		}, this.#pollMs);
	}

	#nextLane(): FrameLane | undefined {
		let best: FrameLane | undefined;
		for (const [lane, served] of this.#served) {
			if (lane.queue.length === 0) continue;
			if (!best || (lane.priority - best.priority || this.#served.get(best)! - served) > 0) best = lane;
		}

		return best;
	}

	/** Kernel buffers can hide seconds of delay, so where delay matters a frame waits here until they are empty. */
	#isClear(): boolean {
		if (!this.socket.writable) return false;
		return this.#promptLanes === 0 || this.#fd === undefined || !kernelTcp()?.unsentBytes(this.#fd);
	}

	#send(lane: FrameLane, frame: Frame, now: number): void {
		this.#pollMs = firstPollMs;
		this.#clock = Math.max(this.#clock, this.#served.get(lane)!);
		this.#served.set(lane, this.#clock + frame.data.length);
		const parts = lane.wrap(frame);
		const leftover = dropBytes(parts, this.#writeDirectly(parts));
		if (leftover.length > 0) this.#flush(leftover.map(part => safeToHold(part, frame)));
		lane.sent(frame, now);
	}

	/** Writing past Node's stream lets a frame go from the driver's buffer to the kernel with no copy. */
	#writeDirectly(parts: Buffer[]): number {
		if (this.#fd === undefined || !this.#isPlain || this.socket.writableLength > 0 || this.socket.destroyed) return 0;
		try {
			return fs.writevSync(this.#fd, parts);
		} catch {
			// A full buffer or a broken connection: the socket's own write waits for the one and reports the other.
			return 0;
		}
	}

	#flush(parts: Buffer[]): void {
		this.#isFlushing = true;
		this.socket.cork();
		for (const part of parts.slice(0, -1)) this.socket.write(part);
		this.socket.write(parts.at(-1), () => {
			this.#isFlushing = false;
			this.#pump();
		});
		this.socket.uncork();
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

/** A part that lies in a borrowed frame becomes the same part of its one shared copy. */
function safeToHold(part: Buffer, frame: Frame): Buffer {
	const start = part.byteOffset - frame.data.byteOffset;
	const isBorrowed = frame.isBorrowed && part.buffer === frame.data.buffer && start >= 0 && start < frame.data.length;
	return isBorrowed ? frame.keep().data.subarray(start, start + part.length) : part;
}

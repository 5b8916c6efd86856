import {setTimeout as delay} from 'node:timers/promises';
import type {Frame} from '../../../../media/frame.js';
import type {Reader, Sink} from '../../../../media/reader.js';
import type {Order} from './messages.js';

/** The GOP that a late viewer starts with goes out this much faster than it was captured. One burst would be lost. */
const catchUpSpeed = 8;
const longestPauseMs = 10;
/** Older frames are stamped as this old, so that a player does not take a GOP's age for the network's delay. */
const oldestStampMs = 100;
/** A call for a key frame that comes this soon after one has crossed it on the way. */
const crossingMs = 300;

/** Hands a reader's frames to the WebRTC process, one at a time. UDP has no backpressure, so a viewer's loss stands in. */
export class WhepSender implements Sink {
	#onSent: ((isSent: boolean) => void) | undefined;
	#keySentAt = -Infinity;
	#lastDts = -Infinity;
	#time = -Infinity;
	#isClosed = false;
	#pause: NodeJS.Timeout | undefined;

	constructor(
		private readonly reader: Reader,
		private readonly send: (order: Order) => void,
	) {}

	isReady(): boolean {
		return !this.#pause;
	}

	/** @param holdMs How long the frame must wait first. */
	async write(frame: Frame, holdMs = 0): Promise<boolean> {
		const {data, pts, dts, isKey} = holdMs >= 1 ? frame.keep() : frame;
		if (holdMs >= 1) await delay(holdMs);
		if (this.#isClosed) return false;
		const now = performance.now();
		const pauseMs = Math.min((dts - this.#lastDts) / catchUpSpeed, longestPauseMs);
		this.#time = Math.max(Math.min(pts, now), now - oldestStampMs, this.#time + 1);
		this.#lastDts = dts;
		if (isKey) this.#keySentAt = now;
		if (this.reader.queue.length > 0 && pauseMs >= 1) {
			this.#pause = setTimeout(() => {
				this.#pause = undefined;
				this.reader.resume();
			}, pauseMs);
		}

		// The message is serialised at once, so a borrowed frame needs no copy.
		this.send({frame: data, time: this.#time});
		return new Promise(resolve => (this.#onSent = resolve));
	}

	/** Takes the process's answer to a frame. */
	sent(isSent: boolean): void {
		if (!isSent) this.#skipToKeyFrame();
		this.#onSent?.(isSent);
	}

	/** The rest of the GOP is of no use to the player, and leaving it out clears the link for the next key frame. */
	distress(): void {
		if (performance.now() - this.#keySentAt > crossingMs) this.#skipToKeyFrame();
	}

	close(): void {
		this.#isClosed = true;
		clearTimeout(this.#pause);
		this.#onSent?.(false);
	}

	#skipToKeyFrame(): void {
		const {queue} = this.reader;
		if (queue.length === 0) queue.skip();
		else if (!queue.frames[0]!.isKey) queue.shed();
	}
}

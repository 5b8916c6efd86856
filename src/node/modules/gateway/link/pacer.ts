/** The queue that video may build at the slowest point of the path. A request waits in that queue too. */
const targetQueueMs = 15;
const [minWindow, firstWindow, maxWindow] = [4096, 32_768, 4 * 2 ** 20];
/** A request also waits for the chunk before it, so a chunk takes about this long on the line. */
const chunkMs = 8;
const [minChunk, maxChunk] = [1200, 65_536];
/** The least delay is measured anew this often, since clocks drift and routes change. */
const epochMs = 15_000;
/** One late echo is jitter, and this many in a row are a queue. */
const samplesJudged = 4;
/** Timers are no finer than this. */
const burstMs = 4;

type Mark = {sentAt: number; sentBytes: number};
type Delays = {oneWay: number; roundTrip: number};

/**
 * Says when a link may take more video. TCP and ssh would each take megabytes, and requests would wait behind those. So
 * the bytes under way are kept to what the path holds with a short queue. The queue shows as one-way delay above the
 * least that was seen, as in LEDBAT (RFC 6817), so video in the other direction does not count.
 */
export class Pacer {
	roundTripMs = 0;
	#window = firstWindow;
	#sent = 0;
	#echoed = 0;
	/** The window grows only for bytes that it has held up. */
	#heldUpAt = 0;
	/** Nothing more goes out until these bytes have arrived, so that an empty queue can be measured. */
	#drainTo = 0;
	#credit = 0;
	#creditedAt = 0;
	#epochAt = 0;
	#least: Delays[] = [];
	#latest: number[] = [];

	/** @param maxKbps 0 is no cap. */
	constructor(public maxKbps = 0) {}

	get chunkBytes(): number {
		return Math.floor(Math.max(minChunk, Math.min(maxChunk, Math.min(this.#rate, this.#capRate) * chunkMs)));
	}

	/** The bytes under way beyond what video alone would have there. */
	get excessBytes(): number {
		return Math.max(this.#sent - this.#echoed - this.#window, -this.#credit);
	}

	get sentBytes(): number {
		return this.#sent;
	}

	get isIdle(): boolean {
		return this.#sent === this.#echoed;
	}

	/** Counts any bytes, video or not. */
	count(bytes: number): void {
		this.#sent += bytes;
		this.#credit -= bytes;
	}

	/** The mark to send with the bytes that have just been counted. */
	mark(now: number): Mark {
		return {sentAt: now, sentBytes: this.#sent};
	}

	/** How long a chunk must wait. Infinity is until the next echo. */
	waitMs(now: number): number {
		// Without a pace, a large frame would go out as one burst of a whole window.
		const ownRate = 1.2 * this.#rate;
		const rate = Math.min(ownRate, this.#capRate);
		this.#credit = Math.min(rate * burstMs, this.#credit + rate * (now - this.#creditedAt));
		this.#creditedAt = now;
		if (this.#echoed < this.#drainTo) return Infinity;
		const isWindowFull = this.#sent - this.#echoed >= this.#window;
		if (isWindowFull || (this.#credit < 0 && ownRate === rate)) this.#heldUpAt = this.#sent;
		return isWindowFull ? Infinity : Math.max(0, -this.#credit / rate);
	}

	hear({sentAt, sentBytes, heardAt}: Mark & {heardAt: number}, now: number): void {
		const sample = {oneWay: heardAt - sentAt, roundTrip: now - sentAt};
		if (!(
			Number.isFinite(sample.oneWay) &&
			sample.roundTrip >= 0 &&
			sentBytes >= this.#echoed &&
			sentBytes <= this.#sent
		))
			return;
		const arrived = sentBytes - this.#echoed;
		this.#echoed = sentBytes;
		this.roundTripMs += (sample.roundTrip - this.roundTripMs) / (this.#least.length > 0 ? 4 : 1);
		this.#note(sample, now);

		const floor = this.#floor('roundTrip');
		// On a very slow line, even the smallest chunk takes longer than the target.
		const target = Math.max(targetQueueMs, (1.5 * minChunk) / this.#rate);
		const change = Math.min(1, (floor + target) / (floor + this.#queueMs + 0.1) - 1);
		if (change > 0 && sentBytes > this.#heldUpAt) return;
		this.#window = Math.max(minWindow, Math.min(maxWindow, this.#window + 0.75 * change * arrived));
	}

	/** What the window allows, in bytes a millisecond. */
	get #rate(): number {
		return this.#window / (this.#floor('roundTrip') + targetQueueMs);
	}

	get #capRate(): number {
		return this.maxKbps / 8 || Infinity;
	}

	get #queueMs(): number {
		return Math.max(0, Math.min(...this.#latest) - this.#floor('oneWay'));
	}

	#floor(delay: keyof Delays): number {
		return this.#least.length > 0 ? Math.min(...this.#least.map(each => each[delay])) : 0;
	}

	#note(sample: Delays, now: number): void {
		this.#latest = [...this.#latest.slice(1 - samplesJudged), sample.oneWay];
		if (this.#least.length === 0 || now - this.#epochAt > epochMs) {
			if (this.#least.length > 0 && this.#queueMs > targetQueueMs / 3) this.#drainTo = this.#sent;
			this.#least = [...this.#least.slice(-1), sample];
			this.#epochAt = now;
		}

		const least = this.#least.at(-1)!;
		least.oneWay = Math.min(least.oneWay, sample.oneWay);
		least.roundTrip = Math.min(least.roundTrip, sample.roundTrip);
	}
}

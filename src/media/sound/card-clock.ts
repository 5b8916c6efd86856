import {frameMs, frameSamples, pcmFrame, samplesPerMs, type SoundFrame} from './frame.js';

const windowMs = 1000;
/** An error below this is left, so that sound from a card that keeps time is not resampled. */
const toleranceMs = 2;
/** A greater error is lost sound, and not drift. */
const jumpMs = 30;
/** For each frame. This is 0.2%, or a thirtieth of a semitone. */
export const mostSlipSamples = 2;

/** Stretches or shrinks stereo PCM by a few samples. */
export function stretched(input: Int16Array, count: number): Int16Array {
	const last = input.length / 2 - 1;
	if (last + 1 === count) return input;
	const output = new Int16Array(2 * count);
	for (let place = 0; place < output.length; place++) {
		const position = ((place >> 1) * last) / (count - 1);
		const at = 2 * Math.floor(position) + (place & 1);
		const before = input[at]!;
		output[place] = Math.round(before + ((input[at + 2] ?? before) - before) * (position % 1));
	}

	return output;
}

/**
 * Cuts what a sound card gives into frames on this process's clock. A card's crystal can be 200 ppm off, which is 0.7 s in
 * an hour. So the sound is resampled, until its count of samples keeps the time that the pictures have.
 */
export class CardClock {
	#pending = new Int16Array(0);
	/** The time of the first pending sample. */
	#pts: number | undefined;
	/** How many samples are yet to be added, or if negative, left out. */
	#owed = 0;
	#window = {startedAt: 0, errorMs: Infinity};

	/** Says that samples were lost. */
	restart(): void {
		this.#pending = new Int16Array(0);
		this.#pts = undefined;
		this.#owed = 0;
	}

	/** @param endedAt When the last of these samples was captured. A late guess does no harm. */
	push(samples: Int16Array, endedAt: number): SoundFrame[] {
		const pending = new Int16Array(this.#pending.length + samples.length);
		pending.set(this.#pending);
		pending.set(samples, this.#pending.length);
		this.#pending = pending;
		this.#measure(endedAt - pending.length / 2 / samplesPerMs, endedAt);

		const frames: SoundFrame[] = [];
		for (;;) {
			const slip = Math.max(-mostSlipSamples, Math.min(mostSlipSamples, this.#owed));
			const length = 2 * (frameSamples - slip);
			if (this.#pending.length < length) return frames;
			frames.push(pcmFrame(stretched(this.#pending.subarray(0, length), frameSamples), this.#pts!));
			this.#pending = this.#pending.subarray(length);
			this.#pts! += frameMs;
			this.#owed -= slip;
		}
	}

	/** Reads are late by chance and never early, so the least error of a window is the true one. */
	#measure(measuredPts: number, now: number): void {
		if (this.#pts === undefined) this.#window = {startedAt: now, errorMs: Infinity};
		const window = this.#window;
		this.#pts ??= measuredPts;
		window.errorMs = Math.min(window.errorMs, measuredPts - this.#pts - this.#owed / samplesPerMs);
		if (now - window.startedAt < windowMs) return;
		if (Math.abs(window.errorMs) > jumpMs) this.#pts += window.errorMs;
		else if (Math.abs(window.errorMs) > toleranceMs) this.#owed += Math.round(window.errorMs * samplesPerMs);
		this.#window = {startedAt: now, errorMs: Infinity};
	}
}

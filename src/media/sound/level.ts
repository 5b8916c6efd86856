import {floorDb, type SoundStats} from '../../protocol/sound.js';
import type {SoundFrame} from './frame.js';

const fullScale = 32_768;
const stepMs = 100;
const [nowMs, holdMs] = [300, 3000];
/** -0.1 dBFS. Converters clip just short of full scale. */
const clipping = 32_390;
/** -60 dBFS. The hiss of an open microphone in a quiet room is about this loud. */
const silent = 33;

const toDb = (peak: number): number => Math.max(floorDb, Math.round(20 * Math.log10(peak / fullScale))) || 0;

/** Follows the peaks that frames carry, so it decodes nothing. It needs no timer. */
export class LevelMeter {
	#steps: Array<{time: number; peak: number}> = [];
	#heardAt: number | undefined;
	#frameAt = -Infinity;

	add({peak}: SoundFrame, now: number = performance.now()): void {
		this.#frameAt = now;
		if (peak === undefined) return;
		if (peak > silent || this.#heardAt === undefined) this.#heardAt = now;
		const last = this.#steps.at(-1);
		if (last && now - last.time < stepMs) last.peak = Math.max(last.peak, peak);
		else this.#steps = [...this.#steps.filter(({time}) => now - time < holdMs), {time: now, peak}];
	}

	/** Whether a frame has come lately. */
	isFed(now: number = performance.now()): boolean {
		return now - this.#frameAt < holdMs;
	}

	read(now: number = performance.now()): SoundStats['level'] {
		const newest = this.#steps.at(-1);
		if (!newest) return undefined;
		const peakSince = (since: number): number =>
			Math.max(0, ...this.#steps.map(({time, peak}) => (time > since ? peak : 0)));
		const held = peakSince(now - holdMs);
		return {
			// Sound comes in bursts over a slow link, so the level counts back from the last frame.
			...{nowDb: toDb(peakSince(Math.max(newest.time, now - 1000) - nowMs)), peakDb: toDb(held)},
			...{isClipping: held >= clipping, silentSeconds: Math.floor((now - this.#heardAt!) / 1000)},
		};
	}
}

import type {WireFormat} from '../../../../protocol/formats.js';

const lostAfterMs = 1000;
const longestPatienceMs = 30_000;
/** A slow stream may miss one frame, and be late with the next. */
const intervalsOfPatience = 2.5;

/** Decides when a window has no signal. It counts ticks, so a busy machine does not flash static into live video. */
export class SignalWatch {
	#silentMs = 0;
	#lastGapMs = 0;
	#intervalMs = 0;
	#hasHadFrame = false;

	get isLost(): boolean {
		return this.#silentMs > Math.min(Math.max(lostAfterMs, intervalsOfPatience * this.#intervalMs), longestPatienceMs);
	}

	/** Says that this much more time has passed with no frame. */
	wait(ms: number): void {
		this.#silentMs += ms;
	}

	/** Says that a good frame came. One long gap is an outage, and two in a row are the stream's pace. */
	feed({fpsN, fpsD}: WireFormat): void {
		const gapMs = this.#hasHadFrame ? this.#silentMs : 0;
		this.#intervalMs = Math.max(fpsN && (1000 * fpsD) / fpsN, Math.min(gapMs, this.#lastGapMs));
		this.#lastGapMs = gapMs;
		this.#silentMs = 0;
		this.#hasHadFrame = true;
	}
}

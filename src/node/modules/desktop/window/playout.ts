const windowMs = 10_000;
const longestLagMs = 2000;
const marginMs = 10;
/** Each change of the lag is heard as a gap or a skip, so a small gain is not taken. */
const worthwhileMs = 40;

/** How long after its capture a window shows a picture and plays its sound: as long as the slower of the two needs. */
export class Playout {
	lagMs = 0;
	#window = {startedAt: 0, neededMs: 0};

	/** Says that a frame could be presented no sooner than this long after its capture. */
	need(ms: number, now: number = performance.now()): void {
		const neededMs = Math.min(ms + marginMs, longestLagMs);
		const window = this.#window;
		window.neededMs = Math.max(window.neededMs, neededMs);
		if (neededMs - marginMs > this.lagMs) this.lagMs = neededMs;
		if (now - window.startedAt < windowMs) return;
		if (window.neededMs < this.lagMs - worthwhileMs) this.lagMs = window.neededMs;
		this.#window = {startedAt: now, neededMs};
	}
}

const keptSeconds = 10;
/** One stall makes frames late in two seconds at most. What comes in more is the way of the stream. */
const ignoredSeconds = 2;
const longestLagMs = 2000;
const marginMs = 10;
/** Each change of the lag is heard as a gap or a skip, so a small gain is not taken. */
const worthwhileMs = 40;

/** How long after their capture pictures and sound are presented: as long as the slower of the two needs. */
export class Playout {
	lagMs = 0;
	/** The most that was needed in each of the last seconds, the newest first. */
	#needs: number[] = [];
	#secondStartedAt = -Infinity;

	/** Says that a frame could be presented no sooner than this long after its capture. */
	need(ms: number, now: number = performance.now()): void {
		if (now - this.#secondStartedAt >= 1000) {
			this.#secondStartedAt = now;
			this.#needs = [ms, ...this.#needs].slice(0, keptSeconds);
		}

		this.#needs[0] = Math.max(this.#needs[0]!, ms);
		const highest = this.#needs.toSorted((a, b) => b - a).slice(0, ignoredSeconds + 1);
		const neededMs = Math.min(highest.at(-1)!, longestLagMs);
		// The second that has just begun may not have seen the slower of the two yet.
		const canShrink = this.#needs.length > highest.length && neededMs + marginMs < this.lagMs - worthwhileMs;
		if (neededMs > this.lagMs || canShrink) this.lagMs = neededMs + marginMs;
	}
}

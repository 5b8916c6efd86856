import {setTimeout as delay} from 'node:timers/promises';
import {clamp} from '../terminal/area.js';
import type {Terminal} from '../terminal/terminal.js';

/** How long a key's echo may wait behind picture bytes that are on their way to the terminal. */
const allowedLagMs = 40;
const budgets = {min: 1000, first: 4000, max: 1_000_000};
/** A terminal that has never answered is given this long, and then gets a slice at a fixed, modest pace. */
const silence = {patienceMs: 2000, sliceMs: 100};

/**
 * Sends the picture in slices, each after the terminal has confirmed the one before, and sizes them to the link.
 * Nothing else sees through the buffers of a pty and of SSH, which can hold many seconds of output.
 */
export class Pacer {
	/** The bytes in one slice. */
	budget = budgets.first;
	#emptyTripMs = Infinity;
	#hasAsked = false;
	#sending: Promise<void> | undefined;

	constructor(private readonly terminal: Terminal) {}

	/** Resolves when the terminal shows the screen's whole inset. */
	async flush(): Promise<void> {
		return (this.#sending ??= this.#send().finally(() => (this.#sending = undefined)));
	}

	async #send(): Promise<void> {
		for (let bytes; (bytes = this.terminal.screen.paintInset(this.budget)) > 0;) {
			const start = performance.now();
			if (!(await this.#confirmed())) continue;
			const tripMs = performance.now() - start;
			this.#emptyTripMs = Math.min(this.#emptyTripMs, tripMs);
			const lagMs = tripMs - this.#emptyTripMs;
			const fitting = (bytes * allowedLagMs) / Math.max(1, lagMs);
			const wanted = lagMs > allowedLagMs ? Math.min(this.budget, fitting) : Math.max(this.budget, fitting);
			this.budget = clamp(clamp(wanted, this.budget / 2, this.budget * 2), budgets.min, budgets.max);
			// An image cannot be sliced, so the link is left free for keys as long as the image took.
			if (bytes > 2 * this.budget) await delay(lagMs);
		}
	}

	/** Waits for the terminal's answer, and gives whether it came. */
	async #confirmed(): Promise<boolean> {
		const {terminal} = this;
		if (terminal.hasAnswered) await terminal.caughtUp();
		else if (this.#hasAsked) await delay(silence.sliceMs);
		else await Promise.race([terminal.caughtUp(), delay(silence.patienceMs)]);
		this.#hasAsked = true;
		return terminal.hasAnswered;
	}
}

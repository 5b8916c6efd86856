import {setTimeout as delay} from 'node:timers/promises';
import {clamp} from '../terminal/area.js';
import {sshBacklog} from '../terminal/ssh-backlog.js';
import type {Terminal} from '../terminal/terminal.js';

/** How long a key's echo may wait behind picture bytes that are on their way to the terminal. */
const allowedLagMs = 25;
const budgets = {min: 500, first: 4000, max: 1_000_000};
/** The fixed, modest pace for a terminal that has never answered. */
const unconfirmedSliceMs = 100;
/** Images inside tmux: the size of a slice, the fastest pace, and how often a busy link is looked at. */
const behindTmux = {sliceBytes: 32_000, bytesPerMs: 3000, lookAgainMs: 20};
const remeasureMs = 10_000;
/** Strips that take longer than a key may wait add up their excess, of which one hiccup counts only so much. */
const slowStrips = {allowedLagMs: 40, mostEachMs: 250, tooMuchMs: 1000};

/**
 * Sends the picture in slices, each after the terminal has confirmed the one before, and sizes them to the link.
 * Nothing else sees through the buffers of a pty and of SSH, which can hold many seconds of output.
 */
export class Pacer {
	/** The bytes in one slice. */
	#budget = budgets.first;
	#emptyTripMs = Infinity;
	#measuredAt = -Infinity;
	#excessMs = 0;
	#sending: Promise<void> | undefined;

	constructor(private readonly terminal: Terminal) {}

	/** Resolves when the terminal shows all of the screen's insets. */
	async flush(): Promise<void> {
		return (this.#sending ??= this.#send().finally(() => (this.#sending = undefined)));
	}

	async #send(): Promise<void> {
		const {terminal} = this;
		for (let bytes; (bytes = terminal.screen.paintInsets(this.#budget)) > 0;) {
			const {tmux, protocol} = terminal.graphics;
			if (tmux && protocol) {
				await this.#waitBehindTmux(bytes, tmux.sshConnection);
				continue;
			}

			if (!terminal.hasAnswered) {
				await Promise.race([terminal.caughtUp(), delay(unconfirmedSliceMs)]);
				continue;
			}

			const tripMs = await this.#roundTrip();
			if (performance.now() - this.#measuredAt > remeasureMs) {
				this.#emptyTripMs = await this.#roundTrip();
				this.#measuredAt = performance.now();
			}

			this.#emptyTripMs = Math.min(this.#emptyTripMs, tripMs);
			const lagMs = tripMs - this.#emptyTripMs;
			// A fast link far away would idle for most of each trip, so the lag may grow with the distance.
			const allowedMs = Math.max(allowedLagMs, this.#emptyTripMs / 2);
			const fitting = (bytes * allowedMs) / Math.max(1, lagMs);
			const wanted = lagMs > allowedMs ? Math.min(this.#budget, fitting) : Math.max(this.#budget, fitting);
			this.#budget = clamp(clamp(wanted, this.#budget / 2, this.#budget * 2), budgets.min, budgets.max);
			if (protocol === 'sixel' || protocol === 'iterm')
				this.#judgeStrip(lagMs - Math.max(allowedMs, slowStrips.allowedLagMs));
			// A strip of an image cannot be sliced, so the link is left free for keys as long as the strip took.
			if (bytes > 2 * this.#budget) await delay(lagMs);
		}
	}

	/** Text can be sliced as finely as any link needs. */
	#judgeStrip(excessMs: number): void {
		this.#excessMs = Math.max(0, this.#excessMs + Math.min(excessMs, slowStrips.mostEachMs));
		if (this.#excessMs < slowStrips.tooMuchMs) return;
		this.#excessMs = 0;
		this.terminal.giveUpImages();
	}

	/** tmux confirms at once, and queues images without limit. Only sshd's socket shows what the link has taken. */
	async #waitBehindTmux(bytes: number, sshConnection: string): Promise<void> {
		const {sliceBytes, bytesPerMs, lookAgainMs} = behindTmux;
		this.#budget = sliceBytes;
		await delay(bytes / bytesPerMs);
		// A connection that has died holds its bytes for minutes, and the user may have attached by another.
		const until = performance.now() + remeasureMs;
		while (performance.now() < until && (await sshBacklog(sshConnection)) > sliceBytes) await delay(lookAgainMs);
		if (performance.now() >= until) this.terminal.refresh();
	}

	async #roundTrip(): Promise<number> {
		const start = performance.now();
		await this.terminal.caughtUp();
		return performance.now() - start;
	}
}

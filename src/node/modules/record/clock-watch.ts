import fs from 'node:fs/promises';
import os from 'node:os';

/** Anything less is a clock being trimmed. */
const leastJumpMs = 60_000;
const lookEveryMs = 5000;
const mostJumps = 100;
const mostRemembered = 10_000;

/** This goes on through a suspend, as the wall clock does. */
const uptimeMs = (): number => 1000 * os.uptime();

/**
 * Keeps the age of this run's recordings true when the wall clock jumps, as on a Pi that finds its network after it has
 * started to record.
 */
export class ClockWatch {
	/** The uptime at which each file was closed. */
	readonly #closedAt = new Map<string, number>();
	#offsetMs = Date.now() - uptimeMs();
	/** Those forward, less what the clock has gone back since. */
	#jumps: Array<{atUptimeMs: number; ms: number}> = [];
	#timer: NodeJS.Timeout | undefined;
	#restamping: Promise<void> = Promise.resolve();

	constructor(private readonly onJump: (ms: number) => void) {}

	noteClosed(file: string): void {
		this.#closedAt.set(file, uptimeMs());
		if (this.#closedAt.size > mostRemembered) this.#closedAt.delete(this.#closedAt.keys().next().value!);
		this.#timer ??= setInterval(() => void this.look(), lookEveryMs).unref();
	}

	/** Orders this run's files, after 0 for those of earlier runs. */
	rankOf(file: string): number {
		return this.#closedAt.get(file) ?? 0;
	}

	/** After a jump forward nobody knows which time was right. Time mends that, or the next jump does. */
	isInDoubt(atMostMs: number): boolean {
		return this.#jumps.some(({atUptimeMs, ms}) => uptimeMs() - atUptimeMs < Math.min(ms, atMostMs));
	}

	/** Resolves when the files' times fit the clock as it is now. */
	async look(): Promise<void> {
		const jumpMs = Date.now() - uptimeMs() - this.#offsetMs;
		this.#offsetMs += jumpMs;
		if (Math.abs(jumpMs) >= leastJumpMs) {
			const last = this.#jumps.at(-1);
			if (jumpMs > 0) this.#jumps = [...this.#jumps.slice(-mostJumps), {atUptimeMs: uptimeMs(), ms: jumpMs}];
			else if (last) last.ms += jumpMs;
			this.onJump(jumpMs);
			this.#restamping = this.#restamping.then(async () => this.#restamp());
		}

		await this.#restamping;
	}

	async stop(): Promise<void> {
		clearInterval(this.#timer);
		if (this.#timer) await this.look();
	}

	async #restamp(): Promise<void> {
		for (const [file, closedAt] of this.#closedAt) {
			const time = new Date(this.#offsetMs + closedAt);
			await fs.lutimes(file, time, time).catch(() => this.#closedAt.delete(file));
		}
	}
}

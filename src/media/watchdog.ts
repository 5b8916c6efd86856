import type {WireFormat} from '../protocol/formats.js';

const tickMs = 500;
const firstFrameMs = 5000;
const longestWaitMs = 60_000;

/** Notices that a source has stopped giving frames. It counts ticks, so a busy node does not blame its camera. */
export class Watchdog {
	#timer: NodeJS.Timeout | undefined;
	#silentMs = 0;
	#framesSinceStart = 0;
	#usualGapMs = 0;
	/** Grows when a restart brings only one frame or none: an exposure of seconds looks just like a stall. */
	#patience = 1;

	constructor(
		private readonly stallMs: number,
		private readonly onStall: (reason: string) => void,
	) {}

	start(format: WireFormat | undefined): void {
		const intervalMs = format?.fpsN ? (1000 * format.fpsD) / format.fpsN : 0;
		this.#silentMs = 0;
		this.#framesSinceStart = 0;
		this.#timer = setInterval(() => {
			this.#silentMs += tickMs;
			const base = this.#framesSinceStart === 0 ? Math.max(firstFrameMs, this.stallMs) : this.stallMs;
			const limit = Math.max(base * this.#patience, 3 * intervalMs, 3 * this.#usualGapMs);
			if (this.#silentMs <= Math.min(limit, Math.max(longestWaitMs, this.stallMs))) return;
			if (this.#framesSinceStart < 2) this.#patience = Math.min(this.#patience * 2, 8);
			this.onStall(`no frame for over ${(this.#silentMs - tickMs) / 1000} s, so it is being restarted`);
		}, tickMs);
	}

	feed(): void {
		if (this.#framesSinceStart++ > 0) {
			this.#usualGapMs = this.#silentMs;
			this.#patience = 1;
		}

		this.#silentMs = 0;
	}

	stop(): void {
		clearInterval(this.#timer);
	}
}

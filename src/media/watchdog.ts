import {frameIntervalMs, type WireFormat} from '../protocol/formats.js';

const tickMs = 500;
const firstFrameMs = 5000;
/** A source that has hung needs a restart to recover, so patience with a run that gave nothing ends sooner. */
const longestStartMs = 60_000;
const longestGapMs = 300_000;

export type WatchdogListener = {
	/** Frames are overdue, so the source is not live. */
	late(reason: string): void;
	/** Frames are so long overdue that the source should be restarted. Absent if it cannot be. */
	stalled: ((reason: string) => void) | undefined;
};

/**
 * Notices that a source has stopped giving frames. An exposure of many seconds looks just like a stall, so each restart
 * that does not help doubles the wait for the next. It counts ticks, so a busy node does not blame its camera.
 */
export class Watchdog {
	#timer: NodeJS.Timeout | undefined;
	#statedIntervalMs = 0;
	#silentMs = 0;
	#hasFrame = false;
	#isLate = false;
	#isExcused = false;
	/** How long frames have come with no long gap. */
	#steadyMs = 0;
	#lastGapMs = 0;
	/** One long gap is an outage, and two in a row are the source's pace. */
	#paceMs = 0;
	/** The waits before a restart that this source has earned: for its first frame, and for a later frame. */
	#startPatienceMs = 0;
	#gapPatienceMs = 0;

	constructor(
		private readonly stallMs: number,
		private readonly listener: WatchdogListener,
	) {}

	/** Begins a run. The source may give frames or an excuse before `start`. */
	reset(): void {
		this.#silentMs = 0;
		this.#steadyMs = 0;
		this.#hasFrame = false;
		this.#isLate = false;
		this.#isExcused = false;
	}

	start(format: WireFormat | undefined): void {
		this.#statedIntervalMs = format ? frameIntervalMs(format) : 0;
		this.#timer = setInterval(() => this.#tick(), tickMs);
	}

	feed(): void {
		const gapMs = this.#silentMs;
		if (this.#hasFrame) {
			this.#paceMs = Math.min(gapMs, this.#lastGapMs);
			this.#steadyMs = gapMs > this.stallMs ? 0 : this.#steadyMs + gapMs;
			if (this.#steadyMs > this.stallMs) this.#gapPatienceMs = 0;
		} else {
			this.#startPatienceMs = Math.min(2 * gapMs, longestStartMs);
		}

		// The wait for the first frame counts too, since that was an exposure like any other.
		this.#lastGapMs = gapMs;
		this.#silentMs = 0;
		this.#hasFrame = true;
		this.#isLate = false;
		this.#isExcused = false;
	}

	/** The source has said why it is silent. That holds until its next frame. */
	excuse(): void {
		this.#isExcused = true;
	}

	stop(): void {
		clearInterval(this.#timer);
	}

	#tick(): void {
		if (this.#isExcused) return;
		const waitedMs = this.#silentMs;
		this.#silentMs += tickMs;
		const paceMs = Math.max(3 * this.#statedIntervalMs, Math.min(3 * this.#paceMs, longestGapMs));
		const dueMs = Math.max(this.stallMs, paceMs, this.#hasFrame ? 0 : firstFrameMs);
		if (this.#silentMs <= dueMs) return;

		const reason = `no frame for over ${waitedMs / 1000} s`;
		const patienceMs = this.#hasFrame
			? Math.max(this.#gapPatienceMs, Math.min(3 * this.#lastGapMs, longestGapMs))
			: Math.max(this.#startPatienceMs, 2 * this.stallMs);
		if (this.#silentMs > patienceMs && this.listener.stalled) {
			if (this.#hasFrame) this.#gapPatienceMs = Math.min(2 * waitedMs, longestGapMs);
			else this.#startPatienceMs = Math.min(2 * waitedMs, longestStartMs);
			this.stop();
			this.listener.stalled(reason);
		} else if (!this.#isLate) {
			this.#isLate = true;
			this.listener.late(reason);
		}
	}
}

import type {NodeEvents} from './events.js';

const firstReportMs = 1000;
const laterReportsMs = 60_000;

/** Logs the frames that a full queue loses: a second after the first, and then once a minute while losses go on. */
export class LossLog {
	#unreported = 0;
	#timer: NodeJS.Timeout | undefined;

	constructor(
		private readonly events: Pick<NodeEvents, 'warn'>,
		private readonly name: () => string,
		private readonly advice: string,
	) {}

	add(frames: number): void {
		this.#unreported += frames;
		this.#timer ??= setTimeout(() => this.#reportAndWait(), firstReportMs).unref();
	}

	close(): void {
		clearTimeout(this.#timer);
		this.#report();
	}

	#reportAndWait(): void {
		this.#timer = this.#unreported > 0 ? setTimeout(() => this.#reportAndWait(), laterReportsMs).unref() : undefined;
		this.#report();
	}

	#report(): void {
		const count = this.#unreported;
		this.#unreported = 0;
		if (count > 0)
			this.events.warn(
				`${this.name()} lost ${count} ${count === 1 ? 'frame' : 'frames'} to a full queue. ${this.advice}`,
			);
	}
}

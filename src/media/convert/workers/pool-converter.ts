import {sameFormat} from '../../../protocol/formats.js';
import {Frame, type StreamFormat} from '../../frame.js';
import type {Encoding} from '../../rendition.js';
import type {Converter, ConverterListener} from '../stage.js';
import type {Job, Outcome} from './job.js';
import {jobFor, poolSize, recycle, requestWorker, type Task} from './pool.js';

/** Converts frames that stand alone, several at a time, and delivers them in order. */
export class PoolConverter implements Converter {
	readonly #running: Array<{time: number; outcome?: Outcome}> = [];
	#waiting: {job: Job; time: number} | undefined;
	#hasAsked = false;
	#isClosed = false;
	#format: StreamFormat | undefined;

	constructor(
		private readonly encoding: Encoding,
		private readonly listener: ConverterListener,
	) {}

	push(frame: Frame): void {
		if (this.#isClosed) return;
		const displaced = this.#waiting;
		if (displaced) recycle(displaced.job.input);
		this.#waiting = {job: jobFor(frame, this.encoding), time: frame.time};
		this.#askForWorker();
		if (displaced) this.listener.drop('');
	}

	close(): void {
		this.#isClosed = true;
		this.#waiting = undefined;
	}

	#askForWorker(): void {
		// Frames that are done wait for earlier ones, so their number needs a bound too.
		if (!this.#waiting || this.#hasAsked || this.#running.length > poolSize) return;
		this.#hasAsked = true;
		requestWorker(() => this.#claim());
	}

	#claim(): Task | undefined {
		this.#hasAsked = false;
		if (!this.#waiting) return undefined;
		const {job, time} = this.#waiting;
		this.#waiting = undefined;
		const place: {time: number; outcome?: Outcome} = {time};
		this.#running.push(place);
		return {
			job,
			finish: outcome => {
				place.outcome = outcome;
				this.#deliver();
			},
		};
	}

	#deliver(): void {
		while (this.#running[0]?.outcome && !this.#isClosed) {
			const {time, outcome} = this.#running.shift() as {time: number; outcome: Outcome};
			if ('failure' in outcome) {
				this.listener.drop(outcome.failure);
			} else {
				if (!this.#format || !sameFormat(this.#format, outcome.format)) this.#format = outcome.format;
				this.listener.frame(new Frame(Buffer.from(outcome.output), this.#format, time));
			}
		}

		this.#askForWorker();
	}
}

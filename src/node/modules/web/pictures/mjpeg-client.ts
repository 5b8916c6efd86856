import {withoutSecrets} from '../../../../base/text/sanitize.js';
import {jpegSize} from '../../../../media/codecs/jpeg.js';
import {partHeader, partOf} from '../../../../media/containers/multipart.js';
import {Frame} from '../../../../media/frame.js';
import type {MemoryBudget} from '../../../../media/memory-budget.js';
import {Reader, type Sink} from '../../../../media/reader.js';
import type {Size} from '../../../../media/size.js';
import {awaitingFirstFrame, formatOf, type StreamStatus} from '../../../../media/status.js';
import type {FramePipe} from '../../../../net/frame-pipe.js';
import {placeholderOf} from './placeholder.js';

const placeholderEveryMs = 1000;
/** Programs take a stream's size from its first frame, so a camera that is only starting is waited for. */
const startingMs = 5000;

/** Sends one picture of an HTTP response: the newest frame whenever the client can take one, or else a placeholder. */
export class MjpegClient implements Sink {
	readonly reader: Reader;
	#pipe: FramePipe | undefined;
	#timer: NodeJS.Timeout | undefined;
	#awaySince = 0;
	#size: Size | undefined;
	#isSizeStale = true;
	#placeholder: {frame: Frame; header: Buffer} | undefined;

	/** @param headers Go before each part. */
	constructor(
		budget: MemoryBudget,
		private readonly headers: Buffer[] = [],
	) {
		this.reader = new Reader(this, budget);
	}

	connect(pipe: FramePipe): void {
		this.#pipe = pipe;
		pipe.add(this.reader);
		this.changed(this.reader.status);
	}

	/** The reader stays open, and keeps its source running. */
	disconnect(): void {
		this.#pipe?.remove(this.reader);
		this.#pipe = undefined;
		this.reader.queue.clear();
		this.changed(this.reader.status);
	}

	/** Shows why the picture cannot be had. */
	refuse(reason: string): void {
		this.reader.changed({state: 'closed', reason});
	}

	wantsNext(): boolean {
		return this.#pipe !== undefined;
	}

	isReady(): boolean {
		return this.#pipe?.isFree() ?? false;
	}

	write(frame: Frame): void {
		const headers = frame === this.#placeholder?.frame ? [...this.headers, this.#placeholder.header] : this.headers;
		// A sender need not announce its size, so that is read from a frame.
		if (this.#isSizeStale) this.#size = jpegSize(frame.data);
		this.#isSizeStale = false;
		this.#pipe!.send(this.reader, frame, headers.length > 0 ? [...headers, ...partOf(frame)] : partOf(frame));
	}

	changed({state}: StreamStatus): void {
		this.#isSizeStale = true;
		if (state === 'live' || !this.#pipe) {
			clearInterval(this.#timer);
			this.#timer = undefined;
		} else if (!this.#timer) {
			this.#awaySince = performance.now();
			this.#timer = setInterval(() => void this.#showPlaceholder(), placeholderEveryMs).unref();
		}
	}

	async #showPlaceholder(): Promise<void> {
		if (!this.reader.status.reason && performance.now() - this.#awaySince < startingMs) return;
		const format = formatOf(this.reader.status);
		const picture = await placeholderOf(this.#size ?? (format?.width ? format : undefined));
		const {state, reason} = this.reader.status;
		if (!picture || state === 'live') return;
		const frame = new Frame(picture.data, picture.track);
		this.#placeholder = {frame, header: partHeader('X-Problem', withoutSecrets(reason || awaitingFirstFrame))};
		this.reader.push(frame);
	}
}

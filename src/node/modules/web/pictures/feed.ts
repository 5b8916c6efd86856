import {jpegSize} from '../../../../media/codecs/jpeg.js';
import {Frame} from '../../../../media/frame.js';
import type {Size} from '../../../../media/size.js';
import {Stream, type Output, type StreamStatus} from '../../../../media/stream.js';

/** An HTTP client. One that streams is shown a placeholder while there are no frames. */
export type Viewer = Output & {showPlaceholder?: (frame: Frame, reason: string) => void};

const placeholderEveryMs = 1000;
/** Programs take a stream's size from its first frame, so a camera that is only starting is waited for. */
const startingMs = 5000;

/** One picture in one shape, and the clients that watch it. */
export class Feed implements Output {
	readonly #stream = new Stream();
	readonly #viewers = new Set<Viewer>();
	#timer: NodeJS.Timeout | undefined;
	#awaySince = 0;
	#size: Size | undefined;
	#placeholder: {size: Size | undefined; frame: Promise<Frame | undefined>} | undefined;
	#isSizeStale = true;

	constructor() {
		this.changed(this.#stream.status);
	}

	/** Adds a viewer, and gives the function that removes it. */
	attach(viewer: Viewer): () => void {
		const detach = this.#stream.attach(viewer);
		this.#viewers.add(viewer);
		return () => {
			detach();
			this.#viewers.delete(viewer);
		};
	}

	write(frame: Frame): void {
		// A sender need not announce its size, so it is read from a frame.
		if (this.#isSizeStale) this.#size = jpegSize(frame.data);
		this.#isSizeStale = false;
		this.#stream.write(frame);
	}

	changed(status: StreamStatus): void {
		this.#isSizeStale = true;
		this.#stream.changed(status);
		if (status.state === 'live') return this.close();
		if (!this.#timer) this.#awaySince = performance.now();
		this.#timer ??= setInterval(() => void this.#showPlaceholder(), placeholderEveryMs).unref();
	}

	isReady(): boolean {
		return this.#stream.isReady();
	}

	close(): void {
		clearInterval(this.#timer);
		this.#timer = undefined;
	}

	async #showPlaceholder(): Promise<void> {
		const isStarting = !this.#stream.status.reason && performance.now() - this.#awaySince < startingMs;
		if (isStarting || ![...this.#viewers].some(viewer => viewer.showPlaceholder)) return;
		const size = this.#size;
		if (!this.#placeholder || this.#placeholder.size !== size) this.#placeholder = {size, frame: placeholderOf(size)};
		const picture = await this.#placeholder.frame;
		const {state, reason} = this.#stream.status;
		if (!picture || state === 'live') return;
		const frame = new Frame(picture.data, picture.format);
		for (const viewer of this.#viewers) viewer.showPlaceholder?.(frame, reason || 'no frames yet');
	}
}

/** Where no JPEG encoder loads, clients keep their last picture instead. */
async function placeholderOf(size: Size | undefined): Promise<Frame | undefined> {
	const {drawPlaceholder} = await import('./placeholder.js');
	return drawPlaceholder(size).catch(() => undefined);
}

import {reasonOf} from '../../base/errors.js';
import type {Session} from '../../controller/session.js';
import {subscribe, type Subscription} from '../../controller/subscription.js';
import {Codec, describeFormat} from '../../protocol/formats.js';

/** What a feed tells its owner. */
export type FeedListener = {
	frame: (jpeg: Uint8Array) => void;
	/** The source's own format, and why no frames come if none do. */
	status: (format: string, problem: string) => void;
};

/** Enough to judge focus by, at about a tenth of the bytes of a 1080p frame. The node sends one and waits. */
const thinned = {codec: Codec.mjpeg, width: 640, height: 480, quality: 70, window: 1};
/** The cursor must rest this long, so that passing over cameras opens none of them. */
const restMs = 120;
const retryMs = 1000;
const minIntervalMs = 80;

/** Thinned frames of one stream or device, each sent when the one before is done with. It heals by itself. */
export class Feed {
	#subscription: Subscription | undefined;
	#timer: NodeJS.Timeout | undefined;
	#askedAt = 0;
	#isOwed = false;
	#isClosed = false;

	constructor(
		private readonly session: Session,
		private readonly source: number | string,
		private readonly listener: FeedListener,
	) {
		this.#after(restMs, () => void this.#open());
	}

	/** Lets the node send the next frame, if the last one has come. */
	next(): void {
		const subscription = this.#subscription;
		if (!this.#isOwed || !subscription) return;
		this.#isOwed = false;
		this.#after(this.#askedAt + minIntervalMs - performance.now(), () => {
			this.#askedAt = performance.now();
			subscription.acknowledge();
		});
	}

	close(): void {
		this.#isClosed = true;
		clearTimeout(this.#timer);
		this.#subscription?.close();
	}

	#after(ms: number, step: () => void): void {
		clearTimeout(this.#timer);
		if (!this.#isClosed) this.#timer = setTimeout(step, Math.max(0, ms));
	}

	#fail(reason: string): void {
		if (this.#isClosed) return;
		this.#subscription = undefined;
		this.#isOwed = false;
		this.listener.status('', reason);
		this.#after(retryMs, () => void this.#open());
	}

	async #open(): Promise<void> {
		const {listener} = this;
		try {
			this.#subscription = await subscribe(this.session, this.source, thinned, {
				frame: ({data}) => {
					this.#isOwed = true;
					if (!this.#isClosed) listener.frame(new Uint8Array(data));
				},
				status: ({state, reason, sourceFormat}) => {
					if (this.#isClosed) return;
					listener.status(sourceFormat ? describeFormat(sourceFormat) : '', state === 'live' ? '' : reason);
				},
				ended: reason => this.#fail(reason),
			});
			if (this.#isClosed) this.#subscription.close();
			else this.next();
		} catch (error) {
			this.#fail(reasonOf(error));
		}
	}
}

import {RemoteSource} from '../../controller/remote-source.js';
import type {Session} from '../../controller/session.js';
import type {Frame} from '../../media/frame.js';
import {MemoryBudget} from '../../media/memory-budget.js';
import {renditionKey, type Rendition} from '../../media/rendition.js';
import {SourceStream} from '../../media/source-stream.js';
import type {WireFormat} from '../../protocol/formats.js';

/** A stream's id or a device's id, and the node that has it. */
export type Target = {session: Session; source: number | string};

export type FeedListener = {
	/** The node sends no other frame until `next` is called. */
	frame(frame: Frame, rendition: Rendition): void;
	/** Why there are no frames, or nothing. */
	problem(reason: string): void;
	source: (format: WireFormat | undefined, fps: number | undefined) => void;
};

type Subscription = {rendition: Rendition; source: RemoteSource; stream: SourceStream; hasAnswered: boolean};

/** One source's frames, one at a time, in a rendition that can change. */
export class Feed {
	#wanted: Rendition | undefined;
	#current: Subscription | undefined;
	/** It keeps the camera and its decoder running until the current subscription has taken over. */
	#replaced: Subscription | undefined;
	/** Set while the node waits for `next`. */
	#owed: Subscription | undefined;
	#askedAt = 0;
	#timer: NodeJS.Timeout | undefined;

	constructor(
		private readonly target: Target,
		private readonly listener: FeedListener,
	) {}

	/** Each rendition gives a frame before the next is asked for, so that a dragged loupe keeps moving. */
	ask(rendition: Rendition): void {
		this.#wanted = rendition;
		const current = this.#current;
		if (current && (!current.hasAnswered || renditionKey(current.rendition) === renditionKey(rendition))) return;
		clearTimeout(this.#timer);
		this.#replaced = current;
		this.#current = this.#subscribe(rendition);
	}

	/** Lets the node send the next frame, no sooner than this long after it was last let. */
	next(intervalMs: number): void {
		const owed = this.#owed;
		this.#owed = undefined;
		if (!owed || owed !== this.#current) return;
		const acknowledge = (): void => {
			this.#askedAt = performance.now();
			owed.source.acknowledge();
		};

		this.#timer = setTimeout(acknowledge, Math.max(0, this.#askedAt + intervalMs - performance.now()));
	}

	close(): void {
		clearTimeout(this.#timer);
		for (const each of [this.#replaced, this.#current]) void each?.stream.retire();
		this.#replaced = this.#current = this.#wanted = undefined;
	}

	#subscribe(rendition: Rendition): Subscription {
		const {session, source: subject} = this.target;
		const whileCurrent =
			<T extends unknown[]>(step: (...values: T) => void) =>
			(...values: T): void =>
				void (this.#current?.source === source && step(...values));
		const onSource = whileCurrent(this.listener.source);
		const source: RemoteSource = new RemoteSource(session, {subject, rendition, window: 1, onSource});
		const {reconciler} = session.options;
		const stream = new SourceStream(source, {reconciler, budget: new MemoryBudget(Infinity), stallMs: Infinity});
		const subscription = {rendition, source, stream, hasAnswered: false};
		stream.claims.add({});
		stream.read({
			write: whileCurrent((frame: Frame) => {
				this.#owed = subscription;
				this.listener.frame(frame, rendition);
				this.#takeOver(subscription);
			}),
			changed: whileCurrent(({state, reason}) => {
				const problem = state === 'live' ? '' : reason;
				this.listener.problem(problem);
				if (problem) this.#takeOver(subscription);
			}),
		});
		return subscription;
	}

	#takeOver(subscription: Subscription): void {
		subscription.hasAnswered = true;
		void this.#replaced?.stream.retire();
		this.#replaced = undefined;
		if (this.#wanted) this.ask(this.#wanted);
	}
}

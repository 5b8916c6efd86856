import {setTimeout as delay} from 'node:timers/promises';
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
	sourceFormat(format: WireFormat | undefined): void;
};

type Subscription = {rendition: Rendition; source: RemoteSource; stream: SourceStream; hasAnswered: boolean};

/** A node reports a silent source itself. After this long with no word, and as long again for an answer, it has hung. */
const silenceMs = 2500;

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
	#problem = '';
	readonly #silence = setTimeout(() => void this.#checkNode(), silenceMs).unref();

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
		clearTimeout(this.#silence);
		clearTimeout(this.#timer);
		for (const each of [this.#replaced, this.#current]) void each?.stream.retire();
		this.#replaced = this.#current = this.#wanted = undefined;
	}

	#subscribe(rendition: Rendition): Subscription {
		const {session, source: subject} = this.target;
		const whileCurrent =
			<T>(step: (value: T) => void) =>
			(value: T): void =>
				void (this.#current?.source === source && step(value));
		const onSourceFormat = whileCurrent((format: WireFormat | undefined) => this.listener.sourceFormat(format));
		const source: RemoteSource = new RemoteSource(session, {subject, rendition, window: 1, onSourceFormat});
		const {reconciler} = session.options;
		const stream = new SourceStream(source, {reconciler, budget: new MemoryBudget(Infinity), stallMs: Infinity});
		const subscription = {rendition, source, stream, hasAnswered: false};
		stream.claims.add({});
		stream.read({
			write: whileCurrent((frame: Frame) => {
				this.#owed = subscription;
				this.#problem = '';
				this.#silence.refresh();
				this.listener.frame(frame, rendition);
				this.#takeOver(subscription);
			}),
			changed: whileCurrent(({state, reason}) => {
				const problem = state === 'live' ? '' : reason;
				this.#problem = problem;
				this.listener.problem(problem);
				if (problem) this.#takeOver(subscription);
			}),
		});
		return subscription;
	}

	async #checkNode(): Promise<void> {
		const {session} = this.target;
		if (!this.#problem && !this.#owed) {
			const answer = session.request('getState', {}).catch(() => true);
			const hasAnswered = await Promise.race([answer, delay(silenceMs, false, {ref: false})]);
			if (!hasAnswered && this.#current && !this.#owed) this.listener.problem(`${session.name} does not answer`);
		}

		if (this.#current) this.#silence.refresh();
	}

	#takeOver(subscription: Subscription): void {
		subscription.hasAnswered = true;
		void this.#replaced?.stream.retire();
		this.#replaced = undefined;
		if (this.#wanted) this.ask(this.#wanted);
	}
}

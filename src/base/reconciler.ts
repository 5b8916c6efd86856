import type {Progress, ResourceReport} from '../protocol/state.js';
import {reasonOf} from './errors.js';

/** How long a failed step waits before it is tried again. */
export const retryMs = 500;

export type Transition<State> = {
	from: State;
	to: State;
	/** What it waits for, if it cannot run yet. This is how one resource depends on another. */
	blockedBy?: () => string | undefined;
	/** The signal aborts when the resource is retired, so that a slow step need not be waited out. */
	run: (signal: AbortSignal) => Promise<void> | void;
};

export type ResourceGraph<State> = {
	name: string;
	/** The state it starts in, and returns to when it is retired. */
	rest: NoInfer<State>;
	wanted: () => NoInfer<State>;
	transitions: Array<Transition<State>>;
	/** What is wrong even in the wanted state, such as a source that gives no frames. Until that ends, it is not `stable`. */
	trouble?: () => string | undefined;
	/** For a step that is too costly to try twice a second. */
	retryMs?: () => number;
	/** Of those with this name that say so, only one is reported. */
	isListedOnce?: boolean;
};

/** What a resource needs from the reconciler that drives it. */
export type Driver = {
	moved(): void;
	failed(resource: string, reason: string): void;
};

/** A graph of states that moves, one step at a time, along the shortest path to the state that is wanted. */
export class Resource<State extends string = string> {
	state: State;
	#failure = '';
	#retryAt = 0;
	#forcedAt = -Infinity;
	#lastWanted: State | undefined;
	#running: {abort: AbortController; forced?: State} | undefined;
	#retirement: {done: Promise<void>; resolve: () => void} | undefined;

	constructor(
		readonly graph: ResourceGraph<State>,
		private readonly driver: Driver,
	) {
		this.state = graph.rest;
	}

	get wanted(): State {
		return this.#retirement ? this.graph.rest : this.graph.wanted();
	}

	/** Why it is not where it should be, or nothing. */
	get problem(): string {
		const {wanted} = this;
		if (this.state === wanted) return '';
		return (this.#running ? undefined : this.#firstStep(wanted)?.blockedBy?.()) ?? this.#failure;
	}

	/** Reports an outside event that has put it in another state: a closed socket, a pulled cable. */
	force(state: State, reason: string): void {
		const now = performance.now();
		// The first loss is repaired at once, and one that keeps coming back at the retry rate.
		this.#retryAt = Math.max(this.#retryAt, Math.min(this.#forcedAt, now) + retryMs);
		this.#forcedAt = Math.max(now, this.#retryAt);
		if (this.#running) this.#running.forced = state;
		else this.state = state;
		this.#fail(reason);
		this.driver.moved();
	}

	/** Says that what made the last step fail may have been put right. */
	retryNow(): void {
		this.#retryAt = 0;
		this.driver.moved();
	}

	/** Brings it back to rest for good. */
	async retire(): Promise<void> {
		if (!this.#retirement) {
			let resolve!: () => void;
			const done = new Promise<void>(settle => (resolve = settle));
			this.#retirement = {done, resolve};
			this.#running?.abort.abort();
			this.driver.moved();
		}

		return this.#retirement.done;
	}

	/** Starts the next step, if one is due. Gives when to look again, or `gone` once it has retired. */
	advance(now: number): number | 'gone' {
		if (this.#running) return Infinity;
		const {wanted} = this;
		if (wanted !== this.#lastWanted && (this.#retirement || !this.#failure)) this.#retryAt = 0;
		this.#lastWanted = wanted;
		if (this.state === wanted && now >= this.#retryAt) this.#failure = '';
		const step = this.#firstStep(wanted);
		if (!step && this.#retirement) {
			this.#retirement.resolve();
			return 'gone';
		}

		if (!step || step.blockedBy?.() !== undefined) return Infinity;
		if (now < this.#retryAt) return this.#retryAt;
		void this.#take(step);
		return Infinity;
	}

	report(): ResourceReport {
		const {wanted, state: current} = this;
		const step = this.#firstStep(wanted);
		const trouble = (this.#retirement ? undefined : this.graph.trouble?.()) ?? '';
		let progress: Progress = 'working';
		if (!this.#running && current === wanted) progress = trouble ? 'blocked' : 'stable';
		else if (!this.#running && !step) progress = 'no-path';
		else if (!this.#running && step?.blockedBy?.() !== undefined) progress = 'blocked';
		return {name: this.graph.name, wanted, current, progress, reason: this.problem || trouble};
	}

	async #take(step: Transition<State>): Promise<void> {
		const running: {abort: AbortController; forced?: State} = {abort: new AbortController()};
		this.#running = running;
		try {
			await step.run(running.abort.signal);
			this.state = running.forced ?? step.to;
			if (this.state === this.wanted && !running.forced) this.#failure = '';
		} catch (error) {
			this.state = running.forced ?? this.state;
			this.#retryAt = performance.now() + (this.graph.retryMs?.() ?? retryMs);
			if (!running.abort.signal.aborted) this.#fail(reasonOf(error));
		}

		this.#running = undefined;
		this.driver.moved();
	}

	#fail(reason: string): void {
		if (reason && reason !== this.#failure && !this.#retirement) this.driver.failed(this.graph.name, reason);
		this.#failure = reason;
	}

	/** The first step of the shortest path, by breadth-first search. */
	#firstStep(goal: State): Transition<State> | undefined {
		if (goal === this.state) return undefined;
		const reached = new Map<State, Transition<State> | undefined>([[this.state, undefined]]);
		for (const [state, first] of reached) {
			for (const transition of this.graph.transitions) {
				if (transition.from === state && !reached.has(transition.to)) reached.set(transition.to, first ?? transition);
			}
		}

		return reached.get(goal);
	}
}

type Driven = Pick<Resource, 'advance' | 'report'> & {graph: {name: string; isListedOnce?: boolean}};

/** Moves every resource toward what is wanted of it, on each event and every 500 ms. It also does their retrying. */
export class Reconciler {
	readonly #resources = new Set<Driven>();
	readonly #driver: Driver;
	#timer: NodeJS.Timeout | undefined;
	#isPoked = false;

	constructor(observer: Driver) {
		this.#driver = {
			failed: (resource, reason) => observer.failed(resource, reason),
			moved: () => {
				this.poke();
				observer.moved();
			},
		};
	}

	/** Starts driving a resource. It is dropped once it has retired. */
	add<State extends string>(graph: ResourceGraph<State>): Resource<State> {
		const resource = new Resource(graph, this.#driver);
		this.#resources.add(resource);
		this.#driver.moved();
		return resource;
	}

	/** Says that what is wanted, or what blocks it, may have changed. */
	poke(): void {
		if (this.#isPoked) return;
		this.#isPoked = true;
		setImmediate(() => this.#pass());
	}

	report(): ResourceReport[] {
		const listed = new Set<string>();
		return [...this.#resources]
			.filter(({graph: {name, isListedOnce}}) => !isListedOnce || (!listed.has(name) && listed.add(name)))
			.map(resource => resource.report());
	}

	#pass(): void {
		this.#isPoked = false;
		clearTimeout(this.#timer);
		const now = performance.now();
		let next = now + retryMs;
		for (const resource of this.#resources) {
			const due = resource.advance(now);
			if (due === 'gone') this.#resources.delete(resource);
			else next = Math.min(next, due);
		}

		if (this.#resources.size > 0) this.#timer = setTimeout(() => this.#pass(), Math.ceil(next - now));
	}
}

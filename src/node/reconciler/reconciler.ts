import type {ResourceReport} from '../../protocol/state.js';
import {Resource, retryMs, type Driver, type ResourceGraph} from './resource.js';

type Driven = Pick<Resource, 'advance' | 'report'>;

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
		return [...this.#resources].map(resource => resource.report());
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

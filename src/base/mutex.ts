/** Runs asynchronous jobs one at a time, in the order given. */
export class Mutex {
	#last: Promise<unknown> = Promise.resolve();

	async run<T>(job: () => Promise<T>): Promise<T> {
		const result = this.#last.then(job);
		this.#last = result.catch(() => undefined);
		return result;
	}
}

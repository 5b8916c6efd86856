import type {Frame} from './frame.js';

type Holder = {readonly bytes: number; readonly length: number; shed(): void};

/** The limit on what all of a node's queues hold together. A frame that several share counts once. */
export class MemoryBudget {
	bytes = 0;
	readonly #holdCounts = new Map<Frame, number>();
	readonly #holders = new Set<Holder>();

	constructor(private readonly limit: number) {}

	hold(frame: Frame, holder: Holder): void {
		const count = this.#holdCounts.get(frame) ?? 0;
		if (count === 0) this.bytes += frame.data.length;
		this.#holdCounts.set(frame, count + 1);
		this.#holders.add(holder);
	}

	release(frame: Frame, holder: Holder): void {
		const count = this.#holdCounts.get(frame)! - 1;
		if (count > 0) {
			this.#holdCounts.set(frame, count);
		} else {
			this.#holdCounts.delete(frame);
			this.bytes -= frame.data.length;
		}

		if (holder.length === 0) this.#holders.delete(holder);
	}

	/** Takes frames from the fullest queue, so that a stalled output costs a healthy one nothing. */
	enforce(): void {
		while (this.bytes > this.limit) {
			[...this.#holders].reduce((fullest, holder) => (holder.bytes > fullest.bytes ? holder : fullest)).shed();
		}
	}
}

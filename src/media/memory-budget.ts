import type {Frame} from './frame.js';

type Holder = {readonly bytes: number; readonly length: number; shed(): void};

/** The limit on what all of a node's queues hold together. A frame that several share counts once. */
export class MemoryBudget {
	bytes = 0;
	#pinnedBytes = 0;
	readonly #holdCounts = new Map<Frame, number>();
	readonly #pinCounts = new Map<Frame, number>();
	readonly #holders = new Set<Holder>();

	constructor(readonly limit: number) {}

	/** Pinned frames cannot be taken away, so they get no more than half. */
	get hasRoomToPin(): boolean {
		return this.#pinnedBytes < this.limit / 2;
	}

	hold(frame: Frame, holder: Holder): void {
		this.bytes += count(this.#holdCounts, frame, 1);
		this.#holders.add(holder);
	}

	release(frame: Frame, holder: Holder): void {
		this.bytes += count(this.#holdCounts, frame, -1);
		if (holder.length === 0) this.#holders.delete(holder);
	}

	/** Counts a frame that was sent and may have to be sent again, or with -1 stops counting it. */
	pin(frame: Frame, change: 1 | -1): void {
		this.bytes += count(this.#holdCounts, frame, change);
		this.#pinnedBytes += count(this.#pinCounts, frame, change);
	}

	/** Takes frames from the fullest queue, so that a stalled output costs a healthy one nothing. */
	enforce(): void {
		while (this.bytes > this.limit && this.#holders.size > 0) {
			[...this.#holders].reduce((fullest, holder) => (holder.bytes > fullest.bytes ? holder : fullest)).shed();
		}
	}
}

/** Changes a frame's count, and gives the change in the bytes of the frames that have any. */
function count(counts: Map<Frame, number>, frame: Frame, change: 1 | -1): number {
	const before = counts.get(frame) ?? 0;
	if (before + change > 0) counts.set(frame, before + change);
	else counts.delete(frame);
	return before === 0 || before + change === 0 ? change * frame.data.length : 0;
}

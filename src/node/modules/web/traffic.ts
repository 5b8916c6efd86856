import type {FrameLane} from '../../../net/frame-lane.js';

type Totals = {frames: number; bytes: number; drops: number; queuedFrames: number};

/** The counts of an HTTP server. Frames are counted by their lanes, so sending one costs nothing here. */
export class Traffic {
	clients = 0;
	snapshots = 0;
	/** How many requests were refused, by HTTP status. */
	readonly refusals = new Map<number, number>();
	readonly #lanes = new Set<FrameLane>();
	readonly #ended: Totals = {frames: 0, bytes: 0, drops: 0, queuedFrames: 0};

	countRefusal(status: number): void {
		this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
	}

	add(lane: FrameLane): void {
		this.#lanes.add(lane);
	}

	/** Keeps the counts of a lane that has closed. */
	remove(lane: FrameLane): void {
		if (this.#lanes.delete(lane)) addTo(this.#ended, lane);
	}

	/** All that streaming clients have been sent, or have skipped. */
	totals(): Totals {
		return [...this.#lanes].reduce(addTo, {...this.#ended});
	}
}

function addTo(totals: Totals, lane: FrameLane): Totals {
	const report = lane.report();
	for (const key of Object.keys(totals) as Array<keyof Totals>) totals[key] += report[key];
	return totals;
}

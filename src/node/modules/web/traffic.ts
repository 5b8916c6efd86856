import type {Reader} from '../../../media/reader.js';

type Totals = {frames: number; bytes: number; drops: number; queuedFrames: number};

/** The counts of an HTTP server. Frames are counted by their readers, so sending one costs nothing here. */
export class Traffic {
	clients = 0;
	snapshots = 0;
	/** How many requests were refused, by HTTP status. */
	readonly refusals = new Map<number, number>();
	readonly #readers = new Set<Reader>();
	readonly #ended: Totals = {frames: 0, bytes: 0, drops: 0, queuedFrames: 0};

	countRefusal(status: number): void {
		this.refusals.set(status, (this.refusals.get(status) ?? 0) + 1);
	}

	add(reader: Reader): void {
		this.#readers.add(reader);
	}

	/** Keeps the counts of a reader that has closed. */
	remove(reader: Reader): void {
		if (this.#readers.delete(reader)) addTo(this.#ended, reader);
	}

	/** All that streaming clients have been sent, or have skipped. */
	totals(): Totals {
		return [...this.#readers].reduce(addTo, {...this.#ended});
	}
}

function addTo(totals: Totals, reader: Reader): Totals {
	const report = reader.counts();
	for (const key of Object.keys(totals) as Array<keyof Totals>) totals[key] += report[key];
	return totals;
}

/** How long a feed waits for the START that is to use it. */
const unusedFeedMs = 5000;

/** The streams whose feed was just asked for. Such a feed must outlast its present users, until a task takes it up. */
export class FeedReservations {
	readonly #timers = new Map<number, NodeJS.Timeout>();

	constructor(private readonly lapsed: (streamId: number) => void) {}

	has(streamId: number): boolean {
		return this.#timers.has(streamId);
	}

	add(streamId: number): void {
		this.delete(streamId);
		this.#timers.set(streamId, setTimeout(() => this.lapsed(streamId), unusedFeedMs).unref());
	}

	delete(streamId: number): void {
		clearTimeout(this.#timers.get(streamId));
		this.#timers.delete(streamId);
	}
}

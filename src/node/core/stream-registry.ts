import {attachAs, type Rendition} from '../../media/conversion.js';
import type {Output, Stream} from '../../media/stream.js';
import type {StreamStats} from '../../protocol/state.js';
import {refused} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';
import {Slot, type Sender} from './numbered-stream.js';

/** A node's numbered streams. Each exists while something feeds it or waits for it. */
export class Hub {
	readonly #slots = new Map<number, Slot>();

	constructor(
		private readonly maxStreams: number,
		private readonly events: NodeEvents,
	) {}

	/** Adds an output to a stream, which need not exist yet. Gives the function that removes it. */
	attach(streamId: number, output: Output, rendition?: Rendition): () => void {
		const slot = this.#slot(streamId);
		const detach = rendition ? attachAs(slot.stream, rendition, output) : slot.stream.attach(output);
		this.events.emit('demand');
		return () => {
			detach();
			this.#prune(slot);
			this.events.emit('demand');
		};
	}

	/** Feeds a stream from an ingest on this node, whenever no sender does. Gives the function that ends that. */
	feedLocally(streamId: number, feed: Stream): () => void {
		const slot = this.#slot(streamId);
		slot.setLocalFeed(feed);
		return () => {
			slot.clearLocalFeed(feed);
			this.#prune(slot);
		};
	}

	/** Makes this the stream's sender. Throws while another is still delivering. */
	claim(streamId: number, sender: Sender): Slot {
		const slot = this.#slot(streamId);
		slot.claim(sender);
		return slot;
	}

	/** Where a stream arrives from, for the reports of its outputs. */
	originOf(streamId: number): string {
		return this.#slots.get(streamId)?.senderName ?? '';
	}

	/** The streams that arrive from senders. */
	flows(): StreamStats[] {
		return [...this.#slots.values()].flatMap(slot => slot.report() ?? []);
	}

	/** Throws if there is no room for this stream. */
	checkRoom(streamId: number): void {
		if (!this.#slots.has(streamId) && this.#slots.size >= this.maxStreams) {
			throw refused(`this node has ${this.maxStreams} streams, which is its limit. Stop one, or raise limits.streams.`);
		}
	}

	#slot(streamId: number): Slot {
		this.checkRoom(streamId);
		const slot: Slot = this.#slots.get(streamId) ?? new Slot(streamId, this.events, () => this.#prune(slot));
		this.#slots.set(streamId, slot);
		return slot;
	}

	#prune(slot: Slot): void {
		if (slot.isUnused && this.#slots.get(slot.streamId) === slot) this.#slots.delete(slot.streamId);
	}
}

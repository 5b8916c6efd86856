import type {MemoryBudget} from '../../../media/memory-budget.js';
import type {SoundFrame} from '../../../media/sound/frame.js';
import type {SoundNews} from '../../../media/sound/news.js';
import {soundPriority, SoundReader, type SoundSink} from '../../../media/sound/reader.js';
import type {Connection} from '../../../net/connection.js';
import {wrapSound} from '../../../net/sound-messages.js';

/** Sends live sound beside a stream's video. On the connection it goes ahead of every picture that waits. */
export class SoundSender implements SoundSink {
	readonly reader: SoundReader;
	#connection: Connection | undefined;
	#told: Pick<SoundReader, 'track' | 'problem'> | undefined;

	constructor(
		budget: MemoryBudget,
		private readonly channel: number,
		isForPeer: boolean,
	) {
		this.reader = new SoundReader(this, budget, {isForPeer});
	}

	/** Sends over this connection from now on, or over none. */
	connect(connection: Connection | undefined): void {
		if (connection === this.#connection) return;
		this.#connection?.pipe.remove(this.reader);
		this.#connection = connection;
		this.#told = undefined;
		this.reader.queue.clear();
		connection?.pipe.add(this.reader, soundPriority);
		this.changed();
	}

	isReady(): boolean {
		return this.#connection?.pipe.isFree() ?? true;
	}

	write(frame: SoundFrame): void {
		const connection = this.#connection;
		connection?.pipe.send(this.reader, frame, this.#wrap(connection, {frame}));
	}

	/** A stream that has no sound gets no message. */
	changed(): void {
		const {track, problem} = this.reader;
		const connection = this.#connection;
		if (!connection || (track === this.#told?.track && problem === (this.#told?.problem ?? ''))) return;
		this.#told = {track, problem};
		// A frame that waits would tell the receiver that all is well again.
		if (problem || !track) this.reader.queue.clear();
		for (const part of this.#wrap(connection, this.#told)) connection.send(part);
	}

	#wrap({clock}: Connection, news: SoundNews): Buffer[] {
		return wrapSound(clock, this.channel, {...news, isPrivate: this.reader.status.isPrivate});
	}
}

import {formatOf, type StreamStatus} from '../../../media/status.js';
import {encodeRequest} from '../../../protocol/commands.js';
import {sameFormat, type WireFormat} from '../../../protocol/formats.js';
import {encodeLogEntry} from '../../../protocol/message-log.js';
import {encodeMessage, StreamEvent} from '../../../protocol/messages.js';

const maxWaitingEntries = 1000;

/** The entries that wait for a recording's log: requests to the node, and what happens to the stream. */
export class StreamJournal {
	#entries: Buffer[] = [];
	#format: WireFormat | undefined;
	#isInterrupted = false;

	constructor(private readonly streamId: number) {}

	add(message: Buffer): void {
		if (this.#entries.push(encodeLogEntry(Date.now(), message)) > maxWaitingEntries) this.#entries.shift();
	}

	/** Logs a change as the message that carries it on the wire, whether or not the stream came over one. */
	follow(status: StreamStatus): void {
		const [{state}, format] = [status, formatOf(status)];
		const {streamId} = this;
		if (format && !(this.#format && sameFormat(format, this.#format))) {
			this.add(encodeRequest(0, 'streamOpen', {...format, streamId, mode: format}));
		}

		if (state === 'closed' && this.#format) this.add(encodeRequest(0, 'streamClose', {streamId}));
		if (state === (this.#isInterrupted ? 'live' : 'interrupted')) {
			this.#isInterrupted = !this.#isInterrupted;
			this.add(
				encodeMessage('streamEvent', {streamId, event: StreamEvent[this.#isInterrupted ? 'interrupted' : 'resumed']}),
			);
		}

		this.#format = format;
	}

	take(): Buffer[] {
		const entries = this.#entries;
		this.#entries = [];
		return entries;
	}
}

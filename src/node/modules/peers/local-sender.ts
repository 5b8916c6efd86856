import {formatAddress, type Address} from '../../../base/address.js';
import {reasonOf} from '../../../base/errors.js';
import type {Resource} from '../../../base/reconciler.js';
import type {Reader} from '../../../media/reader.js';
import {troubleOf} from '../../../media/status.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import type {NumberedStream, Sender} from '../../core/numbered-stream.js';

/** An ingest whose destination is its own node. It holds the stream id as any sender would, and needs no socket. */
export class LocalSender implements Sender {
	readonly name: string;
	readonly isLocal = true;
	readonly #resource: Resource<'closed' | 'open'>;
	#openings = 0;

	/** @param reader The stream's local feed, which carries the frames. */
	constructor(
		{reconciler}: Pick<NodeContext, 'reconciler'>,
		private readonly stream: NumberedStream,
		readonly reader: Reader,
		destination: Address,
	) {
		this.name = formatAddress(destination);
		this.#resource = reconciler.add({
			name: `ingest ${stream.streamId} to ${this.name}`,
			rest: 'closed',
			wanted: () => 'open',
			trouble: () => troubleOf(this.stats({})),
			transitions: [
				{from: 'closed', to: 'open', blockedBy: () => this.#blocker(), run: () => this.#open()},
				{from: 'open', to: 'closed', run: () => void (stream.isFedBy(this) && stream.end())},
			],
		});
	}

	/** Why the stream does not get the frames. */
	get problem(): string {
		return this.#resource.problem;
	}

	get hasVerdict(): boolean {
		return this.#openings > 0 || this.problem !== '';
	}

	displaced(): void {
		this.#resource.force('closed', '');
	}

	stats(facts: Partial<StreamStats>): StreamStats {
		const own = {streamId: this.stream.streamId, to: this.name, reconnects: Math.max(0, this.#openings - 1)};
		return this.reader.stats({kind: 'ingest', ...own, ...facts}, this.problem);
	}

	async stop(): Promise<void> {
		await this.#resource.retire();
	}

	/** A source that is away must not take the id back from a sender that is only slow. */
	#blocker(): string | undefined {
		const {tracks, state, reason} = this.reader.status;
		return !tracks || (state === 'interrupted' && this.stream.senderName)
			? reason || 'waiting for the source'
			: undefined;
	}

	#open(): void {
		try {
			this.stream.claim(this);
		} catch (error) {
			throw new Error(`${this.name} refused the stream: ${reasonOf(error)}`, {cause: error});
		}

		this.#openings++;
	}
}

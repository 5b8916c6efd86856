import {setTimeout as delay} from 'node:timers/promises';
import {formatAddress, type Address} from '../../../base/address.js';
import type {Resource} from '../../../base/reconciler.js';
import type {Frame, StreamFormat} from '../../../media/frame.js';
import {Reader, type ReaderOptions, type Sink} from '../../../media/reader.js';
import {videoFormat, type StreamStatus} from '../../../media/status.js';
import type {FramePipe} from '../../../net/frame-pipe.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import {isInterCoded} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import {FramedStream} from './framed-stream.js';
import type {Link, Links, LinkUser} from './links.js';

type SenderOptions = Address &
	Pick<ReaderOptions, 'rendition' | 'policy'> & {
		kind: 'ingest' | 'relay';
		streamId: number;
		transportMode: number;
		priority: number;
		mustLeaveMachine?: boolean;
	};

/** Sends one stream to one destination, for an ingest or a relay. */
export class PeerSender implements Sink, LinkUser {
	readonly reader: Reader;
	/** The last format that was known. A source that is away for now keeps its place at the receiver. */
	#format: StreamFormat | undefined;
	readonly #link: Link;
	readonly #resource: Resource<'closed' | 'open'>;
	#pipe: FramePipe | undefined;
	#framing: FramedStream | undefined;
	/** The relays that the stream has passed, this one last. It is a new array only when it has changed. */
	#route: number[] | undefined;
	#wasRefused = false;
	#openings = 0;

	constructor(
		private readonly node: Pick<NodeContext, 'nonce' | 'events' | 'reconciler' | 'budget'>,
		private readonly links: Links,
		private readonly options: SenderOptions,
	) {
		const {kind, streamId, rendition, policy} = options;
		this.reader = new Reader(this, node.budget, {rendition, policy});
		this.#disconnect();
		this.#link = links.acquire({...options, isOpaque: options.transportMode === TransportMode.opaque}, this);
		this.#resource = node.reconciler.add({
			name: `${kind} ${streamId} to ${formatAddress(options)}`,
			rest: 'closed',
			wanted: () => (this.reader.status.state === 'closed' && this.reader.queue.length === 0 ? 'closed' : 'open'),
			transitions: [
				{from: 'closed', to: 'open', blockedBy: () => this.#blocker(), run: async () => this.#open()},
				{from: 'open', to: 'closed', run: () => this.#close()},
			],
		});
	}

	isReady(): boolean {
		return this.#pipe?.isFree() ?? false;
	}

	write(frame: Frame): void {
		this.#pipe!.send(this.reader, frame, this.#framing?.wrap(frame, this.#route) ?? [frame.data]);
		this.#passOnState();
	}

	changed(status: StreamStatus): void {
		const format = videoFormat(status);
		const route = this.options.kind === 'relay' ? [...(status.route ?? []), this.node.nonce] : undefined;
		if (format && String(route) !== String(this.#route)) this.#route = route;
		this.#format = format ?? this.#format;
		this.#passOnState();
		this.node.reconciler.poke();
	}

	/** An ingest opens its device first. A relay connects at once, to be ready for the first frame. */
	wantsConnection(): boolean {
		return this.options.kind === 'relay' || this.#format !== undefined;
	}

	lost(): void {
		this.#disconnect();
		this.#resource.force('closed', '');
	}

	stats(facts: Partial<StreamStats>): StreamStats {
		const {kind, streamId} = this.options;
		const own = {kind, streamId, to: formatAddress(this.options), reconnects: Math.max(0, this.#openings - 1)};
		return this.reader.stats({...own, ...facts}, this.#link.resource.problem || this.#resource.problem);
	}

	async stop(): Promise<void> {
		const {length, policy} = this.reader.queue;
		if (length > 1 && policy !== 'latest')
			this.node.events.warn(`${this.#resource.report().name} was stopped with ${length} frames unsent`);
		await this.reader.close();
		await this.#resource.retire();
		await this.links.release(this.options, this.#link, this);
	}

	#blocker(): string | undefined {
		if (!this.#format) return this.reader.status.reason || 'waiting for the source';
		return this.#link.connection ? undefined : this.#link.resource.problem || 'connecting';
	}

	async #open(): Promise<void> {
		const connection = this.#link.connection!;
		if (this.options.transportMode !== TransportMode.opaque) {
			const framing: FramedStream = new FramedStream(connection, this.options, reason => {
				if (this.#framing !== framing) return;
				this.#wasRefused = true;
				this.#disconnect();
				this.#resource.force('closed', reason);
			});
			const answered = framing.open(this.#format!, this.#route, this.#wasRefused);
			const waitMs = this.#answerWaitMs();
			const refusal = waitMs ? await Promise.race([answered, delay(waitMs, undefined, {ref: false})]) : undefined;
			this.#wasRefused = refusal !== undefined;
			if (refusal) throw new Error(refusal);
			if (this.#link.connection !== connection) return;
			this.#framing = framing;
		}

		this.#openings++;
		this.#pipe = connection.pipe;
		this.#pipe.add(this.reader, this.options.priority);
		this.reader.restart();
		this.#passOnState();
	}

	/**
	 * Simple receivers never answer STREAM_OPEN. So an answer is waited for only after a refusal, or where frames would
	 * be lost to one, or need their own times: the answer says whether the receiver takes those.
	 */
	#answerWaitMs(): number {
		const {length, policy} = this.reader.queue;
		if (this.#wasRefused) return 3000;
		if (length > 1) return 1000;
		// An earlier relay may be about to send its own backlog.
		const mayGetBacklog = policy !== 'latest' && this.reader.status.route?.length;
		return mayGetBacklog || isInterCoded(this.#format!) ? 500 : 0;
	}

	#close(): void {
		this.#framing?.close();
		this.#disconnect();
	}

	/** A `complete` queue goes on taking frames while its destination is away, from the start of the current GOP. */
	#disconnect(): void {
		this.#pipe?.remove(this.reader);
		this.#pipe = undefined;
		this.#framing = undefined;
		if (this.reader.queue.policy === 'latest') this.reader.pause();
		else this.reader.restart();
	}

	/** Events and the end of the stream follow the frames that came before them. */
	#passOnState(): void {
		const {state} = this.reader.status;
		if (state === 'live' || this.reader.queue.length > 0) return;
		if (state === 'interrupted') this.#framing?.interrupt();
		if (state === 'closed') this.node.reconciler.poke();
	}
}

import {setTimeout as delay} from 'node:timers/promises';
import {formatAddress, type Address} from '../../../base/address.js';
import type {Resource} from '../../../base/reconciler.js';
import {statsOf} from '../../../media/flow.js';
import type {Frame, StreamFormat} from '../../../media/frame.js';
import type {QueueLimits} from '../../../media/reader.js';
import type {Output, StreamStatus} from '../../../media/stream.js';
import {FrameLane} from '../../../net/frame-lane.js';
import type {Link, LinkUser} from '../../../net/links.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {VideoNode} from '../../video-node.js';
import {FramedStream} from './framed-stream.js';

export type PeerOutputOptions = Address & {
	kind: 'ingest' | 'relay';
	streamId: number;
	transportMode: number;
	priority: number;
	/** Without limits it sends only the newest frame. */
	limits?: QueueLimits;
	mustLeaveMachine?: boolean;
};

/** Sends one stream to one destination, for an ingest or a relay. */
export class PeerOutput implements Output, LinkUser {
	#status: StreamStatus = {state: 'waiting', reason: ''};
	/** The last format that was known. A source that is away for now keeps its place at the receiver. */
	#format: StreamFormat | undefined;
	readonly #lane: FrameLane;
	readonly #link: Link;
	readonly #resource: Resource<'closed' | 'open'>;
	#framing: FramedStream | undefined;
	/** The relays that the stream has passed, this one last. It is a new array only when it has changed. */
	#route: number[] | undefined;
	#wasRefused = false;
	#openings = 0;

	constructor(
		private readonly node: VideoNode,
		private readonly options: PeerOutputOptions,
	) {
		const {kind, streamId, limits, priority} = options;
		const wrap = (frame: Frame): Buffer[] => this.#framing?.wrap(frame, this.#route) ?? [frame.data];
		this.#lane = new FrameLane({wrap, limits, priority, drained: () => this.#passOnState()}, node.budget);
		this.#link = node.links.acquire({...options, isOpaque: options.transportMode === TransportMode.opaque}, this);
		this.#resource = node.reconciler.add({
			name: `${kind} ${streamId} to ${formatAddress(options)}`,
			rest: 'closed',
			wanted: () => (this.#hasEnded() ? 'closed' : 'open'),
			transitions: [
				{from: 'closed', to: 'open', blockedBy: () => this.#blocker(), run: async () => this.#open()},
				{from: 'open', to: 'closed', run: () => this.#close()},
			],
		});
	}

	write(frame: Frame): void {
		if (this.#link.connection || !this.#lane.isPrompt) this.#lane.write(frame);
	}

	changed(status: StreamStatus): void {
		this.#status = status;
		if (status.format) this.#describe(status);
		if (status.state === 'closed' && !this.isReady()) this.#lane.queue.clear();
		this.#passOnState();
		this.node.reconciler.poke();
	}

	missed(): void {
		this.#lane.queue.drops++;
	}

	/** A queue takes frames also while its destination is away. */
	wantsFrames(): boolean {
		return this.#resource.state === 'open' || !this.#lane.isPrompt;
	}

	isReady(): boolean {
		return this.wantsFrames();
	}

	/** An ingest opens its device first. A relay connects at once, to be ready for the first frame. */
	wantsConnection(): boolean {
		return this.options.kind === 'relay' || this.#format !== undefined;
	}

	lost(): void {
		this.#lane.disconnect();
		this.#framing = undefined;
		if (this.#lane.isPrompt) this.#lane.queue.clear();
		this.#resource.force('closed', '');
	}

	report(facts: Partial<StreamStats>): StreamStats {
		const {kind, streamId} = this.options;
		const problem = this.#link.resource.problem || this.#resource.problem;
		const counts = {...this.#lane.report(), reconnects: Math.max(0, this.#openings - 1)};
		return statsOf(this.#status, {kind, streamId, to: formatAddress(this.options), ...counts, ...facts}, problem);
	}

	async stop(): Promise<void> {
		await this.#resource.retire();
		const {length} = this.#lane.queue;
		if (length > 1) this.node.events.warn(`${this.#resource.report().name} was stopped with ${length} frames unsent`);
		this.#lane.close();
		await this.node.links.release(this.options, this.#link, this);
	}

	#describe(status: StreamStatus): void {
		const route = this.options.kind === 'relay' ? [...(status.route ?? []), this.node.nonce] : undefined;
		if (String(route) !== String(this.#route)) this.#route = route;
		this.#format = status.format;
	}

	#hasEnded(): boolean {
		return this.#status.state === 'closed' && this.#lane.queue.length === 0;
	}

	#blocker(): string | undefined {
		if (!this.#format) return this.#status.reason || 'waiting for the source';
		return this.#link.connection ? undefined : this.#link.resource.problem || 'connecting';
	}

	async #open(): Promise<void> {
		const connection = this.#link.connection!;
		if (this.options.transportMode !== TransportMode.opaque) {
			const framing: FramedStream = new FramedStream(connection, this.options, reason => {
				if (this.#framing !== framing) return;
				this.#wasRefused = true;
				this.#framing = undefined;
				this.#lane.disconnect();
				this.#resource.force('closed', reason);
			});
			const answered = framing.open(this.#format!, this.#route, this.#wasRefused);
			// Simple receivers never answer, so one is waited for only if it has refused before, or a backlog is at stake.
			if (this.#wasRefused || this.#lane.queue.length > 1) {
				const refusal = await Promise.race([answered, delay(this.#wasRefused ? 3000 : 1000, undefined, {ref: false})]);
				this.#wasRefused = refusal !== undefined;
				if (refusal) throw new Error(refusal);
			}

			if (this.#link.connection !== connection) return;
			this.#framing = framing;
		}

		this.#wasRefused = false;
		this.#openings++;
		this.#lane.connect(connection.pipe);
		this.#passOnState();
	}

	#close(): void {
		this.#lane.disconnect();
		this.#framing?.close();
		this.#framing = undefined;
	}

	/** Events and the end of the stream follow the frames that came before them. */
	#passOnState(): void {
		if (this.#lane.queue.length > 0) return;
		if (this.#status.state === 'interrupted') this.#framing?.interrupt();
		if (this.#status.state === 'closed') this.node.reconciler.poke();
	}
}

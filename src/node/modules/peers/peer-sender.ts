import {setTimeout as delay} from 'node:timers/promises';
import {formatAddress, toAddress, type Address} from '../../../base/address.js';
import type {Resource} from '../../../base/reconciler.js';
import type {Frame, StreamFormat} from '../../../media/frame.js';
import {Reader, type ReaderOptions, type Sink} from '../../../media/reader.js';
import {troubleOf, formatOf} from '../../../media/status.js';
import {thisBox} from '../../../net/box.js';
import type {Connection} from '../../../net/connection.js';
import type {FramePipe} from '../../../net/frame-pipe.js';
import {TransportMode} from '../../../protocol/base-commands.js';
import type {NodeIdentity, ResumePoint} from '../../../protocol/extension-commands.js';
import {isInterCoded} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import type {NodeContext} from '../../core/module.js';
import {Outbox, type OutboxOptions} from './complete/outbox.js';
import {queueIdOf} from './complete/queue.js';
import {FramedStream, type Answer, type Route} from './framed-stream.js';
import {nodeOf, type Link, type Links, type LinkUser} from './links.js';
import {notesOf} from './node-route.js';
import {SoundSender} from './sound-sender.js';

type SenderOptions = Address & {
	kind: 'ingest' | 'relay';
	streamId: number;
	node?: NodeIdentity;
	transportMode: number;
	priority: number;
	mustLeaveMachine?: boolean;
	isForPeer: boolean;
	rendition?: ReaderOptions['rendition'];
	/** For a stream that does not name its own origin. */
	originId?: () => string;
	/** Given for the policy `complete`. */
	queue?: Pick<OutboxOptions, 'limits' | 'spool'>;
};

/** How long a receiver that may never answer STREAM_OPEN is given to refuse it. */
const usualAnswerMs = 200;
const silentConnections = new WeakSet<Connection>();

/** Sends one stream to one destination, for an ingest or a relay. */
export class PeerSender implements Sink, LinkUser {
	readonly reader: Reader;
	readonly #outbox: Outbox | undefined;
	/** An outbox sends its own sound. */
	readonly #sound: SoundSender | undefined;
	/** The last format that was known. A source that is away for now keeps its place at the receiver. */
	#format: StreamFormat | undefined;
	readonly #link: Link;
	readonly #resource: Resource<'closed' | 'open'>;
	#pipe: FramePipe | undefined;
	#framing: FramedStream | undefined;
	/** The relays that the stream has passed, this one last. */
	#route: Route;
	#status: Reader['status'] | undefined;
	#isAcknowledged = false;
	#wasRefused = false;
	#verdictAt = Infinity;
	#openings = 0;

	constructor(
		private readonly node: Pick<NodeContext, 'nonce' | 'events' | 'reconciler' | 'budget'>,
		private readonly links: Links,
		private readonly options: SenderOptions,
		private readonly memory: OutboxOptions['task'],
	) {
		const {kind, streamId, rendition, queue, isForPeer} = options;
		const name = (): string => `${kind} ${streamId} to ${formatAddress(this.#link.address)}`;
		const lastSeen = options.node && toAddress(String(memory.notes.address));
		this.#link = links.acquire(
			{
				...options,
				...lastSeen,
				isLasting: Boolean(memory.notes.isLasting),
				node: nodeOf({fields: options, notes: memory.notes}),
				isOpaque: options.transportMode === TransportMode.opaque,
			},
			this,
		);
		if (this.#link.connection) this.connected();
		this.#outbox = queue && new Outbox(node, {...queue, name, isForPeer, task: memory, changed: () => this.changed()});
		this.#sound = queue ? undefined : new SoundSender(node.budget, streamId, isForPeer);
		this.reader = this.#outbox?.reader ?? new Reader(this, node.budget, {rendition, sound: this.#sound?.reader});
		this.#disconnect();
		this.#resource = node.reconciler.add({
			get name() {
				return name();
			},
			rest: 'closed',
			wanted: () => (this.reader.status.state === 'closed' && this.#isDelivered() ? 'closed' : 'open'),
			trouble: () => troubleOf(this.stats({})),
			transitions: [
				{from: 'closed', to: 'open', blockedBy: () => this.#blocker(), run: async () => this.#open()},
				{from: 'open', to: 'closed', run: () => this.#close()},
			],
		});
	}

	/** Why the destination gets nothing. */
	get problem(): string {
		return this.#link.resource.problem || this.#resource.problem;
	}

	/** Whether the destination has taken the stream, or is known not to. */
	get hasVerdict(): boolean {
		return this.#link.resource.problem !== '' || performance.now() >= this.#verdictAt;
	}

	isReady(): boolean {
		return this.#pipe?.isFree() ?? false;
	}

	write(frame: Frame): void {
		this.#pipe!.send(this.reader, frame, this.#framing?.wrap(frame, this.#route, this.#originId()) ?? [frame.data]);
		this.#passOnState();
	}

	changed(): void {
		const {status} = this.reader;
		const format = formatOf(status) ?? this.#format ?? this.#outbox?.recoveredFormat;
		if (status !== this.#status || format !== this.#format || this.#resource.state === 'closed') {
			const route = this.options.kind === 'relay' ? [...(status.route ?? []), this.node.nonce] : undefined;
			if ((formatOf(status) || !this.#route) && String(route) !== String(this.#route)) this.#route = route;
			[this.#status, this.#format] = [status, format];
			this.node.reconciler.poke();
		}

		this.#passOnState();
	}

	/** An ingest opens its device first. A relay connects at once, to be ready for the first frame. */
	wantsConnection(): boolean {
		return this.options.kind === 'relay' || this.#format !== undefined;
	}

	connected(): void {
		const {ref} = this.#link;
		if (ref) this.memory.note(notesOf(ref));
	}

	lost(): void {
		this.#disconnect();
		this.#resource.force('closed', '');
	}

	acknowledged(streamId: number, sequence: number): void {
		if (streamId === this.options.streamId && this.#isAcknowledged) this.#outbox?.acknowledge(sequence);
	}

	stats(facts: Partial<StreamStats>): StreamStats {
		const {kind, streamId} = this.options;
		const own = {kind, streamId, to: formatAddress(this.#link.address), reconnects: Math.max(0, this.#openings - 1)};
		const stats = (this.#outbox ?? this.reader).stats({...own, toNode: this.#link.ref?.name, ...facts}, this.problem);
		const isVideoAlone = this.#openings > 0 && this.hasVerdict && !this.#isAcknowledged && !this.#framing?.wayForSound;
		if (!stats.sound || stats.state !== 'live' || !isVideoAlone) return stats;
		return {...stats, sound: {codec: stats.sound.codec, reason: 'the destination takes only video'}};
	}

	async stop(isForGood: boolean): Promise<void> {
		// The stream is not over while its spool holds frames, so the receiver keeps its file and its GOP.
		if (!isForGood && this.options.queue?.spool && this.#isAcknowledged && !this.#isDelivered()) this.#disconnect();
		await (this.#outbox?.close(isForGood) ?? this.reader.close());
		await this.#resource.retire();
		await this.links.release(this.#link, this);
	}

	#originId(): string {
		return this.options.originId?.() ?? this.reader.originId ?? this.reader.status.originId ?? '';
	}

	#isDelivered(): boolean {
		return this.#outbox?.isEmpty ?? this.reader.queue.length === 0;
	}

	#blocker(): string | undefined {
		if (!this.#format || this.#outbox?.isStarted === false)
			return this.reader.status.reason || 'waiting for the source';
		return this.#link.connection ? undefined : this.#link.resource.problem || 'connecting';
	}

	async #open(): Promise<void> {
		const connection = this.#link.connection!;
		const isOpaque = this.options.transportMode === TransportMode.opaque;
		const {framing, resume} = isOpaque ? {} : await this.#announce(connection);
		if (this.#link.connection !== connection || this.reader.isClosed) return void (this.#framing = framing);
		if (isOpaque) this.#verdictAt = 0;
		this.#framing = framing;
		this.#isAcknowledged = resume !== undefined;
		this.#openings++;
		this.#startSending(connection.pipe, resume);
		this.#passOnState();
	}

	async #announce(connection: Connection): Promise<{framing?: FramedStream; resume?: ResumePoint}> {
		const target = {...this.#link.address, streamId: this.options.streamId};
		const framing: FramedStream = new FramedStream(connection, target, answer =>
			this.#hear(framing, connection, answer),
		);
		if (this.#wasRefused) framing.askForReasons();
		this.#verdictAt = this.#wasRefused
			? Infinity
			: performance.now() + (silentConnections.has(connection) ? 0 : usualAnswerMs);
		silentConnections.add(connection);

		const hasQueue = (): boolean => this.#outbox !== undefined && Boolean(this.memory.notes.takesQueues);
		let answer = hasQueue() ? undefined : await this.#openStream(framing);
		if (hasQueue() && !answer?.refusal) {
			// A cloned SD card has the same notes.
			const queueId = queueIdOf(this.memory) + thisBox().slice(0, 10);
			answer = await framing.openQueue(this.#format!, this.#route, queueId, Boolean(this.memory.notes.isLasting));
			if (answer.keepsState) this.memory.note({isLasting: 1});
			// Frames that went to a node that hangs would not be kept.
			if (answer.isSilent) throw new Error(`${formatAddress(target)} does not answer`);
			if (!answer.resume && !answer.refusal) answer = await this.#openStream(framing);
		}

		if (this.options.queue?.spool && !answer?.resume && !answer?.refusal && this.#link.connection === connection) {
			const why = answer ? 'is too old to acknowledge frames, or is not vconsole' : 'does not answer';
			this.node.events.warn(
				`${formatAddress(target)} ${why}, so frames of stream ${target.streamId} that are under way at a break are lost`,
			);
		}

		this.#wasRefused = answer?.refusal !== undefined;
		if (answer?.refusal) throw new Error(answer.refusal);
		return {framing, resume: answer?.resume};
	}

	/** Simple receivers never answer STREAM_OPEN. So an answer is waited for only where the first frames depend on it. */
	async #openStream(framing: FramedStream): Promise<Answer | undefined> {
		const answered = framing.open(this.#format!, this.#route);
		const dependsOnAnswer =
			this.#outbox ?? (this.memory.notes.takesQueues || isInterCoded(this.#format!) || this.#sound?.reader.track);
		const waitMs =
			this.#wasRefused || this.options.queue?.spool ? 3000 : this.#outbox?.hasUnsent ? 1000 : dependsOnAnswer ? 500 : 0;
		return waitMs ? Promise.race([answered, delay(waitMs, undefined, {ref: false})]) : undefined;
	}

	#hear(framing: FramedStream, connection: Connection, {refusal, isSilent, takesQueues}: Answer): void {
		if (isSilent) return;
		silentConnections.delete(connection);
		// The first refusal comes with no reason, and the next try is made at once.
		this.#verdictAt = refusal && !framing.hearsReasons ? Infinity : performance.now() + (refusal ? 1 : 0);
		if (!refusal && (takesQueues || this.memory.notes.takesQueues))
			this.memory.note({takesQueues: Number(takesQueues === true)});
		const isLate = takesQueues && this.#outbox && !this.#isAcknowledged;
		if (this.#framing === framing) this.#sound?.connect(framing.wayForSound);
		if (this.#framing !== framing || !(refusal || isLate)) return;
		this.#wasRefused = refusal !== undefined;
		this.#disconnect();
		this.#resource.force('closed', refusal ?? '');
	}

	#startSending(pipe: FramePipe, resume: ResumePoint | undefined): void {
		const {priority} = this.options;
		const framing = this.#framing;
		if (this.#outbox) {
			return this.#outbox.connect({
				...{pipe, priority, resume, askForAck: () => framing?.askForAck()},
				wrap: entry => {
					if (resume) return framing!.wrapSequenced(entry, this.#route);
					return framing?.wrap(entry.frame, this.#route, entry.originId) ?? [entry.frame.data];
				},
			});
		}

		this.#pipe = pipe;
		pipe.add(this.reader, priority);
		this.#sound?.connect(framing?.wayForSound);
		this.reader.restart();
	}

	#close(): void {
		this.#framing?.close();
		this.#outbox?.endStream();
		this.#disconnect();
	}

	/** A `complete` queue goes on taking frames while its destination is away. */
	#disconnect(): void {
		this.#pipe?.remove(this.reader);
		this.#sound?.connect(undefined);
		this.#pipe = undefined;
		this.#framing = undefined;
		if (this.#outbox) this.#outbox.disconnect();
		else this.reader.pause();
	}

	/** Events and the end of the stream follow the frames that came before them. */
	#passOnState(): void {
		const {state} = this.reader.status;
		if (state === 'live' || (this.#outbox?.hasUnsent ?? this.reader.queue.length > 0)) return;
		if (state === 'interrupted') this.#framing?.interrupt();
		if (state !== 'closed') return;
		this.#outbox?.askForAck();
		this.node.reconciler.poke();
	}
}

import {waitUntil} from '../../../../base/wait-until.js';
import {withParameterSets} from '../../../../media/codecs/frame-parser.js';
import {gopLimits, type QueueLimits} from '../../../../media/frame-queue.js';
import type {Frame, StreamFormat} from '../../../../media/frame.js';
import {RateMeter} from '../../../../media/rate-meter.js';
import {Reader, stalledSinkMs, type ReaderOptions, type Sink} from '../../../../media/reader.js';
import {fetched, SoundReader} from '../../../../media/sound/reader.js';
import type {StatsFacts} from '../../../../media/status.js';
import type {FramePipe, PipeReader} from '../../../../net/frame-pipe.js';
import type {ResumePoint} from '../../../../protocol/extension-commands.js';
import {isInterCoded} from '../../../../protocol/formats.js';
import type {StreamStats} from '../../../../protocol/state.js';
import {LossLog} from '../../../core/loss-log.js';
import type {NodeContext} from '../../../core/module.js';
import type {TaskRequest} from '../../../core/task.js';
import {firstSequenceOfRun, type SpoolPlace} from './queue.js';
import {ResendBuffer} from './resend-buffer.js';
import type {Sequenced} from './spool-file.js';
import {Spool} from './spool.js';

export type OutboxOptions = {
	/** What the log calls the queue. */
	name: () => string;
	limits: QueueLimits;
	spool?: SpoolPlace;
	task: Pick<TaskRequest<unknown>, 'notes' | 'note' | 'predecessor'>;
	rendition?: ReaderOptions['rendition'];
	isForPeer: boolean;
	/** For frames whose stream names no origin. */
	originId?: () => string;
	/** Called when the status has changed, frames were acknowledged, or a frame of a stream that has paused has gone out. */
	changed(): void;
};

/** Where an outbox sends, for as long as one connection lasts. */
export type Receiver = {
	pipe: FramePipe;
	priority: number;
	/** Absent for a receiver that acknowledges nothing. A frame then counts as safe once it is sent. */
	resume: ResumePoint | undefined;
	/** The bytes that carry a frame. */
	wrap(entry: Sequenced): Buffer[];
	askForAck(): void;
};

/** Well under what a recorder's queue holds. */
const windowFrames = 2000;
const unacknowledgedTooLongMs = 8000;
/** How long an upstream sender's frames are left unacknowledged for a receiver that has gone quiet. */
const flushPatienceMs = 1000;
const slowestDiskMs = 10_000;
const soundSeconds = 300;

/**
 * A `complete` queue. It numbers its frames, and sends them again after a break until they are acknowledged. Frames that
 * are yet to be sent wait in the reader, or in the spool if there is one.
 */
export class Outbox implements Sink, PipeReader {
	readonly reader: Reader;
	/** Resolves when an earlier queue has ended, and the spool has been read. Until then frames wait in the reader. */
	readonly started: Promise<void>;
	readonly #sound: SoundReader;
	#hadSound = false;
	readonly #spool: Spool | undefined;
	readonly #buffer: ResendBuffer;
	/** Frames in flight stay on disk too, and must leave the spool room for those behind them. */
	readonly #maxBufferBytes: number;
	#receiver: (Receiver & {received: number; repeatsGop: boolean; awaitsKeyFrame: boolean}) | undefined;
	/** 0 until the queue has started. */
	#nextSequence = 0;
	#lastBuffered = 0;
	#lastSent = 0;
	#isAfterGap = false;
	#isAckAskedFor = false;
	#isClosing = false;
	#movedAt = 0;
	#lost = 0;
	#loggedQueueDrops = 0;
	readonly #meter = new RateMeter();
	readonly #losses: LossLog;

	constructor(
		private readonly node: Pick<NodeContext, 'budget' | 'events'>,
		private readonly options: OutboxOptions,
	) {
		const {limits, rendition, spool, name, isForPeer} = options;
		this.#sound = new SoundReader(fetched, node.budget, {isForPeer, queueSeconds: soundSeconds});
		this.reader = new Reader(this, node.budget, {rendition, policy: limits, sound: this.#sound});
		this.#maxBufferBytes = Math.min(gopLimits.maxBytes, (spool?.maxBytes ?? Infinity) / 4);
		this.#buffer = new ResendBuffer(node.budget, this.#maxBufferBytes);
		this.#losses = new LossLog(node.events, name, spool ? 'Raise spool=.' : 'Give it a spool=.');
		const listener = {
			progressed: () => this.#resume(),
			lost: (frames: number) => this.#lose(frames),
			warn: (text: string) => node.events.warn(`${name()}: ${text}`),
		};
		this.#spool = spool && new Spool({...spool, drop: limits.drop, memoryBytes: node.budget.limit}, listener);
		this.started = this.#start();
	}

	/** The frames that have not gone out. */
	get unsent(): number {
		return this.#waiting().frames;
	}

	get isStarted(): boolean {
		return this.#nextSequence > 0;
	}

	get hasUnsent(): boolean {
		return this.#buffer.hasWaiting || this.reader.queue.length > 0 || this.#spool?.isEmpty === false;
	}

	/** Whether every frame is safe at the receiver. */
	get isEmpty(): boolean {
		return this.isStarted && !this.hasUnsent && this.#buffer.isAllAcknowledged;
	}

	/** The format of a backlog whose source is not there. */
	get recoveredFormat(): StreamFormat | undefined {
		return this.#spool?.recoveredFormat;
	}

	/** Starts sending from where the receiver stands. */
	connect(receiver: Receiver): void {
		const {received = 0, acknowledged = 0, needsKeyFrame = true} = receiver.resume ?? {};
		this.disconnect();
		this.acknowledge(acknowledged);
		// A number that we have not reached is from a queue that is gone.
		const position = Math.max(received < this.#nextSequence ? received : 0, this.#buffer.acknowledged);
		this.#receiver = {...receiver, received: position, repeatsGop: needsKeyFrame, awaitsKeyFrame: needsKeyFrame};
		this.#movedAt = performance.now();
		receiver.pipe.add(this, receiver.priority);
		this.#resume();
	}

	disconnect(): void {
		this.#receiver?.pipe.remove(this);
		this.#receiver = undefined;
		this.#isAckAskedFor = false;
		this.#buffer.rewind();
	}

	/** The stream has been closed, so its last GOP must not open the next. */
	endStream(): void {
		if (!this.isEmpty) return;
		this.#buffer.clear();
		this.#release(0);
	}

	acknowledge(sequence: number): void {
		if (!(sequence > this.#buffer.acknowledged && sequence < this.#nextSequence)) return;
		this.#isAckAskedFor = false;
		this.#release(sequence);
		this.#resume();
	}

	/** Has the receiver acknowledge now, instead of within its usual second. */
	askForAck(): void {
		if (this.#buffer.inFlight.frames === 0 || this.#isAckAskedFor) return;
		this.#isAckAskedFor = true;
		this.#receiver?.askForAck();
	}

	stats(facts: StatsFacts, problem: string): StreamStats {
		const {frames: queuedFrames, bytes: queuedBytes} = this.#waiting();
		const counts = {...this.#meter.read(), drops: this.reader.queue.drops + this.#lost, queuedFrames, queuedBytes};
		const trouble = problem || this.#stall();
		const stats = this.reader.stats({...facts, ...counts}, trouble);
		return trouble && this.#spool?.problem ? {...stats, reason: `${trouble}; ${this.#spool.problem}`} : stats;
	}

	/** Ends the queue. With a spool, and unless it ends for good, the next run goes on from here. */
	async close(isForGood: boolean): Promise<void> {
		// A successor's reader has joined by now, and would get these frames too.
		const left = this.reader.close('keep');
		await this.started;
		const lastingSpool = isForGood ? undefined : this.#spool;
		let {unsent} = this;
		this.disconnect();
		this.#noteQueueDrops();
		this.#isClosing = true;
		if (lastingSpool) this.reader.resume();
		this.reader.pause();
		this.#sound.pause();
		await left;
		if (lastingSpool) unsent = await lastingSpool.close();
		else await this.#spool?.delete();
		this.#buffer.clear();
		this.#losses.close();
		if (unsent > 1) this.node.events.warn(`${this.options.name()} was stopped with ${unsent} frames unsent`);
	}

	// For the reader.

	isReady(): boolean {
		if (!this.isStarted) return false;
		if (this.#spool) return this.#isClosing || this.#spool.hasRoom;
		return !this.#buffer.next && this.#canSend();
	}

	write(frame: Frame): void {
		const originId = this.reader.originId ?? this.options.originId?.() ?? '';
		const entry = {sequence: this.#nextSequence++, frame, originId, sound: this.#soundUntil(frame.dts)};
		this.#noteQueueDrops();
		if (this.#spool) {
			this.#spool.push(entry);
			while (this.deliverNext());
		} else if (!this.#receiver!.resume && !isInterCoded(frame.format)) {
			// Nothing will be sent again, so the frame need not be copied.
			this.#lastBuffered = entry.sequence;
			this.#send(entry);
		} else {
			this.#addToBuffer(entry);
			this.#sendFromBuffer();
		}
	}

	changed(): void {
		this.options.changed();
	}

	missed(): void {
		queueMicrotask(() => this.#noteQueueDrops());
	}

	/** Lets a chain of relays hold each frame at one node at least, without making live video wait for an absent archive. */
	async flush(): Promise<void> {
		await this.started;
		const spool = this.#spool;
		const mark = this.#nextSequence + this.reader.queue.length - 1;
		const isSafe = (): boolean =>
			Math.max(this.#buffer.acknowledged, spool?.savedUpTo ?? 0) >= mark || this.isEmpty || this.#isClosing;
		this.askForAck();
		await waitUntil(() => isSafe() || !this.#receiver, flushPatienceMs);
		if (!spool || isSafe()) return;
		spool.saveNow();
		await waitUntil(() => isSafe() || !spool.isWorking, slowestDiskMs);
	}

	// For the pipe.

	get queue(): PipeReader['queue'] {
		return {length: Number(this.#buffer.next !== undefined || this.hasUnsent), policy: this.options.limits};
	}

	deliverNext(): boolean {
		while (this.#canSend()) {
			if (this.#buffer.next) {
				if (this.#sendFromBuffer()) return true;
			} else if (this.#spool) {
				const entry = this.#spool.shift();
				if (!entry) return false;
				this.#addToBuffer(entry);
				if (this.reader.queue.length > 0) queueMicrotask(() => this.reader.resume());
			} else {
				return this.reader.deliverNext();
			}
		}

		return false;
	}

	async #start(): Promise<void> {
		const {task} = this.options;
		await task.predecessor;
		this.#nextSequence = firstSequenceOfRun(task, (await this.#spool?.recover()) ?? 0);
		this.#resume();
	}

	/** Sound is queued with the next picture, so it outlasts the pictures that a full queue drops. */
	#soundUntil(time: number): Sequenced['sound'] {
		const {track, problem} = this.#sound;
		const hadSound = this.#hadSound;
		this.#hadSound = Boolean(track ?? problem);
		if (!hadSound && !this.#hadSound) return undefined;
		const {isPrivate} = this.#sound.status;
		const frames = this.#sound.takeUntil(time).map(frame => ({frame, isPrivate}));
		return frames.length > 0 ? frames : [{track, problem, isPrivate}];
	}

	#resume(): void {
		while (this.deliverNext());
		if (this.#spool) this.reader.resume();
		this.options.changed();
	}

	#waiting(): {frames: number; bytes: number} {
		const {length, bytes} = this.reader.queue;
		return [this.#buffer.waiting(), this.#spool?.waiting() ?? {frames: 0, bytes: 0}].reduce(
			(sum, part) => ({frames: sum.frames + part.frames, bytes: sum.bytes + part.bytes}),
			{frames: length, bytes},
		);
	}

	#canSend(): boolean {
		const receiver = this.#receiver;
		if (!receiver) return false;
		const {frames, bytes} = this.#buffer.inFlight;
		const windowBytes = Math.min(receiver.resume?.windowBytes ?? Infinity, this.#maxBufferBytes);
		const hasMemory = this.#buffer.next !== undefined || this.node.budget.hasRoomToPin;
		if (bytes >= windowBytes / 2 || frames >= windowFrames / 2 || !hasMemory) this.askForAck();
		return (frames === 0 || (bytes < windowBytes && frames < windowFrames && hasMemory)) && receiver.pipe.isFree();
	}

	/** After the spool has dropped frames, those up to the next key frame cannot be decoded. */
	#addToBuffer(entry: Sequenced): void {
		const follows = this.#lastBuffered === 0 || entry.sequence === this.#lastBuffered + 1;
		this.#isAfterGap = !entry.frame.isKey && (this.#isAfterGap || !follows);
		this.#lastBuffered = entry.sequence;
		if (this.#isAfterGap) this.#lose(1);
		else this.#buffer.add(entry);
	}

	/** Gives whether the buffer's next frame went out. One that the receiver has, or cannot decode, does not. */
	#sendFromBuffer(): boolean {
		const [receiver, entry] = [this.#receiver!, this.#buffer.next];
		if (!entry) return false;
		const isNew = entry.sequence > receiver.received;
		const isNeeded = isNew || (receiver.repeatsGop && isInterCoded(entry.frame.format));
		if (isNeeded && receiver.awaitsKeyFrame && !entry.frame.isKey) {
			this.#buffer.discardNext();
			if (isNew) this.#lose(1);
			return false;
		}

		this.#buffer.advance();
		if (isNeeded) this.#send(entry);
		// A spool can give back frames that were acknowledged before it was read.
		else if (entry.sequence <= this.#buffer.acknowledged) this.#release(0);
		return isNeeded;
	}

	#send(entry: Sequenced): void {
		const receiver = this.#receiver!;
		const frame = receiver.awaitsKeyFrame ? withParameterSets(entry.frame) : entry.frame;
		receiver.awaitsKeyFrame = false;
		receiver.pipe.send(this, frame, receiver.wrap({...entry, frame}));
		this.#movedAt = performance.now();
		if (entry.sequence > this.#lastSent) this.#meter.add(frame.data.length, this.#movedAt);
		this.#lastSent = Math.max(this.#lastSent, entry.sequence);
		if (!receiver.resume) this.#release(entry.sequence);
		if (this.reader.status.state !== 'live') this.options.changed();
	}

	#release(acknowledged: number): void {
		const buffer = this.#buffer;
		buffer.acknowledge(acknowledged);
		this.#spool?.release(buffer.acknowledged, buffer.oldest?.sequence ?? this.#lastBuffered + 1);
	}

	#stall(): string {
		const now = performance.now();
		const {frames, since} = this.#buffer.inFlight;
		if (frames > 0 && now - since > unacknowledgedTooLongMs) return 'the destination acknowledges no frames';
		const isStalled = this.#receiver && this.hasUnsent && now - this.#movedAt > stalledSinkMs;
		return isStalled ? 'the destination takes no frames' : '';
	}

	#lose(frames: number): void {
		this.#lost += frames;
		this.#losses.add(frames);
	}

	#noteQueueDrops(): void {
		const drops = this.reader.queue.drops - this.reader.misses;
		if (drops > this.#loggedQueueDrops && !this.#isClosing) this.#losses.add(drops - this.#loggedQueueDrops);
		this.#loggedQueueDrops = drops;
	}
}

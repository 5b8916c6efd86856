import {randomInt} from 'node:crypto';
import {withParameterSets} from '../../../../media/codecs/frame-parser.js';
import {gopLimits, type QueueLimits} from '../../../../media/frame-queue.js';
import type {Frame, StreamFormat} from '../../../../media/frame.js';
import {RateMeter} from '../../../../media/rate-meter.js';
import {Reader, stalledSinkMs, type ReaderOptions, type Sink} from '../../../../media/reader.js';
import type {StatsFacts} from '../../../../media/status.js';
import type {FramePipe, PipeReader} from '../../../../net/frame-pipe.js';
import type {ResumePoint} from '../../../../protocol/extension-commands.js';
import {isInterCoded} from '../../../../protocol/formats.js';
import type {StreamStats} from '../../../../protocol/state.js';
import {LossLog} from '../../../core/loss-log.js';
import type {NodeContext} from '../../../core/module.js';
import type {Sequenced} from './spool-file.js';
import {Spool} from './spool.js';

export type OutboxContext = Pick<NodeContext, 'budget' | 'events'>;

export type OutboxOptions = {
	/** What the log calls the queue. */
	name: () => string;
	limits: QueueLimits;
	rendition?: ReaderOptions['rendition'];
	spool?: {directory: string; maxBytes: number};
	/** For frames whose stream names no origin. */
	originId?: () => string;
	/** Called when the status has changed, a frame has gone out, or frames were acknowledged. */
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

/** Each run of a sender counts from a new multiple of this, so that no number stands for two frames. */
const runLength = 2 ** 32;
/** Well under what a recorder's queue holds. */
const windowFrames = 2000;
const unacknowledgedTooLongMs = 8000;
/** How long an upstream sender's frames are left unacknowledged for a receiver that has gone quiet. */
const flushPatienceMs = 2000;

/**
 * A `complete` queue. It keeps each frame until the receiver has acknowledged that frame, and sends it again after a
 * break. Frames that are yet to be sent wait in the reader, or in the spool if there is one.
 */
export class Outbox implements Sink, PipeReader {
	readonly reader: Reader;
	/** Resolves when the spool has been read. */
	readonly started: Promise<void> | undefined;
	readonly #spool: Spool | undefined;
	/** From the key frame before the oldest unacknowledged frame, to the newest that has left the reader or the spool. */
	readonly #kept: Sequenced[] = [];
	/** How many of those have gone out on this connection. */
	#sentCount = 0;
	#unacknowledged = {frames: 0, bytes: 0, since: 0, isAskedFor: false};
	/** 0 until the spool has been read. */
	#nextSequence = 0;
	#lastKept = 0;
	#lastSent = 0;
	#acknowledged = 0;
	#receiver: (Receiver & {received: number; repeatsGop: boolean; awaitsKeyFrame: boolean}) | undefined;
	#isAfterGap = false;
	#movedAt = 0;
	#lost = 0;
	#queueDrops = 0;
	#isClosing = false;
	#flushes: Array<() => boolean> = [];
	readonly #meter = new RateMeter();
	readonly #losses: LossLog;

	constructor(
		private readonly node: OutboxContext,
		private readonly options: OutboxOptions,
	) {
		const {limits, rendition, spool, name} = options;
		this.reader = new Reader(this, node.budget, {rendition, policy: limits});
		this.#losses = new LossLog(node.events, name, spool ? 'Raise spool=.' : 'Add spool=, or raise frames= and bytes=.');
		const listener = {
			progressed: () => this.#resume(),
			lost: (frames: number) => this.#lose(frames),
			warn: (text: string) => node.events.warn(`${name()}: ${text}`),
		};
		this.#spool = spool && new Spool({...spool, drop: limits.drop, memoryBytes: node.budget.limit}, listener);
		this.started = this.#spool?.recover().then(last => {
			this.#beginRun(last);
			this.#resume();
		});
		if (!this.#spool) this.#beginRun(0);
	}

	/** For the pipe. */
	get queue(): PipeReader['queue'] {
		return {length: Number(this.hasUnsent), policy: this.options.limits};
	}

	get isStarted(): boolean {
		return this.#nextSequence > 0;
	}

	get hasUnsent(): boolean {
		const isKeptUnsent = this.#receiver ? this.#sentCount < this.#kept.length : this.#acknowledged < this.#lastSent;
		return isKeptUnsent || this.reader.queue.length > 0 || this.#spool?.isEmpty === false;
	}

	/** Whether every frame is safe at the receiver. */
	get isEmpty(): boolean {
		return this.isStarted && !this.hasUnsent && this.#acknowledged >= this.#lastSent;
	}

	/** The format of a backlog whose source is not there. */
	get recoveredFormat(): StreamFormat | undefined {
		return this.#spool?.recoveredFormat;
	}

	/** Starts sending from where the receiver stands. */
	connect(receiver: Receiver): void {
		this.disconnect();
		const {received = 0, acknowledged = 0, needsKeyFrame = true} = receiver.resume ?? {};
		// A number that we have not reached is from another run.
		const known = received < this.#nextSequence ? received : 0;
		this.acknowledge(acknowledged);
		const position = {received: Math.max(known, this.#acknowledged), repeatsGop: needsKeyFrame};
		this.#receiver = {...receiver, ...position, awaitsKeyFrame: needsKeyFrame};
		this.#movedAt = performance.now();
		receiver.pipe.add(this, receiver.priority);
		this.#resume();
	}

	disconnect(): void {
		this.#receiver?.pipe.remove(this);
		this.#receiver = undefined;
		this.#sentCount = 0;
		this.#countUnacknowledged();
		this.#checkFlushes();
	}

	acknowledge(sequence: number): void {
		if (!(sequence > this.#acknowledged && sequence < this.#nextSequence)) return;
		this.#acknowledged = sequence;
		this.#trim();
		this.#resume();
	}

	stats(facts: StatsFacts, problem: string): StreamStats {
		const {queue} = this.reader;
		const unsent = this.#kept.slice(this.#sentCount).filter(({sequence}) => sequence > this.#acknowledged);
		const spooled = this.#spool?.waiting() ?? {frames: 0, bytes: 0};
		const counts = {
			...this.#meter.read(),
			drops: queue.drops + this.#lost,
			queuedFrames: queue.length + spooled.frames + unsent.length,
			queuedBytes: unsent.reduce((sum, {frame}) => sum + frame.data.length, queue.bytes + spooled.bytes),
		};
		const trouble = problem || this.#stall();
		const stats = this.reader.stats({...facts, ...counts}, trouble);
		return trouble && this.#spool?.problem ? {...stats, reason: `${trouble}; ${this.#spool.problem}`} : stats;
	}

	/** Ends the queue. With a spool, and unless it ends for good, the next run goes on from here. */
	async close(isForGood: boolean): Promise<void> {
		await this.started;
		this.disconnect();
		this.#isClosing = true;
		const spool = isForGood ? undefined : this.#spool;
		if (spool) this.reader.resume();
		let unsent = this.reader.queue.length + (this.#spool?.waiting().frames ?? 0);
		await this.reader.close();
		if (spool) unsent = await spool.close();
		else await this.#spool?.delete();
		for (const {frame} of this.#kept.splice(0)) this.node.budget.pin(frame, -1);
		this.#checkFlushes();
		this.#losses.close();
		if (unsent > 1) this.node.events.warn(`${this.options.name()} was stopped with ${unsent} frames unsent`);
	}

	// For the reader.

	isReady(): boolean {
		if (!this.isStarted) return false;
		if (this.#spool) return this.#isClosing || this.#spool.hasRoom;
		return this.#sentCount === this.#kept.length && this.#canSend(true);
	}

	write(frame: Frame): void {
		const entry = {
			sequence: this.#nextSequence++,
			frame,
			originId: this.reader.originId ?? this.options.originId?.() ?? '',
		};
		this.#noteQueueDrops();
		if (this.#spool) {
			this.#spool.push(entry);
			while (this.deliverNext());
		} else if (!this.#receiver!.resume && !isInterCoded(frame.format)) {
			// Nothing will be sent again, so the frame need not be copied.
			this.#send(entry);
		} else if (this.#keep(entry)) {
			this.deliverNext();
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
		const mark = this.#nextSequence + this.reader.queue.length - 1;
		const isSafe = (): boolean =>
			Math.max(this.#acknowledged, this.#spool?.savedUpTo ?? 0) >=
				Math.min(mark, this.#nextSequence + this.reader.queue.length - 1) || this.isEmpty;
		const deadline = performance.now() + flushPatienceMs;
		const isHopeless = (): boolean =>
			this.#isClosing || (!this.#spool?.isWorking && (!this.#receiver || performance.now() >= deadline));
		if (isSafe() || isHopeless()) return;
		this.askForAck();
		const timer = setInterval(() => this.#checkFlushes(), flushPatienceMs / 4);
		await new Promise<void>(resolve => this.#flushes.push(() => (isSafe() || isHopeless()) && (resolve(), true)));
		clearInterval(timer);
	}

	// For the pipe.

	deliverNext(): boolean {
		while (this.#canSend(this.#sentCount === this.#kept.length)) {
			if (this.#sentCount < this.#kept.length) {
				if (this.#sendKept()) return true;
			} else if (this.#spool) {
				const entry = this.#spool.shift();
				if (!entry) return false;
				this.#keep(entry);
				if (this.reader.queue.length > 0) queueMicrotask(() => this.reader.resume());
			} else {
				return this.reader.deliverNext();
			}
		}

		return false;
	}

	/** Has the receiver acknowledge now, instead of within its usual second. */
	askForAck(): void {
		const waiting = this.#unacknowledged;
		if (waiting.frames === 0 || waiting.isAskedFor) return;
		waiting.isAskedFor = true;
		this.#receiver?.askForAck();
	}

	#beginRun(lastRecovered: number): void {
		// A run may have sent frames that it never spooled, so its number cannot be known, and must be missed by chance.
		const run = Math.floor(lastRecovered / runLength) + randomInt(1, lastRecovered ? 2 ** 10 : 2 ** 19);
		this.#nextSequence = run * runLength;
	}

	#resume(): void {
		while (this.deliverNext());
		if (this.#spool) this.reader.resume();
		this.#checkFlushes();
		this.options.changed();
	}

	#checkFlushes(): void {
		if (this.#flushes.length > 0) this.#flushes = this.#flushes.filter(isDone => !isDone());
	}

	#canSend(isNewFrame: boolean): boolean {
		const receiver = this.#receiver;
		if (!receiver) return false;
		const {frames, bytes} = this.#unacknowledged;
		// Frames in flight stay on disk too, and must leave the spool room for those behind them.
		const windowBytes = Math.min(
			receiver.resume?.windowBytes ?? Infinity,
			(this.options.spool?.maxBytes ?? Infinity) / 4,
		);
		const hasMemory = !isNewFrame || this.node.budget.hasRoomToPin;
		if (bytes >= windowBytes / 2 || frames >= windowFrames / 2 || !hasMemory) this.askForAck();
		return (frames === 0 || (bytes < windowBytes && frames < windowFrames && hasMemory)) && receiver.pipe.isFree();
	}

	/** Gives whether the frame can be decoded. After the spool has dropped some, that takes a key frame. */
	#keep(entry: Sequenced): boolean {
		const isFirst = this.#lastKept === 0;
		this.#isAfterGap = !entry.frame.isKey && (this.#isAfterGap || (!isFirst && entry.sequence !== this.#lastKept + 1));
		this.#lastKept = entry.sequence;
		if (this.#isAfterGap) {
			this.#lose(1);
			return false;
		}

		const frame = entry.frame.keep();
		this.#kept.push({...entry, frame});
		this.node.budget.pin(frame, 1);
		return true;
	}

	/** Gives whether the next of the kept frames went out. One that the receiver has, or cannot decode, does not. */
	#sendKept(): boolean {
		const receiver = this.#receiver!;
		const entry = this.#kept[this.#sentCount]!;
		const {sequence, frame} = entry;
		const isNeeded = sequence > receiver.received || (receiver.repeatsGop && isInterCoded(frame.format));
		if (isNeeded && receiver.awaitsKeyFrame && !frame.isKey) {
			this.#kept.splice(this.#sentCount, 1);
			this.node.budget.pin(frame, -1);
			if (sequence > receiver.received) this.#lose(1);
			if (sequence >= this.#lastSent) this.#lastSent = Math.min(this.#lastSent, this.#acknowledged);
			return false;
		}

		this.#sentCount++;
		if (sequence > this.#acknowledged) {
			const waiting = this.#unacknowledged;
			if (waiting.frames++ === 0) waiting.since = performance.now();
			waiting.bytes += frame.data.length;
		} else if (!isNeeded) {
			this.#trim();
		}

		if (isNeeded) this.#send(entry);
		else this.#lastSent = Math.max(this.#lastSent, sequence);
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
		if (!receiver.resume && entry.sequence > this.#acknowledged) {
			this.#acknowledged = entry.sequence;
			this.#trim();
		}

		this.options.changed();
	}

	/** Lets go of acknowledged frames, but for the GOP that a receiver would need after a restart. */
	#trim(): void {
		const kept = this.#kept;
		const safeCount = kept.findLastIndex(({sequence}) => sequence <= this.#acknowledged) + 1;
		let count = safeCount;
		if (safeCount > 0 && isInterCoded(kept[safeCount - 1]!.frame.format) && !kept[safeCount]?.frame.isKey) {
			const key = kept.findLastIndex(({frame}, index) => index < safeCount && frame.isKey);
			const gopBytes = kept.slice(key, safeCount).reduce((sum, {frame}) => sum + frame.data.length, 0);
			const maxBytes = Math.min(gopLimits.maxBytes, (this.options.spool?.maxBytes ?? Infinity) / 4);
			if (key >= 0 && gopBytes <= maxBytes && safeCount - key < gopLimits.maxFrames && this.node.budget.hasRoomToPin)
				count = key;
		}

		for (const {frame} of kept.splice(0, count)) this.node.budget.pin(frame, -1);
		this.#sentCount = Math.max(0, this.#sentCount - count);
		this.#spool?.release(this.#acknowledged, kept[0]?.sequence ?? this.#lastKept + 1);
		this.#countUnacknowledged();
	}

	#countUnacknowledged(): void {
		const sent = this.#kept.slice(0, this.#sentCount).filter(({sequence}) => sequence > this.#acknowledged);
		const bytes = sent.reduce((sum, {frame}) => sum + frame.data.length, 0);
		this.#unacknowledged = {frames: sent.length, bytes, since: performance.now(), isAskedFor: false};
	}

	#stall(): string {
		const now = performance.now();
		const {frames, since} = this.#unacknowledged;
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
		if (drops > this.#queueDrops && !this.#isClosing) this.#losses.add(drops - this.#queueDrops);
		this.#queueDrops = drops;
	}
}

import path from 'node:path';
import {reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import type {Resource} from '../../../base/reconciler.js';
import {waitUntil} from '../../../base/wait-until.js';
import {canRecord} from '../../../media/containers/matroska/track.js';
import {convertFrame} from '../../../media/convert/still.js';
import {FrameQueue, gopLimits} from '../../../media/frame-queue.js';
import type {Frame} from '../../../media/frame.js';
import {Reader, type Sink} from '../../../media/reader.js';
import {fetched, SoundReader} from '../../../media/sound/reader.js';
import {troubleOf, formatOf, type StreamStatus} from '../../../media/status.js';
import {Codec, describeFormat, isInterCoded, type WireFormat} from '../../../protocol/formats.js';
import type {StreamStats} from '../../../protocol/state.js';
import {LossLog} from '../../core/loss-log.js';
import type {NodeContext} from '../../core/module.js';
import type {Task} from '../../core/tasks.js';
import type {Retention} from './retention.js';
import {RoomKeeper} from './room-keeper.js';
import {Segment} from './segment.js';
import type {Selection} from './selection.js';
import {StreamJournal} from './stream-journal.js';

export type RecorderContext = Pick<NodeContext, 'config' | 'events' | 'reconciler' | 'budget' | 'streams'> & {
	retention: Retention;
};

/** Enough to ride out an SD card that pauses for seconds. */
const queueLimits = {maxFrames: 10_000, maxBytes: 128 * 2 ** 20, drop: 'newest'} as const;
/** More than a `complete` queue sends ahead of its acknowledgements, or with one picture. */
const soundSeconds = 360;

/** Matroska has no place for these, so their pixels are recorded raw, which loses nothing. */
const isPacked = ({codec}: WireFormat): boolean => codec === Codec.qoi || codec === Codec.zstd;

/** Writes one stream to a row of Matroska files. */
export class Recorder implements Sink, Task {
	/** The last file that was closed, and how many have been. */
	#saved = {file: '', count: 0};
	readonly #reader: Reader;
	readonly #sound: SoundReader | undefined;
	readonly #journal: StreamJournal;
	readonly #resource: Resource<'stopped' | 'recording' | 'failed'>;
	readonly #room: RoomKeeper;
	readonly #mutex = new Mutex();
	#segment: Segment | undefined;
	#failure: {reason: string; time: number; dropsBefore: number; frameBytes: number} | undefined;
	/** The `dts` of each waiting frame after which the stream was closed. */
	readonly #ends = new Set<number>();
	/** Files that were closed since the last `flush`, which must still hear if one could not be synced. */
	readonly #unconfirmed: Segment[] = [];
	/** Of an acknowledged stream, the frames since the last key frame, to start the next file with after a failure. */
	readonly #gop: FrameQueue;
	#endings = 0;
	#isPaused = false;
	#isStopping = false;
	/** Wakes the frame that waits for the disk. */
	#wake: (() => void) | undefined;
	readonly #losses: LossLog;
	#badFrameReason = '';

	/** @param base Gives the path that file names start with. It is asked for each file, as links can change. */
	constructor(
		private readonly node: RecorderContext,
		private readonly streamId: number,
		readonly base: () => string,
		isForPeer: boolean,
		readonly selection?: Selection,
	) {
		this.#journal = new StreamJournal(streamId);
		this.#room = new RoomKeeper(node, Boolean(selection?.playbackFps));
		this.#gop = new FrameQueue(gopLimits, node.budget);
		// A selection can pass on many seconds at once, which the budget bounds.
		const policy = selection ? {...queueLimits, maxFrames: Infinity, maxBytes: Infinity} : queueLimits;
		const holdsMs = selection ? selection.holdsMs : 0;
		if (holdsMs !== undefined) {
			this.#sound = new SoundReader(fetched, node.budget, {isForPeer, queueSeconds: soundSeconds + holdsMs / 1000});
			if (selection) node.streams.numbered(streamId).sound.attach(this.#sound);
		}

		this.#reader = new Reader(this, node.budget, {policy, sound: this.#sound});
		this.#losses = new LossLog(node.events, () => `record ${streamId}`, 'The disk is too slow for the stream.');
		node.streams.numbered(streamId).attach(selection?.input ?? this.#reader);
		selection?.output.attach(this.#reader);
		node.events.on('changed', this.#logRequest);
		this.#resource = node.reconciler.add({
			name: `record ${streamId}`,
			rest: 'stopped',
			wanted: () => 'recording',
			trouble: () => troubleOf(this.stats()),
			transitions: [
				{from: 'stopped', to: 'recording', run() {}},
				{from: 'failed', to: 'recording', run: async () => this.#resume()},
				{from: 'recording', to: 'stopped', run() {}},
				{from: 'failed', to: 'stopped', run() {}},
			],
		});
	}

	/** The file that is being written. */
	get file(): string | undefined {
		const isEnding = this.#ends.size > 0 || this.#endings > 0;
		return this.#segment?.hasFrames && !isEnding ? this.#segment.file : undefined;
	}

	/** Why no frames come. */
	get sourceReason(): string {
		return this.#reader.status.reason;
	}

	/** With the file that a slow disk has yet to close. */
	get written(): {file: string; fileCount: number} {
		const open = this.#segment?.hasFrames ? this.#segment.file : undefined;
		return {file: open ?? this.#saved.file, fileCount: this.#saved.count + (open ? 1 : 0)};
	}

	/** Why nothing can be written now, or could not at some moment since a time. */
	failureSince(time: number): string {
		return this.#failure && (this.#isPaused || this.#failure.time >= time) ? this.#failure.reason : '';
	}

	async write(frame: Frame): Promise<boolean> {
		const kept = frame.keep();
		const written = this.#writeOrWait(kept, this.#reader.originId);
		// The frame itself may have been dropped.
		const hasPassedEnd = this.#ends.size > 0 && this.#reader.queue.length === 0;
		if (this.#ends.delete(frame.dts) || hasPassedEnd) void this.#endFile();
		if (hasPassedEnd) this.#ends.clear();
		return written;
	}

	missed(): void {
		// With nothing waiting, the frame was lost before it came here.
		if (this.#reader.queue.length > 0) this.#losses.add(1);
	}

	async flush(): Promise<void> {
		await this.#reader.whenWritten();
		const open = await this.#mutex.run(async () => this.#segment);
		const segments = [...this.#unconfirmed.splice(0), ...(open ? [open] : [])];
		await Promise.all(segments.map(async segment => segment.sync()));
	}

	changed(status: StreamStatus): void {
		this.#journal.follow(status);
		void this.#mutex.run(async () => this.#flushJournal());
		if (status.state !== 'closed') return;
		const last = this.#reader.queue.frames.at(-1);
		if (last) this.#ends.add(last.dts);
		else void this.#endFile();
	}

	stats(): StreamStats {
		const {streamId, node} = this;
		const format = formatOf(this.#reader.status);
		let problem = this.#failure
			? `${this.#failure.reason} (${this.#reader.queue.drops - this.#failure.dropsBefore} frames lost)`
			: this.#badFrameReason;
		if (format && !isPacked(format) && !canRecord(format))
			problem = `${describeFormat(format)} cannot be recorded. Send it as mjpeg, h264 or raw.`;
		const to = this.#segment ? path.basename(this.#segment.file) : '';
		const stats = this.#reader.stats({kind: 'record', streamId, from: node.streams.originOf(streamId), to}, problem);
		return this.selection?.describe(stats) ?? stats;
	}

	async stop(): Promise<void> {
		this.node.events.off('changed', this.#logRequest);
		this.#isStopping = true;
		this.#wake?.();
		await Promise.all([this.selection?.input.close(), this.#reader.close('deliver')]);
		this.selection?.close?.();
		this.#losses.close();
		await this.#endFile();
		this.#gop.clear();
		this.#sound?.pause();
		await this.#resource.retire();
	}

	readonly #logRequest = (message: Buffer): void => {
		this.#journal.add(message);
		void this.#mutex.run(async () => this.#flushJournal());
	};

	/** A frame that its sender is keeping for us waits for the disk, and so holds back those behind it. */
	async #writeOrWait(frame: Frame, originId: string | undefined): Promise<boolean> {
		while (!(await this.#mutex.run(async () => this.#record(frame, originId)))) {
			if (!this.#isPaused || !this.#reader.status.isAcknowledged || this.#isStopping) return false;
			await new Promise<void>(resolve => (this.#wake = resolve));
		}

		return true;
	}

	async #record(arrived: Frame, originId: string | undefined): Promise<boolean> {
		if (this.#isPaused) return false;
		const frame = isPacked(arrived.format) ? await convertFrame(arrived, {codec: Codec.raw}).catch(reasonOf) : arrived;
		this.#badFrameReason = typeof frame === 'string' ? frame : '';
		if (typeof frame === 'string' || !canRecord(frame.format)) return false;
		try {
			if (this.#segment && this.#segment.originId !== originId) await this.#leaveToOtherSender();
			if (this.#segment && this.#startsNewFile(frame, this.#segment)) await this.#closeSegment(frame);
			const frames = this.#segment || frame.isKey ? [frame] : [...(this.#failure ? this.#gop.frames : []), frame];
			if (!this.#segment && !frames[0]!.isKey) return false;
			if (this.#segment && !this.#segment.canDecode(frame)) return false;
			if (!this.#segment) void this.node.retention.apply();
			if (this.#segment) await this.#room.beforeFrame(frame, this.#segment);
			this.#segment ??= await Segment.create(this.base(), frames[0]!, {
				fps: this.selection?.playbackFps,
				sound: this.#sound?.track,
			});
			this.#segment.originId = originId;
			for (const each of frames) await this.#segment.add(each, this.#sound);
			this.#keepForNextFile(frame);
			await this.#flushJournal();
		} catch (error) {
			await this.#fail(error, frame);
			return false;
		}

		if (this.#failure)
			this.node.events.publish('info', `recording of stream ${this.streamId} resumed in ${this.#segment.file}`);
		this.#failure = undefined;
		return true;
	}

	#keepForNextFile(frame: Frame): void {
		const isNeeded = this.#reader.status.isAcknowledged && isInterCoded(frame.format);
		if (frame.isKey || !isNeeded) this.#gop.clear();
		if (isNeeded && this.#gop.admits(frame)) this.#gop.push(frame, performance.now());
	}

	/** A file never holds two cameras. A sender that does not say which camera it has counts as another. */
	async #leaveToOtherSender(): Promise<void> {
		const {streamId, node} = this;
		const from = node.streams.originOf(streamId) || 'this node';
		node.events.publish(
			'info',
			`stream ${streamId} may now be another camera, from ${from}, so it is recorded in a new file`,
		);
		await this.#closeSegment();
	}

	#startsNewFile(frame: Frame, segment: Segment): boolean {
		const {'record.segment_seconds': seconds, 'record.segment_bytes': maxBytes} = this.node.config;
		const isFull = segment.placeOf(frame) >= seconds * 1000 || segment.bytes + frame.data.length > maxBytes;
		const hasNewSound = (this.#sound?.track ?? segment.soundTrack) !== segment.soundTrack;
		return !segment.canHold(frame) || ((isFull || hasNewSound) && frame.isKey);
	}

	async #fail(error: unknown, frame: Frame): Promise<void> {
		const reason = `cannot write the recording: ${reasonOf(error)}`;
		if (!this.#failure)
			this.node.events.warn(`stream ${this.streamId}: ${reason}. It resumes in a new file when it can.`);
		this.#failure = {
			reason,
			time: performance.now(),
			dropsBefore: this.#failure?.dropsBefore ?? this.#reader.queue.drops,
			frameBytes: frame.data.length,
		};
		this.#isPaused = true;
		await this.#closeSegment();
		this.#resource.force('failed', '');
	}

	async #resume(): Promise<void> {
		await this.#room.beforeResuming(path.dirname(this.base()), this.#failure?.frameBytes ?? 0);
		this.#isPaused = false;
		this.#wake?.();
	}

	/** A log that cannot be written shows up as a failure of the next frame. */
	async #flushJournal(): Promise<void> {
		const entries = this.#segment ? this.#journal.take() : [];
		if (entries.length > 0) await this.#segment?.addToLog(entries).catch(() => {});
	}

	async #endFile(): Promise<void> {
		this.#endings++;
		await this.#mutex.run(async () => this.#closeSegment());
		this.#endings--;
	}

	/** Sound can come later than its pictures, and the next file has no place for what belongs in this one. */
	async #awaitSoundBefore({pts}: Frame): Promise<void> {
		const sound = this.#sound!;
		const isOverdue = (): boolean => (this.#reader.queue.frames.at(-1)?.pts ?? pts) - pts > sound.patienceMs;
		await waitUntil(() => sound.reached >= pts || isOverdue() || this.#isStopping, sound.patienceMs);
	}

	async #closeSegment(next?: Frame): Promise<void> {
		await this.#flushJournal();
		const segment = this.#segment;
		if (!segment) return;
		if (next && segment.soundTrack) await this.#awaitSoundBefore(next);
		// A file that lacks its last sound still plays, and a full disk shows at the next frame.
		if (this.#sound) await segment.addLastSound(this.#sound, next).catch(() => {});
		await segment.close();
		if (this.#reader.status.isAcknowledged) this.#unconfirmed.push(segment);
		this.#segment = undefined;
		if (!segment.hasFrames) return;
		this.#room.noteClosed(segment);
		this.#saved = {file: segment.file, count: this.#saved.count + 1};
		this.node.retention.clock.noteClosed(segment.file);
	}
}

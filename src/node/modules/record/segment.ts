import fs, {type FileHandle} from 'node:fs/promises';
import path from 'node:path';
import {errorCode} from '../../../base/errors.js';
import {writeAll} from '../../../base/write-all.js';
import {trueSize} from '../../../media/codecs/frame-parser.js';
import {MatroskaMuxer, type Patch} from '../../../media/containers/matroska/muxer.js';
import {openGopStart} from '../../../media/frame-queue.js';
import {Frame, videoTrack, type StreamFormat, type Track} from '../../../media/frame.js';
import {sameSize, type Size} from '../../../media/size.js';
import type {SoundReader} from '../../../media/sound/reader.js';
import {frameIntervalMs, isInterCoded, sameFormat} from '../../../protocol/formats.js';
import {logHeader} from '../../../protocol/message-log.js';
import {logOf, openRecordings, segmentName} from './files.js';

const syncEveryMs = 1000;
/** With B-frames, pictures show for about this long after the last has been decoded. */
const lastPictureMs = 100;

const atRate = ({data, format}: Frame, fpsN: number, pts: number): Frame =>
	new Frame(data, videoTrack({...format, fpsN, fpsD: 1}), {pts});

/** One Matroska file and the log beside it. Its calls must come one at a time. */
export class Segment {
	bytes = 0;
	#frames = 0;
	#isBroken = false;
	#syncedAt = performance.now();
	#syncedFrames = 0;
	/** The kernel reports a failed write-back once, and has then dropped the data. */
	#syncFailure: Error | undefined;
	#syncing: Promise<unknown> | undefined;
	readonly #muxer: MatroskaMuxer;

	/**
	 * Makes new files, and never writes over one that exists.
	 * @param fps For a time-lapse: the rate that it plays at, whatever the times of its frames.
	 */
	static async create(
		base: string,
		firstFrame: Frame,
		{fps, sound}: {fps?: number; sound?: Track} = {},
	): Promise<Segment> {
		const startedAt = new Date(firstFrame.capturedAt);
		const muxer = new MatroskaMuxer(fps ? atRate(firstFrame, fps, firstFrame.pts) : firstFrame, startedAt, sound);
		await fs.mkdir(path.dirname(base), {recursive: true});
		const realBase = path.join(await fs.realpath(path.dirname(base)), path.basename(base));
		for (let attempt = 0; ; attempt++) {
			const file = segmentName(realBase, startedAt, attempt);
			let video: FileHandle | undefined;
			try {
				video = await fs.open(file, 'wx');
				return new Segment(file, firstFrame, muxer, video, await fs.open(logOf(file), 'wx'), fps, sound);
			} catch (error) {
				if (video) await Promise.all([video.close(), fs.rm(file)]);
				if (errorCode(error) !== 'EEXIST') throw error;
			}
		}
	}

	/** The camera that the file holds. */
	originId: string | undefined;
	readonly #startTime: number;
	readonly #format: StreamFormat;
	readonly #size: Size;
	readonly #openGopStart: number;
	#lastDts: number;

	private constructor(
		readonly file: string,
		firstFrame: Frame,
		muxer: MatroskaMuxer,
		private readonly video: FileHandle,
		private readonly log: FileHandle,
		private readonly fps: number | undefined,
		readonly soundTrack: Track | undefined,
	) {
		this.#startTime = firstFrame.pts;
		this.#format = firstFrame.format;
		this.#size = trueSize(firstFrame);
		this.#openGopStart = openGopStart(firstFrame);
		this.#lastDts = firstFrame.dts;
		this.#muxer = muxer;
		openRecordings.add(file);
	}

	get hasFrames(): boolean {
		return this.#frames > 0;
	}

	/** A file has one format and one size, and its time runs forward. A sender that reconnects repeats its current GOP. */
	canHold(frame: Frame): boolean {
		if (!sameFormat(frame.format, this.#format)) return false;
		if (!frame.isKey) return true;
		const isInter = isInterCoded(frame.format);
		return frame.dts > this.#lastDts - (isInter ? 100 : 1000) && (!isInter || sameSize(trueSize(frame), this.#size));
	}

	/** How far into the file this frame would play, if it came next. */
	placeOf({pts}: Frame): number {
		return this.fps ? (1000 * this.#frames) / this.fps : pts - this.#startTime;
	}

	/** No, for a B-frame that refers to the GOP before this file's first. */
	canDecode({isKey, pts}: Frame): boolean {
		return isKey || pts >= this.#openGopStart;
	}

	/** @param sound Gives the sound that has come before the frame. */
	async add(frame: Frame, sound?: SoundReader): Promise<void> {
		this.#isBroken = true;
		if (this.#syncFailure) throw this.#syncFailure;
		if (this.#frames === 0) await writeAll(this.log, [logHeader]);
		const timed = this.fps ? atRate(frame, this.fps, this.#startTime + this.placeOf(frame)) : frame;
		const parts = [
			...(this.#frames === 0 ? [this.#muxer.header()] : []),
			...(sound ? this.#muxer.addSound(sound.takeUntil(frame.dts), frame.dts - sound.patienceMs) : []),
			...this.#muxer.add(timed),
		];
		this.bytes += await writeAll(this.video, parts);
		this.#frames++;
		this.#lastDts = frame.dts;
		// The rate is written early too, and ever more seldom, for a file that is never closed.
		if (Number.isInteger(Math.log2(this.#frames))) await this.#patch(this.#muxer.ratePatches());
		this.#isBroken = false;
		// This bounds what a power cut loses. Frames do not wait for it.
		if (!this.#syncing && performance.now() - this.#syncedAt >= syncEveryMs) this.sync().catch(() => {});
	}

	/** Adds the sound that goes with the last picture, up to the next file's first if there is one. */
	async addLastSound(sound: SoundReader, next?: Frame): Promise<void> {
		if (this.#isBroken || !this.hasFrames) return;
		const until = Math.min(
			next?.pts ?? Infinity,
			this.#lastDts + Math.max(lastPictureMs, frameIntervalMs(this.#format)),
		);
		const parts = this.#muxer.addSound(sound.takeUntil(until));
		if (parts.length === 0) return;
		this.#isBroken = true;
		this.bytes += await writeAll(this.video, parts);
		this.#isBroken = false;
	}

	/** Resolves when the frames that were added so far would survive a power cut. It may overlap other calls. */
	async sync(): Promise<void> {
		const frames = this.#frames;
		while (this.#syncing) await this.#syncing;
		if (this.#syncedFrames < frames) {
			this.#syncedAt = performance.now();
			this.#syncedFrames = this.#frames;
			this.#syncing = Promise.allSettled([this.#syncVideo(), this.log.datasync()]).then(
				() => (this.#syncing = undefined),
			);
			await this.#syncing;
		}

		if (this.#syncFailure) throw this.#syncFailure;
	}

	async addToLog(entries: Buffer[]): Promise<void> {
		await writeAll(this.log, entries);
	}

	/** Writes the index if it can. A file without one still plays, and one without a whole frame is removed. */
	async close(): Promise<void> {
		if (!this.#isBroken) await this.#finish().catch(() => {});
		this.#syncedFrames = this.#frames;
		await this.#syncVideo();
		await Promise.allSettled([this.video.close(), this.log.close()]);
		if (this.#frames === 0) await Promise.allSettled([fs.rm(this.file), fs.rm(logOf(this.file))]);
		openRecordings.delete(this.file);
	}

	async #finish(): Promise<void> {
		const {append, patches} = this.#muxer.finish();
		await writeAll(this.video, [append]);
		await this.#patch(patches);
	}

	async #syncVideo(): Promise<void> {
		await this.video.datasync().catch((error: Error) => {
			// Other codes come from file systems that cannot sync at all.
			if (['EIO', 'ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')) this.#syncFailure ??= error;
		});
	}

	async #patch(patches: Patch[]): Promise<void> {
		for (const {position, bytes} of patches) await this.video.write(bytes, 0, bytes.length, position);
	}
}

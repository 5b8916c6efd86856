import fs, {type FileHandle} from 'node:fs/promises';
import path from 'node:path';
import {errorCode} from '../../../base/errors.js';
import {MatroskaMuxer} from '../../../media/containers/matroska/muxer.js';
import type {Frame} from '../../../media/frame.js';
import {logHeader} from '../../../protocol/message-log.js';
import {logOf, openRecordings, segmentName} from './files.js';

const syncEveryMs = 1000;

/** One Matroska file and the log beside it. Its calls must come one at a time. */
export class Segment {
	bytes = 0;
	#frames = 0;
	#isBroken = false;
	#syncedAt = performance.now();
	#syncing: Promise<unknown> | undefined;
	readonly #muxer: MatroskaMuxer;

	/** Makes new files, and never writes over one that exists. */
	static async create(base: string, firstFrame: Frame): Promise<Segment> {
		const startedAt = new Date(firstFrame.wallTime);
		const muxer = new MatroskaMuxer(firstFrame, startedAt);
		await fs.mkdir(path.dirname(base), {recursive: true});
		const realBase = path.join(await fs.realpath(path.dirname(base)), path.basename(base));
		for (let attempt = 0; ; attempt++) {
			const file = segmentName(realBase, startedAt, attempt);
			let video: FileHandle | undefined;
			try {
				video = await fs.open(file, 'wx');
				return new Segment(file, firstFrame, muxer, video, await fs.open(logOf(file), 'wx'));
			} catch (error) {
				if (video) await Promise.all([video.close(), fs.rm(file)]);
				if (errorCode(error) !== 'EEXIST') throw error;
			}
		}
	}

	readonly format: Frame['format'];
	readonly startTime: number;

	private constructor(
		readonly file: string,
		{format, time}: Frame,
		muxer: MatroskaMuxer,
		private readonly video: FileHandle,
		private readonly log: FileHandle,
	) {
		this.format = format;
		this.startTime = time;
		this.#muxer = muxer;
		openRecordings.add(file);
	}

	async add(frame: Frame): Promise<void> {
		this.#isBroken = true;
		if (this.#frames === 0) await writeAll(this.log, [logHeader]);
		const parts = [...(this.#frames === 0 ? [this.#muxer.header()] : []), ...this.#muxer.add(frame)];
		this.bytes += await writeAll(this.video, parts);
		this.#frames++;
		this.#isBroken = false;
		if (this.#syncing || performance.now() - this.#syncedAt < syncEveryMs) return;
		// This bounds what a power cut loses. Frames do not wait for it.
		this.#syncedAt = performance.now();
		this.#syncing = Promise.allSettled([this.video.datasync(), this.log.datasync()]).then(
			() => (this.#syncing = undefined),
		);
	}

	async addToLog(entries: Buffer[]): Promise<void> {
		await writeAll(this.log, entries);
	}

	/** Writes the index if it can. A file without one still plays, and one without a whole frame is removed. */
	async close(): Promise<void> {
		if (!this.#isBroken) await this.#finish().catch(() => {});
		await Promise.allSettled([this.video.close(), this.log.close()]);
		if (this.#frames === 0) await Promise.allSettled([fs.rm(this.file), fs.rm(logOf(this.file))]);
		openRecordings.delete(this.file);
	}

	async #finish(): Promise<void> {
		const {append, patches} = this.#muxer.finish();
		await writeAll(this.video, [append]);
		for (const {position, bytes} of patches) await this.video.write(bytes, 0, bytes.length, position);
		await this.video.datasync();
	}
}

async function writeAll(file: FileHandle, parts: Buffer[]): Promise<number> {
	const total = parts.reduce((sum, part) => sum + part.length, 0);
	const {bytesWritten} = await file.writev(parts);
	// A disk that fills takes part of a write, and names the cause only on the next.
	if (bytesWritten < total) await file.writeFile(Buffer.concat(parts).subarray(bytesWritten));
	return total;
}

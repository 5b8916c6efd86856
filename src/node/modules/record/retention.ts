import fs from 'node:fs/promises';
import {reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import {describeBytes} from '../../../base/text/amounts.js';
import {formatBytes} from '../../../base/text/values.js';
import {readDuration} from '../../../media/containers/matroska/times.js';
import type {NodeContext} from '../../core/module.js';
import type {Catalogue, StoredRecording} from './catalogue.js';
import {ClockWatch} from './clock-watch.js';
import {isBeingWritten, openRecordings, removeRecording, withRecording} from './files.js';
import {diskOf, wholeSegmentBytes} from './room.js';

const hourMs = 3_600_000;
const firstWaitMs = 60_000;
/** vconsole is younger than this, so a file with an earlier time was written before the clock was set. */
const earliestTrueTime = Date.UTC(2024, 0);

const isClosed = ({file}: StoredRecording): boolean => !openRecordings.has(file);

const bytesIn = (recordings: StoredRecording[]): number => recordings.reduce((sum, {stats}) => sum + stats.size, 0);

/** The first recordings that have this many bytes together. */
function firstWith(bytes: number, recordings: StoredRecording[]): StoredRecording[] {
	let left = bytes;
	return recordings.filter(({stats}) => (left -= stats.size) + stats.size > 0);
}

/** Deletes vconsole's own closed recordings past the limits, oldest first. A limit that looks like a slip deletes nothing. */
export class Retention {
	readonly clock: ClockWatch;
	/** What all recorders have written, which hides as much of the room that deleting makes. */
	writtenBytes = 0;
	readonly #mutex = new Mutex();
	/** The limits that have been warned of, and still cannot be met. */
	readonly #refused = new Set<string>();
	/** The files that could not be deleted, which must not hold up the rest. */
	readonly #stuck = new Set<string>();
	/** Set after deleting has freed nothing. */
	#futile = {waitMs: 0, until: 0};
	#waiting: Promise<void> | undefined;

	constructor(
		private readonly node: Pick<NodeContext, 'config' | 'events'>,
		private readonly catalogue: Catalogue,
	) {
		this.clock = new ClockWatch(ms =>
			node.events.publish(
				'info',
				`the clock has jumped by ${Math.round(ms / 60_000)} minutes. Recordings keep their age.`,
			),
		);
	}

	/** Applies `keep_hours` and `keep_bytes`. It never rejects. */
	async apply(): Promise<void> {
		const {config} = this.node;
		if (!config['record.keep_hours'] && !config['record.keep_bytes']) return;
		// Many recordings can start a file at the same moment, and one pass serves them all.
		await (this.#waiting ??= this.#pass(async () => {
			this.#waiting = undefined;
			const own = await this.#ownRecordings();
			const old = new Set(this.#tooOld(own));
			const beyond = await this.#beyondTotal(own.filter(each => !old.has(each)));
			await this.#delete([...old, ...beyond]);
		}));
	}

	/**
	 * Keeps `keep_free_bytes` free where a recording is written. Throws if that cannot be done.
	 * @param segmentBytes The size that a whole file of this recording reaches.
	 */
	async keepFree(directory: string, segmentBytes: number): Promise<void> {
		const wanted = this.node.config['record.keep_free_bytes'];
		const disk = wanted ? await diskOf(directory) : undefined;
		if (!disk || disk.freeBytes >= wanted) return;
		const setting = `record.keep_free_bytes = ${formatBytes(wanted)}`;
		if (wanted + segmentBytes > disk.bytes)
			return void this.#refuses(
				'free',
				`${setting} leaves this disk no room for one recording of ${describeBytes(segmentBytes)}`,
			);
		let hasRoom = false;
		await this.#pass(async () => void (hasRoom = await this.#free(directory, wanted, segmentBytes)));
		if (!hasRoom) throw new Error(`the disk is down to ${setting}, and deleting would not do`);
	}

	/** Lets a pass that is under way finish. */
	async stop(): Promise<void> {
		await this.#mutex.run(async () => this.clock.stop());
	}

	async #pass(work: () => Promise<void>): Promise<void> {
		await this.#mutex
			.run(work)
			.catch((error: unknown) => this.node.events.warn(`cannot delete old recordings: ${reasonOf(error)}`));
	}

	/** Oldest first. This run's files are the newest, also under a clock that is behind. */
	async #ownRecordings(): Promise<StoredRecording[]> {
		await this.clock.look();
		const own = (await this.catalogue.all()).filter(each => this.catalogue.isOwn(each) && !this.#stuck.has(each.file));
		const now = new Date(Date.now());
		// The age of these is unknown, so it counts from now.
		for (const {file, stats} of own.filter(each => each.stats.mtimeMs < earliestTrueTime && +now > earliestTrueTime)) {
			stats.mtimeMs = +now;
			await fs.lutimes(file, now, now).catch(() => {});
		}

		const rankOf = ({file}: StoredRecording): number => this.clock.rankOf(file);
		return own.sort((a, b) => rankOf(a) - rankOf(b) || a.stats.mtimeMs - b.stats.mtimeMs);
	}

	#tooOld(own: StoredRecording[]): StoredRecording[] {
		const {'record.keep_hours': hours, 'record.segment_seconds': seconds} = this.node.config;
		const problem = hours * 3600 < seconds && `record.keep_hours = ${hours} is less than record.segment_seconds`;
		const now = Date.now();
		// The clock may have jumped while the files were listed.
		void this.clock.look();
		if (!hours || this.#refuses('hours', problem) || this.clock.isInDoubt(hours * hourMs)) return [];
		return own.filter(each => now - each.stats.mtimeMs > hours * hourMs && isClosed(each));
	}

	/** The size that a whole file reaches, at the bit rate of the newest that is closed. */
	async #segmentBytes(own: StoredRecording[]): Promise<number> {
		const {config} = this.node;
		const newest = own.findLast(isClosed);
		const ms = newest ? await withRecording(newest.file, readDuration).catch(() => 0) : 0;
		return ms ? wholeSegmentBytes(config, newest!.stats.size, ms) : config['record.segment_bytes'];
	}

	async #beyondTotal(own: StoredRecording[]): Promise<StoredRecording[]> {
		const limit = this.node.config['record.keep_bytes'];
		if (!limit || !own.some(isClosed)) return [];
		const needed = own.reduce((most, {stats}) => Math.max(most, stats.size), await this.#segmentBytes(own));
		const problem = `record.keep_bytes = ${formatBytes(limit)} cannot hold one recording of ${describeBytes(needed)}`;
		return this.#refuses('bytes', needed > limit && problem)
			? []
			: firstWith(bytesIn(own) - limit, own.filter(isClosed));
	}

	/** Gives whether recording can go on. */
	async #free(directory: string, wanted: number, segmentBytes: number): Promise<boolean> {
		const freeBytes = async (): Promise<number> => (await diskOf(directory))?.freeBytes ?? Infinity;
		if ((await freeBytes()) >= wanted) return true;
		if (performance.now() < this.#futile.until) return false;
		const own = await this.#ownRecordings();
		const [disk, writtenBefore] = [await diskOf(directory), this.writtenBytes];
		if (!disk) return true;
		// A file with a second name, as in a backup by hard links, frees nothing.
		const closed = own.filter(each => isClosed(each) && each.stats.dev === disk.device && each.stats.nlink === 1);
		const [older, missing] = [closed.slice(0, -1), wanted - disk.freeBytes];
		// A disk that something else has filled must not cost every recording, and then be full all the same.
		if (bytesIn(closed) < missing + segmentBytes || bytesIn(older) < missing) return false;

		// The margin spares a listing every second.
		const deleted = await this.#delete(firstWith(missing + Math.min(segmentBytes, disk.bytes / 100), older));
		const gained = (await freeBytes()) - disk.freeBytes + this.writtenBytes - writtenBefore;
		// Under a snapshot the room does not come, so each further try waits twice as long.
		const waitMs = gained >= deleted / 2 ? 0 : Math.max(firstWaitMs, 2 * this.#futile.waitMs);
		this.#futile = {waitMs, until: performance.now() + waitMs};
		return waitMs === 0 && deleted > 0;
	}

	/** Warns once of a limit's problem, if it has one. */
	#refuses(limit: string, problem: string | false | undefined): boolean {
		if (problem && !this.#refused.has(limit))
			this.node.events.warn(
				`${problem}, so that limit deletes nothing. Correct it in the config, or make the segments smaller.`,
			);
		this.#refused[problem ? 'add' : 'delete'](limit);
		return Boolean(problem);
	}

	/** Gives the bytes that have gone. */
	async #delete(recordings: StoredRecording[]): Promise<number> {
		const deleted: StoredRecording[] = [];
		for (const recording of recordings) {
			const {file, path} = recording;
			if (await isBeingWritten(file)) continue;
			try {
				await removeRecording(file);
				deleted.push(recording);
				this.node.events.publish('info', `deleted the old recording ${path}`);
			} catch (error) {
				this.#stuck.add(file);
				this.node.events.warn(
					`cannot delete the old recording ${path}: ${reasonOf(error)}. It is tried again after a restart.`,
				);
			}
		}

		return bytesIn(deleted);
	}
}

import fs from 'node:fs/promises';
import {reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import {formatBytes} from '../../../base/text/values.js';
import type {NodeContext} from '../../core/module.js';
import {diskOf, type Catalogue, type StoredRecording} from './catalogue.js';
import {ClockWatch} from './clock-watch.js';
import {isBeingWritten, openRecordings, removeRecording} from './files.js';

const hourMs = 3_600_000;
/** vconsole is younger than this, so a file with an earlier time was written before the clock was set. */
const earliestTrueTime = Date.UTC(2024, 0);

const bytesIn = (recordings: StoredRecording[]): number => recordings.reduce((sum, {stats}) => sum + stats.size, 0);

/** The first recordings that have this many bytes together. */
function firstWith(bytes: number, recordings: StoredRecording[]): StoredRecording[] {
	let left = bytes;
	return recordings.filter(({stats}) => (left -= stats.size) + stats.size > 0);
}

/** Deletes vconsole's own closed recordings past the limits, oldest first. A limit that looks like a slip deletes nothing. */
export class Retention {
	readonly clock: ClockWatch;
	readonly #mutex = new Mutex();
	/** The limits that have been warned of, and still cannot be met. */
	readonly #refused = new Set<string>();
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
			const beyond = this.#beyondTotal(own.filter(each => !old.has(each)));
			await this.#delete([...old, ...beyond]);
		}));
	}

	/** Makes `keep_free_bytes` and `spareBytes` free where a recording is written. Throws if that cannot be done. */
	async keepFree(directory: string, spareBytes: number): Promise<void> {
		const wanted = this.node.config['record.keep_free_bytes'];
		const disk = wanted ? await diskOf(directory) : undefined;
		const setting = `record.keep_free_bytes = ${formatBytes(wanted)}`;
		if (!disk || this.#refuses('free', wanted >= disk.bytes && `${setting} is more than the whole disk`)) return;
		const missing = async (): Promise<number> =>
			wanted + spareBytes - ((await diskOf(directory))?.freeBytes ?? Infinity);
		if (disk.freeBytes >= wanted + spareBytes) return;
		await this.#pass(async () => {
			const closed = (await this.#ownRecordings()).filter(
				({file, stats}) => stats.dev === disk.device && !openRecordings.has(file),
			);
			// A disk that something else has filled must not cost every recording, and then be full all the same.
			const [older, bytes] = [closed.slice(0, -1), await missing()];
			if (bytesIn(older) >= bytes) await this.#delete(firstWith(bytes, older));
		});
		if ((await missing()) > 0)
			throw new Error(`the disk is down to ${setting}, and deleting old recordings would not do`);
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
		const own = (await this.catalogue.all()).filter(each => this.catalogue.isOwn(each));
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
		return own.filter(({file, stats}) => now - stats.mtimeMs > hours * hourMs && !openRecordings.has(file));
	}

	#beyondTotal(own: StoredRecording[]): StoredRecording[] {
		const limit = this.node.config['record.keep_bytes'];
		const large = own.findLast(({stats}) => stats.size > limit);
		const problem =
			large &&
			`record.keep_bytes = ${formatBytes(limit)} cannot hold one recording, such as ${large.path} (${(large.stats.size / 1e6).toFixed(1)} MB)`;
		if (!limit || this.#refuses('bytes', problem)) return [];
		return firstWith(
			bytesIn(own) - limit,
			own.filter(({file}) => !openRecordings.has(file)),
		);
	}

	/** Warns once of a limit's problem, if it has one. */
	#refuses(limit: string, problem: string | false | undefined): boolean {
		if (problem && !this.#refused.has(limit))
			this.node.events.warn(`${problem}, so that limit deletes nothing. Correct it in the config.`);
		this.#refused[problem ? 'add' : 'delete'](limit);
		return Boolean(problem);
	}

	async #delete(recordings: StoredRecording[]): Promise<void> {
		for (const {file, path} of recordings) {
			if (await isBeingWritten(file)) continue;
			await removeRecording(file);
			this.node.events.publish('info', `deleted the old recording ${path}`);
		}
	}
}

import type {Stats} from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {Mutex} from '../../../base/mutex.js';
import {readDuration} from '../../../media/containers/matroska/times.js';
import type {ReplyOf, RequestOf} from '../../../protocol/commands.js';
import {recordingLimits, type DetailedRecording} from '../../../protocol/recording-commands.js';
import {invalid} from '../../../protocol/status.js';
import {logOf, openRecordings, parseSegmentName, withRecording} from './files.js';
import {Folder, newestFirst, type Entry} from './folder.js';
import {diskOf} from './room.js';

export type StoredRecording = Entry & {file: string; stats: Stats};

/** Cameras share the thread pool, and must not queue behind thousands of these calls. */
const statsAtOnce = 8;

/**
 * The Matroska files under the media directory. Links are not followed. A page of them is found from the names alone.
 */
export class Catalogue {
	#folders = new Map<string, Folder>();
	#sorted: Entry[] = [];
	readonly #mutex = new Mutex();

	constructor(readonly directory: string) {}

	/** Every recording, in the order in which they were last written to. */
	async all(): Promise<StoredRecording[]> {
		const {root, entries} = await this.#scan();
		const found = await withStats(root, entries, recording => recording);
		return found.sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs || (a.path < b.path ? -1 : 1));
	}

	/** Whether a recording had its log and a name of vconsole's at the last listing. */
	isOwn({path: inside, name}: StoredRecording): boolean {
		const logs = this.#folders.get(inside.slice(0, -name.length - 1))?.logs;
		return parseSegmentName(name) !== undefined && Boolean(logs?.has(logOf(name)));
	}

	async find({filter, skip, count}: RequestOf<'findRecordings'>): Promise<ReplyOf<'findRecordings'>> {
		if (count > recordingLimits.listed)
			throw invalid(`at most ${recordingLimits.listed} recordings are listed at once`);
		const {root, entries} = await this.#scan();
		// Names have a date without its dashes.
		const words = (filter.toLowerCase().match(/\S+/g) ?? []).map(word => [
			word,
			word.replace(/^(\d{4})-(\d*)-?/, '$1$2'),
		]);
		const isMatch = (name: string): boolean => words.every(forms => forms.some(form => name.includes(form)));
		const matching = words.length > 0 ? entries.filter(entry => isMatch(entry.path.toLowerCase())) : entries;
		const recordings = await withStats(root, matching.slice(skip, skip + count), detailsOf);
		const {directory} = this;
		return {directory, total: matching.length, freeBytes: (await diskOf(directory))?.freeBytes ?? 0, recordings};
	}

	async read(): Promise<void> {
		await this.#scan().catch(() => {});
	}

	async close(): Promise<void> {
		await this.#mutex.run(async () => this.#folders.forEach(folder => folder.close()));
	}

	async #scan(): Promise<{root: string; entries: Entry[]}> {
		return this.#mutex.run(async () => {
			const root = await fs.realpath(this.directory).catch(() => this.directory);
			const [before, folders, names] = [this.#folders, new Map<string, Folder>(), ['']];
			let hasChanged = false;
			for (const name of names) {
				const folder = before.get(name) ?? new Folder(name);
				const known = folder.entries;
				await folder.refresh(root);
				hasChanged ||= folder.entries !== known;
				folders.set(name, folder);
				for (const each of folder.folders) names.push(folder.pathOf(each));
			}

			for (const [name, folder] of before) if (!folders.has(name)) folder.close();
			if (hasChanged)
				this.#sorted = ([] as Entry[]).concat(...[...folders.values()].map(({entries}) => entries)).sort(newestFirst);
			this.#folders = folders;
			return {root, entries: this.#sorted};
		});
	}
}

/** Describes each entry, a few at a time. Leaves out the files that have gone. */
async function withStats<T>(
	root: string,
	entries: Entry[],
	describe: (recording: StoredRecording) => T | Promise<T>,
): Promise<T[]> {
	const look = async (entry: Entry): Promise<T[]> => {
		const file = path.join(root, entry.path);
		const stats = await fs.lstat(file).catch(() => undefined);
		return stats ? [await describe({...entry, file, stats})] : [];
	};

	const found: T[] = [];
	for (let at = 0; at < entries.length; at += statsAtOnce)
		found.push(...(await Promise.all(entries.slice(at, at + statsAtOnce).map(look))).flat());
	return found;
}

export const summaryOf = ({
	path: name,
	file,
	stats,
}: StoredRecording): ReplyOf<'listRecordings'>['recordings'][number] => ({
	path: name,
	bytes: stats.size,
	modified: stats.mtimeMs,
	isOpen: openRecordings.has(file),
});

async function detailsOf(recording: StoredRecording): Promise<DetailedRecording> {
	const {path: name, file, start} = recording;
	const camera = parseSegmentName(name)?.base ?? name.replace(/\.mkv$/, '');
	return {...summaryOf(recording), camera, start, durationMs: await withRecording(file, readDuration).catch(() => 0)};
}

import type {Stats} from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {setImmediate as nextTurn} from 'node:timers/promises';
import {Mutex} from '../../../base/mutex.js';
import {undecodable} from '../../../base/text/decoding.js';
import {readDuration} from '../../../media/containers/matroska/times.js';
import type {ReplyOf, RequestOf} from '../../../protocol/commands.js';
import {recordingLimits, type DetailedRecording} from '../../../protocol/recording-commands.js';
import {invalid} from '../../../protocol/status.js';
import {logOf, openRecordings, parseSegmentName, withRecording} from './files.js';
import {diskOf} from './room.js';

/** What a directory's listing alone says of a recording. */
type Entry = Pick<DetailedRecording, 'path' | 'start'> & {name: string};
type Folder = {version: string; entries: Entry[]; logs: Set<string>; folders: string[]};

export type StoredRecording = Entry & {file: string; stats: Stats};

/** FAT keeps times in steps of this size, so a change within it may not show in the directory's time. */
const timeStepMs = 2000;
/** Cameras share the thread pool, and must not queue behind thousands of these calls. */
const statsAtOnce = 8;

/** Frames go on between the steps of a long listing. */
const namesAtOnce = 2048;

const newestFirst = (a: Entry, b: Entry): number => b.start - a.start || (a.path < b.path ? 1 : -1);

/**
 * The Matroska files under the media directory. Links are not followed. A page of them is found from the names alone, and
 * a directory is read again only when it has changed.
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

	async #scan(): Promise<{root: string; entries: Entry[]}> {
		return this.#mutex.run(async () => {
			const root = await fs.realpath(this.directory).catch(() => this.directory);
			const [before, folders, names] = [this.#folders, new Map<string, Folder>(), ['']];
			for (const name of names) {
				const folder = await readFolder(root, name, before.get(name));
				folders.set(name, folder);
				for (const each of folder.folders) names.push(each);
			}

			if (folders.size !== before.size || names.some(name => folders.get(name) !== before.get(name)))
				this.#sorted = [...folders.values()].flatMap(({entries}) => entries).sort(newestFirst);
			this.#folders = folders;
			return {root, entries: this.#sorted};
		});
	}
}

async function readFolder(root: string, name: string, known: Folder | undefined): Promise<Folder> {
	const directory = path.join(root, name);
	const stats = await fs.stat(directory).catch(() => undefined);
	const isSettled = stats && Math.abs(Date.now() - stats.ctimeMs) > timeStepMs;
	const version = isSettled ? [stats.dev, stats.ino, stats.ctimeMs, stats.mtimeMs].join() : '';
	if (version && version === known?.version) return known;

	const {videos, logs, folders} = await readNames(directory);
	const inside = (file: string): string => (name ? `${name}/${file}` : file);
	// Those that are known are in order already, which makes the sorting cheap.
	const entries = (known?.entries ?? []).filter(entry => videos.delete(entry.name));
	for (const file of videos) {
		const start =
			parseSegmentName(file)?.start ??
			(await fs.lstat(path.join(directory, file)).catch(() => undefined))?.mtimeMs ??
			0;
		if (entries.push({path: inside(file), name: file, start}) % namesAtOnce === 0) await nextTurn();
	}

	return {version, entries: entries.sort(newestFirst), logs, folders: folders.map(inside)};
}

/** A directory that cannot be read holds nothing. */
async function readNames(directory: string): Promise<{videos: Set<string>; logs: Set<string>; folders: string[]}> {
	const found = {videos: new Set<string>(), logs: new Set<string>(), folders: [] as string[]};
	for await (const each of await fs.opendir(directory, {bufferSize: namesAtOnce}).catch(() => [])) {
		const {name} = each;
		// A name that is not UTF-8 cannot be given back to the kernel.
		if (name.includes(undecodable)) continue;
		if (each.isDirectory()) found.folders.push(name);
		else if (each.isFile() && name.endsWith('.mkv')) found.videos.add(name);
		else if (each.isFile() && name.endsWith('.vclog')) found.logs.add(name);
	}

	return found;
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

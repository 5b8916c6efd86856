import {watch, type Dirent, type FSWatcher, type Stats} from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import {setImmediate as nextTurn} from 'node:timers/promises';
import {undecodable} from '../../../base/text/decoding.js';
import type {DetailedRecording} from '../../../protocol/recording-commands.js';
import {parseSegmentName} from './files.js';

/** What a directory's listing alone says of a recording. */
export type Entry = Pick<DetailedRecording, 'path' | 'start'> & {name: string};

type Names = {videos: Set<string>; logs: Set<string>; folders: Set<string>};

/** FAT keeps times in steps of this size, so a change within it may not show in the directory's time. */
const timeStepMs = 2000;
/** Frames go on between the steps of a long listing. */
const namesAtOnce = 2048;
/** A watch wakes the node for every write to a recording, which pays only where reading the directory is slow. */
const watchedFrom = 1000;
/** Past this many changes, reading the directory is quicker. It is also well before the kernel's queue overflows. */
const mostChanges = 1000;
/** File systems that only this kernel writes to, so that a watch misses nothing: ext, XFS, Btrfs, F2FS, ZFS, tmpfs, overlay, FAT, exFAT, NTFS. */
const localFileSystems = new Set([
	0xef53, 0x5846_5342, 0x9123_683e, 0xf2f5_2010, 0x2fc1_2fc1, 0x0102_1994, 0x794c_7630, 0x4d44, 0x2011_bab0,
	0x7366_746e,
]);

export const newestFirst = (a: Entry, b: Entry): number => b.start - a.start || (a.path < b.path ? 1 : -1);

/** The names in one directory. A large one is followed by inotify, and any other is read again when it has changed. */
export class Folder {
	/** Newest first. It is a new array after each change. */
	entries: Entry[] = [];
	logs = new Set<string>();
	folders = new Set<string>();
	#identity = '';
	#version = '';
	#changedAt: number | undefined;
	#watch: {watcher: FSWatcher; changed: Set<string>} | undefined;

	/** @param inside Its path from the media directory. */
	constructor(private readonly inside: string) {}

	pathOf(name: string): string {
		return this.inside ? `${this.inside}/${name}` : name;
	}

	async refresh(root: string): Promise<void> {
		const directory = path.join(root, this.inside);
		const stats = await fs.stat(directory).catch(() => undefined);
		const identity = [directory, stats?.dev, stats?.ino, stats?.birthtimeMs].join();
		if (identity !== this.#identity) this.close();
		this.#identity = identity;
		// The kernel has queued the events of all earlier changes by now, and the next turn delivers them.
		if (this.#watch) await nextTurn();
		// A change of which no event tells shows that events were lost.
		if (this.#watch?.changed.size === 0 && stats?.ctimeMs !== this.#changedAt) this.close();
		this.#changedAt = stats?.ctimeMs;
		if (this.#watch) return this.#applyChanges(directory, this.#watch.changed);

		const isSettled = stats && Math.abs(Date.now() - stats.ctimeMs) > timeStepMs;
		const version = isSettled ? [identity, stats.ctimeMs, stats.mtimeMs].join() : '';
		if (version && version === this.#version) return;
		this.#version = version;
		// The watch comes first, so that no change falls between the two.
		await this.#startWatch(directory);
		const names = await readNames(directory);
		if (names.videos.size < watchedFrom) this.#stopWatch();
		// Those that are known are in order already, which makes the sorting cheap.
		const known = this.entries.filter(({name}) => names.videos.delete(name));
		await this.#take(directory, known, names);
	}

	close(): void {
		this.#stopWatch();
		this.#version = '';
	}

	#stopWatch(): void {
		this.#watch?.watcher.close();
		this.#watch = undefined;
	}

	async #startWatch(directory: string): Promise<void> {
		const changed = new Set<string>();
		try {
			if (!localFileSystems.has((await fs.statfs(directory)).type >>> 0)) return;
			const watcher = watch(directory, {persistent: false}, (event, name) => {
				if (event === 'rename' && (!name || changed.add(name).size > mostChanges)) this.close();
			});
			this.#watch = {watcher: watcher.on('error', () => this.close()), changed};
		} catch {
			// Where the kernel has no watch to spare, the directory is read again instead.
		}
	}

	async #applyChanges(directory: string, pending: Set<string>): Promise<void> {
		if (pending.size === 0) return;
		const changed = new Set(pending);
		pending.clear();
		const names = {videos: new Set<string>(), logs: this.logs, folders: this.folders};
		for (const name of changed) {
			const stats = await fs.lstat(path.join(directory, name)).catch(() => undefined);
			for (const each of Object.values(names)) each.delete(name);
			if (stats) sortInto(names, name, stats);
		}

		const kept = this.entries.filter(({name}) => !changed.has(name));
		await this.#take(directory, kept, names);
	}

	async #take(directory: string, entries: Entry[], {videos, logs, folders}: Names): Promise<void> {
		for (const name of videos) {
			const start =
				parseSegmentName(name)?.start ??
				(await fs.lstat(path.join(directory, name)).catch(() => undefined))?.mtimeMs ??
				0;
			if (entries.push({path: this.pathOf(name), name, start}) % namesAtOnce === 0) await nextTurn();
		}

		Object.assign(this, {entries: entries.sort(newestFirst), logs, folders});
	}
}

function sortInto(names: Names, name: string, kind: Dirent | Stats): void {
	// A name that is not UTF-8 cannot be given back to the kernel.
	if (name.includes(undecodable)) return;
	if (kind.isDirectory()) names.folders.add(name);
	else if (kind.isFile() && name.endsWith('.mkv')) names.videos.add(name);
	else if (kind.isFile() && name.endsWith('.vclog')) names.logs.add(name);
}

/** A directory that cannot be read holds nothing. */
async function readNames(directory: string): Promise<Names> {
	const names = {videos: new Set<string>(), logs: new Set<string>(), folders: new Set<string>()};
	for await (const each of await fs.opendir(directory, {bufferSize: namesAtOnce}).catch(() => []))
		sortInto(names, each.name, each);
	return names;
}

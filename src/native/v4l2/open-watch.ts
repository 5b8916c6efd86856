// Counts how often other programs have a device file open, by inotify, which never asks the driver.
import {constants} from 'node:fs';
import {libc, O_CLOEXEC} from '../libc.js';
import {fixedBytes} from '../struct.js';
import {watchReadable} from '../readiness.js';
import {read} from './transfer.js';

const createInotify = libc.func('int inotify_init1(int flags)');
const addWatch = libc.func('int inotify_add_watch(int fd, const char *path, uint32_t mask)');
const removeWatch = libc.func('int inotify_rm_watch(int fd, int watch)');
const IN_CLOSE = 0x18;
const IN_OPEN = 0x20;
/** `struct inotify_event` is the watch, the mask and two more words. An event on a file has no name. */
const eventSize = 16;

export type OpenCount = {
	/** Opens less closes, since the watch began. inotify can merge events, so trust a rise and not the number. */
	count: number;
	stop(): void;
};

const watched = new Map<number, {path: string; opens: OpenCount}>();
/** The opens and closes that this process is making just now, and whose event has not come yet. */
const ownCalls = new Set<string>();
const events = fixedBytes(64 * eventSize);
let inotify = -1;

function hearEvents(): void {
	for (let length; (length = read(inotify, events, events.length) as number) > 0;) {
		for (let at = 0; at < length; at += eventSize) {
			const file = watched.get(events.readInt32LE(at));
			const mask = events.readUInt32LE(at + 4);
			const call = mask & IN_OPEN ? 'open' : 'close';
			if (!file || !(mask & (IN_OPEN | IN_CLOSE)) || ownCalls.delete(`${call} ${file.path}`)) continue;
			file.opens.count += call === 'open' ? 1 : -1;
		}
	}
}

/** Keeps a call by this process from counting as another program's. One runs at a time for each path. */
export async function ownCall<T>(path: string, call: 'open' | 'close', run: () => Promise<T>): Promise<T> {
	// inotify would merge this call's event into an unread one from another program.
	if (inotify >= 0) hearEvents();
	ownCalls.add(`${call} ${path}`);
	try {
		return await run();
	} finally {
		if (inotify >= 0) hearEvents();
		ownCalls.delete(`${call} ${path}`);
	}
}

/** The count stays at 0 where inotify is not to be had. */
export function countOpens(path: string): OpenCount {
	if (inotify < 0) {
		inotify = createInotify(constants.O_NONBLOCK | O_CLOEXEC) as number;
		if (inotify >= 0) watchReadable(inotify, hearEvents).unref();
	}

	const watch = addWatch(inotify, path, IN_OPEN | IN_CLOSE) as number;
	const opens: OpenCount = {
		count: 0,
		stop: () => void (watched.get(watch)?.opens === opens && watched.delete(watch) && removeWatch(inotify, watch)),
	};
	if (watch >= 0) watched.set(watch, {path, opens});
	return opens;
}

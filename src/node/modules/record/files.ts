import fs from 'node:fs/promises';
import path from 'node:path';
import type {ReplyOf} from '../../../protocol/commands.js';

export type Recording = ReplyOf<'listRecordings'>['recordings'][number];

/** The recordings that this process is writing. */
export const openRecordings = new Set<string>();

export const logOf = (video: string): string => video.replace(/\.mkv$/, '.vclog');

/** The name of a segment that starts at `time`, which is given in UTC so that names sort through clock changes. */
export function segmentName(base: string, time: Date, attempt: number): string {
	const stamp = time.toISOString().replaceAll(/[-:]|\.\d+/g, '');
	return `${base}-${stamp}${attempt > 0 ? `_${String(attempt).padStart(3, '0')}` : ''}.mkv`;
}

/** The Matroska files under a directory, oldest first, with paths relative to it. Links are not followed. */
export async function listRecordings(directory: string, under = ''): Promise<Recording[]> {
	const recordings: Recording[] = [];
	for (const entry of await fs.readdir(path.join(directory, under), {withFileTypes: true}).catch(() => [])) {
		const name = path.join(under, entry.name);
		const file = path.join(directory, name);
		if (entry.isDirectory()) recordings.push(...(await listRecordings(directory, name)));
		const stats = entry.isFile() && name.endsWith('.mkv') ? await fs.stat(file).catch(() => undefined) : undefined;
		if (!stats) continue;
		const isOpen = openRecordings.has(await fs.realpath(file).catch(() => file));
		recordings.push({path: name, bytes: stats.size, modified: stats.mtimeMs, isOpen});
	}

	return recordings.sort((a, b) => a.modified - b.modified || (a.path < b.path ? -1 : 1));
}

/** Deletes recordings past a limit, oldest first, and gives their names. Only files that vconsole recorded count. */
export async function applyRetention(directory: string, keep: {hours: number; bytes: number}): Promise<string[]> {
	if (!keep.hours && !keep.bytes) return [];
	const ours: Recording[] = [];
	for (const recording of await listRecordings(directory)) {
		const log = await fs.stat(logOf(path.join(directory, recording.path))).catch(() => undefined);
		if (log && /-\d{8}T\d{6}Z(_\d+)?\.mkv$/.test(recording.path)) ours.push(recording);
	}

	const deleted: string[] = [];
	let total = ours.reduce((sum, {bytes}) => sum + bytes, 0);
	for (const {path: name, bytes, modified, isOpen} of ours) {
		const isTooOld = keep.hours > 0 && Date.now() - modified > keep.hours * 3_600_000;
		if (isOpen || !(isTooOld || (keep.bytes > 0 && total > keep.bytes))) continue;
		const file = path.join(directory, name);
		await Promise.all([fs.rm(file, {force: true}), fs.rm(logOf(file), {force: true})]);
		total -= bytes;
		deleted.push(name);
	}

	return deleted;
}

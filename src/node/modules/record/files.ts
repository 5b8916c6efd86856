// The names of recordings, and the way from a name to a file that cannot lead out of the media directory.
import fs, {type FileHandle} from 'node:fs/promises';
import path from 'node:path';
import {findHolders} from '../../../base/holders.js';
import {readInfo} from '../../../media/containers/matroska/times.js';
import {invalid, notFound} from '../../../protocol/status.js';

/** The recordings that this process is writing. */
export const openRecordings = new Set<string>();

export const logOf = (video: string): string => video.replace(/\.mkv$/, '.vclog');

/** The name of a segment that starts at `time`, which is given in UTC so that names sort through clock changes. */
export function segmentName(base: string, time: Date, attempt: number): string {
	const stamp = time.toISOString().replaceAll(/[-:]|\.\d+/g, '');
	return `${base}-${stamp}${attempt > 0 ? `_${String(attempt).padStart(3, '0')}` : ''}.mkv`;
}

/** The parts of a name that `segmentName` made. Nothing for any other name. */
export function parseSegmentName(name: string): {base: string; start: number} | undefined {
	const found = /-(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z(?:_\d+)?\.mkv$/.exec(name);
	if (!found) return undefined;
	const [year, month, ...rest] = found.slice(1).map(Number) as [number, number, ...number[]];
	return {base: name.slice(0, found.index), start: Date.UTC(year, month - 1, ...rest)};
}

/**
 * The file of a recording, by its path from the media directory or by its whole path. For every caller, the owner too,
 * neither `..` nor a link is followed. Throws if there is no such recording.
 */
export async function locateRecording(directory: string, name: string): Promise<string> {
	const root = await fs.realpath(directory).catch(() => directory);
	const prefix = [root, directory].map(each => path.join(each, '/')).find(each => name.startsWith(each)) ?? '';
	const inside = name.slice(prefix.length);
	if (path.isAbsolute(inside) || inside.split('/').includes('..') || name.includes('\0'))
		throw invalid(`${name} is outside the node's media directory. \`recordings\` lists the names.`);
	const file = path.join(root, inside.endsWith('.mkv') ? inside : `${inside}.mkv`);
	const [real, stats] = await Promise.all([fs.realpath(file), fs.lstat(file)]).catch(() => []);
	if (real !== file || !stats?.isFile()) throw notFound(`there is no recording ${name}. \`recordings\` lists them.`);
	return file;
}

export async function withRecording<T>(file: string, work: (handle: FileHandle) => Promise<T>): Promise<T> {
	const handle = await fs.open(file, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK);
	return work(handle).finally(async () => handle.close());
}

/** Whether this node, or another that shares its media directory, still writes a recording. Only a writer has the log open. */
export async function isBeingWritten(file: string): Promise<boolean> {
	if (openRecordings.has(file)) return true;
	const info = await withRecording(file, readInfo).catch(() => undefined);
	return info?.durationMs === undefined && (await findHolders(logOf(file))).length > 0;
}

/** Whether vconsole recorded a file, as its name and its log show. */
export async function isOwnRecording(file: string): Promise<boolean> {
	const log = parseSegmentName(file) && (await fs.lstat(logOf(file)).catch(() => undefined));
	return log?.isFile() ?? false;
}

/** The video goes first, so that a failure leaves a recording that is still known as vconsole's. */
export async function removeRecording(file: string): Promise<void> {
	await fs.rm(file, {force: true});
	await fs.rm(logOf(file), {force: true});
}

// How long a Matroska file is, and where a time lies in it. Neither needs the index, which a file that was cut lacks.
import type {FileHandle} from 'node:fs/promises';
import {readAt} from '../../../base/read-at.js';
import {childrenOf, Id, longestHead, numberIn, readHead} from './ebml.js';
import {findCluster, readingAhead, type Read} from './elements.js';

type Cluster = {position: number; ticks: number};

const headBytes = 8192;
const tailBytes = {first: 2 ** 18, most: 2 ** 26};

/** A file has a duration once it has been closed. */
export async function readInfo(file: FileHandle): Promise<{tickMs: number; durationMs: number | undefined}> {
	const [info] = childrenOf(childrenOf(await readAt(file, 0, headBytes), Id.segment)[0], Id.info);
	const tickMs = numberIn(info, Id.timestampScale) / 1e6 || 1;
	const [duration] = childrenOf(info, Id.duration);
	const ticks =
		duration?.length === 8 ? duration.readDoubleBE() : duration?.length === 4 ? duration.readFloatBE() : NaN;
	return {tickMs, durationMs: Number.isFinite(ticks) && ticks >= 0 ? ticks * tickMs : undefined};
}

async function nextCluster(read: Read, from: number): Promise<Cluster | undefined> {
	const position = await findCluster(read, from);
	if (position === Infinity) return undefined;
	const bytes = await read(position, 4 * longestHead);
	return {position, ticks: numberIn(bytes.subarray(readHead(bytes)!.length), Id.timestamp)};
}

/** In milliseconds. For a file that is open or was cut, that is the time of its last cluster. */
export async function readDuration(file: FileHandle): Promise<number> {
	const {tickMs, durationMs} = await readInfo(file);
	if (durationMs !== undefined) return durationMs;
	const [read, {size}] = [readingAhead(file), await file.stat()];
	for (let bytes = tailBytes.first; bytes <= tailBytes.most; bytes *= 4) {
		let last: Cluster | undefined;
		for (let next; (next = await nextCluster(read, last ? last.position + 1 : Math.max(0, size - bytes)));) last = next;
		if (last || bytes >= size) return (last?.ticks ?? 0) * tickMs;
	}

	return 0;
}

/** The position of the last cluster that does not start after a time, or 0. */
export async function clusterAt(file: FileHandle, timeMs: number): Promise<number> {
	const [read, {tickMs}, {size}] = [readingAhead(file), await readInfo(file), await file.stat()];
	let found = 0;
	for (let end = size; end - found > 1;) {
		const middle = Math.floor((found + end) / 2);
		const cluster = await nextCluster(read, middle);
		if (cluster && cluster.ticks * tickMs <= timeMs) found = cluster.position;
		else end = middle;
	}

	return found;
}

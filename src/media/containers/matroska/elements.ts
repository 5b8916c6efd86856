// Walks through a Matroska file, and finds its place again after damage.
import type {FileHandle} from 'node:fs/promises';
import {readAt} from '../../../base/read-at.js';
import {Id, longestHead, readHead} from './ebml.js';

export type Read = (position: number, length: number) => Promise<Buffer>;

const mebibyte = 1 << 20;
const readAheadBytes = 1 << 18;
const clusterId = Buffer.from(Id.cluster.toString(16), 'hex');

/** Elements whose children are read as if they followed them, so that their own sizes do not matter. */
const entered = new Set<number>([Id.segment, Id.cluster, Id.blockGroup]);

/** Elements that are read whole, each with the most bytes that it may have. All others are skipped. */
const limits = new Map<number, number>([
	[Id.info, mebibyte],
	[Id.tracks, mebibyte],
	[Id.timestamp, 8],
	[Id.simpleBlock, 256 * mebibyte],
	[Id.block, 256 * mebibyte],
]);

/** What may lie between clusters. */
const topLevel = new Set<number>([
	...[Id.ebml, Id.segment, Id.seekHead, Id.info, Id.tracks, Id.cluster, Id.cues],
	...[Id.chapters, Id.tags, Id.attachments, Id.void, Id.checksum],
]);

/** Whether a file that starts with these bytes is Matroska. Four are enough. */
export const isMatroska = (firstBytes: Buffer): boolean =>
	firstBytes.length >= 4 && firstBytes.readUInt32BE() === Id.ebml;

/** A function that reads through a file, with few system calls. It gives fewer bytes at the end. */
export function readingAhead(file: FileHandle): Read {
	let window: Buffer = Buffer.alloc(0);
	let start = 0;
	return async (position, length) => {
		if (position < start || position + length > start + window.length) {
			window = await readAt(file, position, Math.max(length + longestHead, readAheadBytes));
			start = position;
		}

		return window.subarray(position - start, position - start + length);
	};
}

/** Where the next cluster starts, or Infinity. A picture may hold a cluster's id by chance, but hardly its first child. */
export async function findCluster(read: Read, position: number): Promise<number> {
	for (;;) {
		const bytes = await read(position, readAheadBytes);
		for (let at = bytes.indexOf(clusterId); at >= 0; at = bytes.indexOf(clusterId, at + 1)) {
			const start = await read(position + at, 2 * longestHead);
			const child = readHead(start.subarray(readHead(start)?.length));
			if (child?.id === Id.timestamp || child?.id === Id.checksum) return position + at;
		}

		if (bytes.length < readAheadBytes) return Infinity;
		position += readAheadBytes - clusterId.length;
	}
}

/**
 * The elements that say how to play a file, and its blocks. Damage costs the rest of its cluster.
 * @param start The position of the first cluster to read.
 */
export async function* readElements(
	file: FileHandle,
	onDamage: (position: number) => void,
	start = 0,
): AsyncGenerator<{id: number; content: Buffer}> {
	const read = readingAhead(file);
	const {size: fileSize} = await file.stat();
	if (!isMatroska(await read(0, 4))) throw new Error('it is not a Matroska file');
	let clusterEnd = 0;
	/** A wrong size shows only at the place that it leads to, so the search goes back to where that size was read. */
	let searchFrom = 0;
	for (let position = 0; position < fileSize;) {
		const bytes = await read(position, longestHead);
		const head = readHead(bytes);
		const end = head ? position + head.length + head.size : Infinity;
		const limit = head && limits.get(head.id);
		const isInPlace =
			head && (position < clusterEnd ? end <= clusterEnd || head.id === Id.cluster : topLevel.has(head.id));
		const isDamaged = !isInPlace || head.size > (limit ?? Infinity);
		if (isDamaged || (end > fileSize && !entered.has(head.id))) {
			// After a power cut, some file systems give zeros for the end that was never written.
			if (isDamaged && bytes.length === longestHead && bytes.subarray(4).some(Boolean)) onDamage(position);
			position = await findCluster(read, searchFrom);
			continue;
		}

		if (head.id === Id.cluster && position < start) {
			position = searchFrom = start;
			continue;
		}

		searchFrom = position + 1;
		if (head.id === Id.cluster) clusterEnd = end;
		if (limit) yield {id: head.id, content: await read(position + head.length, head.size)};
		position = entered.has(head.id) ? position + head.length : end;
	}
}

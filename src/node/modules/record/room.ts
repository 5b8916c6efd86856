// The room that a disk has, and that a recording needs.
import fs from 'node:fs/promises';
import path from 'node:path';
import type {NodeContext} from '../../core/module.js';

/** The file system that a directory is on, or will be on once it has been made. Nothing if that states no size. */
export async function diskOf(
	directory: string,
): Promise<{device: number; bytes: number; freeBytes: number} | undefined> {
	const [disk, stats] = await Promise.all([fs.statfs(directory), fs.stat(directory)]).catch(() => []);
	if (!disk || !stats) return directory === path.dirname(directory) ? undefined : diskOf(path.dirname(directory));
	if (disk.blocks === 0) return undefined;
	return {device: stats.dev, bytes: disk.blocks * disk.bsize, freeBytes: disk.bavail * disk.bsize};
}

/** The size that a whole file reaches at the rate of `bytes` in `ms`. */
export const wholeSegmentBytes = (config: NodeContext['config'], bytes: number, ms: number): number =>
	Math.min(config['record.segment_bytes'], (bytes * config['record.segment_seconds'] * 1000) / ms);

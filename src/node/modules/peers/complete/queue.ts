// What the tasks that own a `complete` queue share: its id, its limits, and its place on disk.
import {randomBytes, randomInt} from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import type {Config} from '../../../../config/config.js';
import {stateDirectoryOf} from '../../../../config/state-directory.js';
import type {QueueLimits} from '../../../../media/frame-queue.js';
import {invalid} from '../../../../protocol/status.js';
import type {NodeContext} from '../../../core/module.js';
import type {Memory} from '../../../core/task.js';

export type SpoolPlace = {directory: string; maxBytes: number};

export const defaultLimits: QueueLimits = {maxFrames: 900, maxBytes: 64 * 2 ** 20, drop: 'oldest'};

/** How long frames are kept for a node that does not come back. */
export const longestAbsenceMs = 7 * 86_400_000;

const runLength = 2 ** 32;
const maxRun = 2 ** 21 - 4;

const spoolRoot = (config: Config): string => path.join(stateDirectoryOf(config), 'spool');

/** Names a task's queue for as long as the task lasts, across restarts. */
export function queueIdOf({notes, note}: Memory): string {
	if (!/^[\da-f]{32}$/.test(String(notes.queue))) note({queue: randomBytes(16).toString('hex')});
	return String(notes.queue);
}

/** Each run of a queue counts from a higher multiple of 2^32, so that no number stands for two frames. */
export function firstSequenceOfRun({notes, note}: Memory, lastRecovered: number): number {
	const lastRun = Math.max(Number(notes.run) || 0, Math.floor(lastRecovered / runLength));
	// A new queue starts anywhere, so that what a receiver remembers of an earlier queue cannot fit it.
	const run = lastRun > 0 && lastRun < maxRun ? lastRun + 1 : randomInt(1, maxRun / 4);
	note({run});
	return run * runLength;
}

export function checkSpoolSize(bytes = 0): void {
	if (bytes !== 0 && !(bytes >= 2 ** 20 && bytes <= 2 ** 50)) throw invalid('a spool must be 1M at least');
}

export const spoolOf = (config: Config, memory: Memory, maxBytes = 0): SpoolPlace | undefined =>
	maxBytes ? {directory: path.join(spoolRoot(config), queueIdOf(memory)), maxBytes} : undefined;

/** Deletes old spools that no task owns, as a console that was killed leaves behind. */
export async function deleteStraySpools({
	config,
	tasks,
	events,
}: Pick<NodeContext, 'config' | 'tasks' | 'events'>): Promise<void> {
	const root = spoolRoot(config);
	for (const name of await fs.readdir(root).catch(() => [])) {
		const directory = path.join(root, name);
		const {mtimeMs} = await fs.stat(directory).catch(() => ({mtimeMs: Infinity}));
		const isOwned = tasks.list().some(({notes}) => notes.queue === name);
		if (isOwned || !/^[\da-f]{32}$/.test(name) || Date.now() - mtimeMs < longestAbsenceMs) continue;
		events.publish('info', `deleting ${directory}, a spool that no route has used for a week`);
		await fs.rm(directory, {recursive: true, force: true}).catch(() => {});
	}
}

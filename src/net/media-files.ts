import fs from 'node:fs';
import path from 'node:path';
import {resolveSetting} from '../config/directories.js';
import {invalid} from '../protocol/status.js';
import type {Rights} from './access.js';

/**
 * The file that a name stands for, which need not exist. A relative name starts from the media directory. Only the
 * owner may leave that directory: for anyone else neither `..` nor a link leads out.
 */
export function resolveMediaFile(name: string, mediaDirectory: string, rights: Rights): string {
	if (!name || name.includes('\0')) throw invalid('that is not a file name');
	if (rights === 'owner') return resolveSetting(name, mediaDirectory);
	const real = followLinks(path.resolve(mediaDirectory, name), 0);
	if (isInsideMedia(real, mediaDirectory)) return real;
	throw invalid(`${name} is outside the node's media directory. Over the network, only files inside it can be named.`);
}

/** Whether a file, which need not exist, is in the media directory once all links are followed. */
export const isInsideMedia = (file: string, mediaDirectory: string): boolean =>
	followLinks(file, 0).startsWith(path.join(followLinks(path.resolve(mediaDirectory), 0), '/'));

/** Like realpath, for a path whose end, or whose link's target, does not exist yet. */
function followLinks(file: string, depth: number): string {
	if (depth > 40) throw invalid('the path has a loop of links');
	try {
		return fs.realpathSync.native(file);
	} catch {
		const directory = followLinks(path.dirname(file), depth);
		const inDirectory = path.join(directory, path.basename(file));
		const target = linkTarget(inDirectory);
		// Resolving `..` in a dangling link by its text could hide a link that it passes through.
		if (target?.split('/').includes('..')) throw invalid('the path has a link that leads nowhere');
		return target === undefined ? inDirectory : followLinks(path.resolve(directory, target), depth + 1);
	}
}

function linkTarget(file: string): string | undefined {
	try {
		return fs.readlinkSync(file);
	} catch {
		return undefined;
	}
}

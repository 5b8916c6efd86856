import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../../base/errors.js';

/** A path, or the nearest one above it that exists. */
export const nearestExisting = (file: string): string =>
	fs.existsSync(file) || file === path.dirname(file) ? file : nearestExisting(path.dirname(file));

/** Why this user can neither write in a directory nor make it. It leaves nothing behind. */
export function whyUnwritable(directory: string): string | undefined {
	const existing = nearestExisting(directory);
	try {
		if (!fs.statSync(existing).isDirectory()) return `${existing === directory ? 'it' : existing} is not a directory`;
		// access(2) judges by the real user, who under sudo is still root.
		if (process.geteuid!() === process.getuid!()) fs.accessSync(existing, fs.constants.W_OK | fs.constants.X_OK);
		else fs.rmdirSync(fs.mkdtempSync(path.join(existing, '.vconsole-')));
		return undefined;
	} catch (error) {
		return reasonOf(error);
	}
}

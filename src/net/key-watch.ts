import fs from 'node:fs/promises';
import {errorCode, reasonOf} from '../base/errors.js';
import {readKey} from './shared-key.js';

// Polling also sees a folder that is made later, a link that is turned, and a network file system.
const pollMs = 1000;

export type KeyListener = {changed(key: string): void; warn(text: string): void};

/** The key that is in a file now, or nothing if there is no such file. */
async function currentKey(file: string): Promise<string | undefined> {
	const stats = await fs.stat(file).catch((error: unknown) => {
		if (errorCode(error) !== 'ENOENT') throw new Error(`cannot read ${file}: ${reasonOf(error)}`, {cause: error});
	});
	// Reading a pipe would hang the node.
	if (stats && !stats.isFile()) throw new Error(`${file} is not a plain file`);
	return stats ? readKey(file) : undefined;
}

/** Reports each new key in a file. A file with no key in it changes nothing. Gives the function that stops watching. */
export function watchKey(file: string, firstKey: string, listener: KeyListener): () => void {
	if (!file) return () => {};
	let key = firstKey;
	let badPolls = 0;
	let isStopped = false;

	async function poll(): Promise<void> {
		let problem = key && `${file} is gone. Store the key again with: vconsole key KEY`;
		const found = await currentKey(file).catch((error: unknown) => void (problem = reasonOf(error)));
		if (isStopped) return;
		timer.refresh();
		badPolls = found || !problem ? 0 : badPolls + 1;
		// The first bad poll may have met a file that was being written.
		if (badPolls === 2)
			listener.warn(`this node ${key ? 'keeps the key that it has' : 'still has no key'}: ${problem}`);
		if (found && found !== key) listener.changed((key = found));
	}

	const timer = setTimeout(() => void poll(), pollMs).unref();
	return () => {
		isStopped = true;
		clearTimeout(timer);
	};
}

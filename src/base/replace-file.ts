import fs from 'node:fs/promises';
import path from 'node:path';
import {reasonOf} from './errors.js';

export type ReplaceOptions = {
	/** The file's permissions. Unless given, those that it had. */
	mode?: number;
	/** Resolves only when the new content would survive a power cut. */
	isDurable?: boolean;
	/** For a file with one writer: a fixed name to write it under first, so that crashes leave no pile of drafts. */
	draft?: string;
};

let drafts = 0;

/** Writes a file so that a reader, or a write that fails, finds the old content or the new and never a part. */
export async function replaceFile(name: string, content: Buffer | string, options: ReplaceOptions = {}): Promise<void> {
	const file = await fs.realpath(name).catch(() => name);
	const directory = path.dirname(file);
	const draft = path.join(directory, options.draft ?? `.vconsole-${process.pid}-${drafts++}`);
	try {
		const existing = await fs.stat(file).catch(() => undefined);
		if (existing && !existing.isFile()) return await fs.writeFile(file, content);
		const mode = options.mode ?? existing?.mode;
		await fs.writeFile(draft, content, {flag: options.draft ? 'w' : 'wx', mode, flush: options.isDurable});
		await fs.rename(draft, file);
	} catch (error) {
		await fs.rm(draft, {force: true}).catch(() => {});
		throw new Error(`cannot write ${name}: ${reasonOf(error)}`, {cause: error});
	}

	// The new name is safe only once the directory is on disk too. Some file systems cannot sync a directory.
	if (options.isDurable) await syncDirectory(directory).catch(() => {});
}

async function syncDirectory(directory: string): Promise<void> {
	const handle = await fs.open(directory);
	await handle.sync().finally(async () => handle.close());
}

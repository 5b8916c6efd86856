import fs from 'node:fs/promises';
import path from 'node:path';
import {reasonOf} from './errors.js';

let drafts = 0;

/** Writes a file so that a reader, or a write that fails, finds the old content or the new and never a part. */
export async function replaceFile(name: string, content: Buffer | string): Promise<void> {
	const file = await fs.realpath(name).catch(() => name);
	const draft = path.join(path.dirname(file), `.vconsole-${process.pid}-${drafts++}`);
	try {
		const existing = await fs.stat(file).catch(() => undefined);
		if (existing && !existing.isFile()) return await fs.writeFile(file, content);
		await fs.writeFile(draft, content, {flag: 'wx', mode: existing?.mode});
		await fs.rename(draft, file);
	} catch (error) {
		await fs.rm(draft, {force: true}).catch(() => {});
		throw new Error(`cannot write ${name}: ${reasonOf(error)}`, {cause: error});
	}
}

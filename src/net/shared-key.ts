import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../base/errors.js';
import {replaceFile} from '../base/replace-file.js';
import {readTextFile} from '../base/text/decoding.js';
import {usualKeyFile} from '../config/directories.js';

const keyPattern = /^[\da-f]{64}$/;

/** A key as 64 lower-case hex digits, from text as it may have been pasted. */
export function parseKey(text: string): string {
	const key = text.replaceAll(/\s/g, '').toLowerCase();
	if (keyPattern.test(key)) return key;
	throw new Error('a key is 64 hexadecimal digits. Copy the whole line that `vconsole key` prints.');
}

/** The key in a file. Only the usual file may be missing: a typo in a path must not leave a node without its key. */
export function readKey(file: string): string | undefined {
	if (!file || (file === usualKeyFile() && !fs.existsSync(file))) return undefined;
	if (!fs.existsSync(file))
		throw new Error(`there is no key file ${file}. Make it with: vconsole key --key-file ${file}`);
	const text = readTextFile(file, 4096);
	try {
		return parseKey(text);
	} catch (error) {
		throw new Error(`${file} does not hold a key. Store one with: vconsole key --force [KEY]`, {cause: error});
	}
}

/** Whether users other than the owner can read or change a key file. */
export const isKeyExposed = (file: string): boolean => (fs.statSync(file).mode & 0o077) !== 0;

/** Stores a key so that only its owner can read it. */
export async function writeKey(file: string, key: string): Promise<void> {
	await fs.promises.mkdir(path.dirname(file), {recursive: true, mode: 0o700}).catch((error: unknown) => {
		throw new Error(`cannot write ${file}: ${reasonOf(error)}`, {cause: error});
	});
	await replaceFile(file, `${key}\n`, {mode: 0o600, isDurable: true});
}

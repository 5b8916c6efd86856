import fs from 'node:fs';
import {reasonOf} from '../errors.js';

/** The encoding that a file's first bytes show: a byte-order mark, or the zeros of ASCII text in UTF-16. */
export function sniffEncoding(start: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
	const [first, second] = start;
	if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
	if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
	return 'utf-8';
}

/** What a decoder puts in place of bytes that are not valid in their encoding. */
export const undecodable = '\uFFFD';
export const undecodableAdvice = 'the text is not valid UTF-8 or UTF-16. Save the file as UTF-8.';

/** A text file as people save it, without its byte-order mark. One over `maxBytes` is refused unread. */
export function readTextFile(file: string, maxBytes: number): string {
	const bytes = Buffer.allocUnsafe(maxBytes + 1);
	let length = 0;
	let descriptor: number | undefined;
	try {
		descriptor = fs.openSync(file, 'r');
		for (let count = 1; count > 0 && length <= maxBytes; length += count) {
			count = fs.readSync(descriptor, bytes, length, bytes.length - length, null);
		}
	} catch (error) {
		throw new Error(`cannot read ${file}: ${reasonOf(error)}`, {cause: error});
	} finally {
		if (descriptor !== undefined) fs.closeSync(descriptor);
	}

	if (length > maxBytes)
		throw new Error(`${file} is larger than the limit of ${maxBytes} bytes. Is it the right file?`);
	return new TextDecoder(sniffEncoding(bytes.subarray(0, length))).decode(bytes.subarray(0, length));
}

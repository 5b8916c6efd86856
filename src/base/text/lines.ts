import {sniffEncoding} from './decoding.js';

/** The longest line of a script, in characters. */
export const maxLineLength = 16_384;

/** Stands for a line past the limit, which is never held in memory. */
export const lineTooLong = Symbol('line too long');

/** The lines of a byte stream in UTF-8 or UTF-16, ended by LF, CRLF or CR, each given as soon as it is whole. */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<string | typeof lineTooLong> {
	let line = '';
	let isSkipping = false;
	let followsReturn = false;
	for await (const text of decodeChunks(input)) {
		const pieces = (followsReturn ? text.replace(/^\n/, '') : text).split(/\r\n|\r|\n/);
		if (text) followsReturn = text.endsWith('\r');
		for (const [index, piece] of pieces.entries()) {
			if (index > 0) {
				if (!isSkipping) yield line;
				line = '';
				isSkipping = false;
			}

			if (!isSkipping) line += piece;
			if (line.length > maxLineLength) {
				yield lineTooLong;
				line = '';
				isSkipping = true;
			}
		}
	}

	if (line) yield line;
}

async function* decodeChunks(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
	let decoder: InstanceType<typeof TextDecoder> | undefined;
	let start = Buffer.alloc(0);
	for await (const chunk of input) {
		if (decoder) {
			yield decoder.decode(chunk, {stream: true});
		} else if ((start = Buffer.concat([start, chunk])).length >= 2) {
			decoder = new TextDecoder(sniffEncoding(start));
			yield decoder.decode(start, {stream: true});
		}
	}

	yield decoder ? decoder.decode() : start.toString();
}

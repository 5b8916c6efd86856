import {undecodable, undecodableAdvice} from '../base/text/decoding.js';

/** One `key = value` line. Its key is lower case and starts with its section: `node.name`. */
export type IniEntry = {key: string; value: string; line: number};

// A comment starts at a # or ; that begins the line or follows a space, outside quotes.
function withoutComment(line: string): string {
	for (const match of line.matchAll(/"[^"]*"|(?<=[\s=])'[^']*'|(?<=^|\s)[#;]/g)) {
		if (match[0].length === 1) return line.slice(0, match.index);
	}

	return line;
}

/** The entries of an INI file, in order. The INI packages lose line numbers and repeated keys, and errors need both. */
export function parseIni(text: string, file: string): IniEntry[] {
	const entries: IniEntry[] = [];
	let section = '';
	for (const [index, rawLine] of text.split(/\r\n|\r|\n/).entries()) {
		const content = withoutComment(rawLine).trim();
		const equals = content.indexOf('=');
		const line = index + 1;
		if (content.includes(undecodable) || content.includes('\0'))
			throw new Error(`${file}:${line}: ${undecodableAdvice}`);
		if (content.startsWith('[') && content.endsWith(']')) {
			section = content.slice(1, -1).trim().toLowerCase().replace(/\s+/, '.');
		} else if (equals > 0) {
			const name = content.slice(0, equals).trim().toLowerCase();
			const value = content.slice(equals + 1).trim();
			const unquoted = /^("[^"]*"|'[^']*')$/.test(value) ? value.slice(1, -1) : value;
			entries.push({key: section ? `${section}.${name}` : name, value: unquoted, line});
		} else if (content) {
			// What follows the first word may be a password that lacks its `=`.
			const shown = content.startsWith('[') ? content : content.replace(/[\s:].*/s, ' ...');
			throw new Error(`${file}:${line}: expected [section] or key = value, not "${shown.slice(0, 60)}"`);
		}
	}

	return entries;
}

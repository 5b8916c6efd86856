import {secretsOfUrl} from './url-secrets.js';

export const mask = '***';

/** A URL ends at a space, unless it is in quotes. */
const urls = /(?<=")[a-z]{2,8}:\/\/[^"\n]*(?="(?:\s|$))|\b[a-z]{2,8}:\/\/\S+/gi;
/** Hiding such a password would wreck other messages, and the gaps would give the password away. */
const commonWord =
	/^(administrator|camera|connection|default|device|display|ffmpeg|h26[45]|localhost|output|password|record|recording|secret|server|source|stream|streaming|vconsole|viewer|window)s?$/i;

/** The values that are hidden wherever they stand. They are kept for as long as the process runs. */
const values = new Set<string>();
const publicNames = new Set<string>();
let valuePattern: RegExp | undefined;

function decoded(text: string): string {
	try {
		return decodeURIComponent(text);
	} catch {
		return text;
	}
}

/** Leaves out what ends a sentence or a quotation, and the #2 that tells apart outputs which are shown alike. */
function trimUrl(found: string): string {
	const url = found.replace(/["'”’).,:;]{1,3}$/, '');
	return url.includes(mask) ? url.replace(/#\d{1,4}$/, '') : url;
}

/** Whether a value is unlikely to turn up in other text by chance. */
function isDistinctive(value: string, isPassword: boolean): boolean {
	const isWordOrNumber = /^([a-z]+|[\d.]+)$/i.test(value);
	const shortest = (isPassword ? 4 : 6) + (isWordOrNumber ? 2 : 0);
	return value.length >= shortest && !commonWord.test(value) && !value.includes(mask);
}

/** Has a value hidden from now on: as it is written, percent-decoded and percent-encoded. */
export function rememberSecret(value: string, isPassword = true): void {
	const plain = decoded(value);
	if (!isDistinctive(plain, isPassword)) return;
	const encoded = encodeURIComponent(Buffer.from(plain).toString());
	for (const form of [value, plain, decoded(value.replaceAll('+', ' ')), encoded]) values.add(form);
	valuePattern = undefined;
}

/** Remembers the secrets of the URLs in one word of a command, or in one setting. */
export function rememberSecretsIn(word: string): void {
	const found = [...word.matchAll(urls)].map(([url]) => trimUrl(url));
	// A word that is a URL may have spaces and quotes in its secrets.
	for (const url of /^[a-z]+:\/\//i.test(word) ? [word] : found) {
		for (const {start, end, isPassword} of secretsOfUrl(url)) rememberSecret(url.slice(start, end), isPassword);
	}
}

/** Says that a name is no secret. A stream key is often just the name of the source. */
export function rememberPublicName(name: string): void {
	publicNames.add(name.toLowerCase());
	valuePattern = undefined;
}

function compileValues(): RegExp {
	const patterns = [...values]
		.filter(value => !publicNames.has(value.toLowerCase()))
		.sort((a, b) => b.length - a.length)
		.map(value => {
			const literal = value.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
			// A short value counts only as a whole word.
			return value.length < 9 ? `(?<=^|[^a-zA-Z\\d]|%[\\dA-Fa-f]{2})${literal}(?![a-zA-Z\\d])` : literal;
		});
	return new RegExp(patterns.join('|') || '(?!)', 'g');
}

export function hideKnownValues(text: string): string {
	return values.size === 0 ? text : text.replaceAll((valuePattern ??= compileValues()), mask);
}

/** Hides secrets by their place in a URL, which works for a URL that this process has never been given. */
export function hideInUrls(text: string): string {
	return text.replaceAll(urls, found => {
		const url = trimUrl(found);
		let [shown, at] = ['', 0];
		for (const {start, end} of secretsOfUrl(url)) {
			if (start > at) shown += url.slice(at, start) + mask;
			at = Math.max(at, end);
		}

		return shown + found.slice(at);
	});
}

/** Hides only what is plainly a password, also in a piece of a URL. */
export function hidePasswords(text: string): string {
	return text
		.replaceAll(/(:\/\/[^\s/:@]*:)\S*@/g, `$1${mask}@`)
		.replaceAll(/([?&](?:pass\w*|pwd|token|secret|key)=)(?!\*\*\*)[^\s&"']*/gi, `$1${mask}`);
}

import {hideInUrls, hideKnownValues, hidePasswords} from './secrets.js';

// Control characters, and the marks that reorder or break a line.
const unprintable = /[\p{Cc}\u202A-\u202E\u2066-\u2069\u2028\u2029]/gu;

/** Text from a user, peer or device, made safe for a terminal: what would act on it is spelled out. */
export function printable(text: string): string {
	return text.replaceAll(unprintable, character => {
		const code = character.codePointAt(0)!;
		return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
	});
}

/** Text that may leave the process: with no secret of a URL in it, nor any that the config or a command has held. */
export function withoutSecrets(text: string): string {
	return hidePasswords(hideInUrls(hideKnownValues(text)));
}

/** Throws, without repeating the URL, if its password is not written so that it can be found and hidden. */
export function checkUrl(url: string): void {
	if (/\s/.test(url) || !URL.canParse(url)) {
		throw new Error('the URL is not valid. In a password, write a space, #, /, ? and @ as %20, %23, %2F, %3F and %40');
	}
}

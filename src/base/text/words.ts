// Editors and web pages turn straight quotes into curly ones.
const closingQuotes: Record<string, string> = {'"': '"', "'": "'", '“': '”', '‘': '’'};

/**
 * Splits a command line. Quotes hold spaces, `\"` and `\\` escape inside double quotes, and a `#` that starts a word
 * starts a comment. With `isPartial`, as for completion, a quote may still be open.
 */
export function splitWords(line: string, isPartial = false): string[] {
	const words: string[] = [];
	let word: string | undefined;
	let closing: string | undefined;
	for (let at = 0; at < line.length; at++) {
		const character = line[at]!;
		if (closing) {
			const isEscape = closing === '"' && character === '\\' && /["\\]/.test(line[at + 1] ?? '');
			if (character === closing) closing = undefined;
			else word = `${word}${isEscape ? line[++at] : character}`;
		} else if (/\s/.test(character)) {
			if (word !== undefined) words.push(word);
			word = undefined;
		} else if (character === '#' && word === undefined) {
			break;
		} else {
			closing = closingQuotes[character];
			word = (word ?? '') + (closing ? '' : character);
		}
	}

	if (closing && !isPartial) throw new Error(`a quote is not closed. End the text with ${closing}.`);
	return word === undefined ? words : [...words, word];
}

/** A word as it must be typed for `splitWords` to give it back. */
export function quoteWord(word: string): string {
	return /^$|^#|[\s"'“‘]/.test(word) ? `"${word.replaceAll(/["\\]/g, '\\$&')}"` : word;
}

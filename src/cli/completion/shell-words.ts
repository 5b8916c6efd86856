// A shell's quoting, as far as completion needs it. The packages for this refuse or misread a quote that is still open.

/** `typed` is the word at the cursor, and `quote` the quote that is open there, if any. */
export type PartialLine = {before: string[]; typed: string; quote: string};

/** Splits a shell's line that ends at the cursor. It expands nothing. */
export function splitShellLine(line: string): PartialLine {
	const before: string[] = [];
	let word: string | undefined;
	let quote = '';
	for (let at = 0; at < line.length; at++) {
		const character = line[at]!;
		const isEscape = character === '\\' && (!quote || (quote === '"' && /["$\\`]/.test(line[at + 1] ?? '')));
		if (isEscape) {
			if (line[++at] !== '\n') word = (word ?? '') + (line[at] ?? '');
		} else if (quote ? character === quote : /["']/.test(character)) {
			quote = quote ? '' : character;
			word ??= '';
		} else if (quote || !/[ \t\n]/.test(character)) {
			word = (word ?? '') + character;
		} else if (word !== undefined) {
			before.push(word);
			word = undefined;
		}
	}

	return {before, typed: word ?? '', quote};
}

function quoteForBash(text: string, quote: string): string {
	if (!quote) return text.replaceAll(/[^\w@%+=:,./\u{80}-\u{10FFFF}-]/gu, '\\$&');
	const inner =
		quote === "'"
			? text.replaceAll("'", String.raw`'\''`)
			: text.replaceAll(/["$\\`]/g, '\\$&').replaceAll('!', String.raw`"\!"`);
	// Readline closes the quote, unless the text ends in that character.
	return inner.endsWith(quote) ? inner + quote : inner;
}

/**
 * Candidates as bash must get them. It inserts them unquoted, and only in place of `replaced`, the end of the line
 * after the last `:`, `=` or open quote.
 */
export function forBash(candidates: string[], line: string, replaced: string): string[] {
	const {typed: kept, quote} = splitShellLine(line.slice(0, line.length - replaced.length));
	return candidates.map(each => quoteForBash(each.slice(kept.length), quote));
}

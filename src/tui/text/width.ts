import stringWidth from 'string-width';

// Latin, and the punctuation, arrows, boxes, blocks, shapes and braille that the console draws with.
const narrowOnly = /^[ -~\u00A1-\u00AC\u00AE-\u024F\u2010-\u2027\u2039\u203A\u2190-\u2193\u2500-\u25FC\u2800-\u28FF]*$/;
const segmenter = new Intl.Segmenter();

/** Whether every terminal gives each character of this text one cell. */
export const isNarrow = (text: string): boolean => narrowOnly.test(text);

/** How many cells some text takes. */
export const widthOf = (text: string): number => (isNarrow(text) ? text.length : stringWidth(text));

/** Text as the characters that a reader sees. */
export const graphemesOf = (text: string): string[] =>
	isNarrow(text) ? text.split('') : Array.from(segmenter.segment(text), ({segment}) => segment);

/** The longest start of some text that fits in so many cells. */
export function startOf(text: string, width: number): string {
	if (isNarrow(text)) return text.slice(0, Math.max(0, width));
	let start = '';
	let used = 0;
	for (const {segment} of segmenter.segment(text)) {
		used += widthOf(segment);
		if (used > width) break;
		start += segment;
	}

	return start;
}

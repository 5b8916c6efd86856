import {printable} from '../../base/text/sanitize.js';
import {graphemesOf, isNarrow, startOf, widthOf} from './width.js';

/** Mid-tones from the 256 colours, which read on light and dark backgrounds alike. */
export const palette = {accent: 32, good: 35, warning: 172, bad: 167, muted: 244} as const;

/** How a piece of text looks. */
export type Style = {
	tone?: keyof typeof palette;
	isBold?: boolean;
	isInverse?: boolean;
	/** Bars would read upside down if inverted. */ isChart?: boolean;
	/** Part of a slider, which the mouse can drag. */ isTrack?: boolean;
};
/** Text in one style. */
export type Span = Style & {text: string};
/** One row of styled text. */
export type Line = Span[];

/** All text reaches the screen through here, so nothing in it can act on the terminal or shift a column. */
export function span(text: string, style: Style | Style['tone'] = {}): Span {
	const shown = isNarrow(text) ? text : graphemesOf(printable(text)).filter(widthOf).join('');
	return {...(typeof style === 'string' ? {tone: style} : style), text: shown};
}

/** Text that stands out. */
export const bold = (text: string, tone?: Style['tone']): Span => span(text, {tone, isBold: true});

/** So many blank cells. */
export const gap = (width: number): Span => ({text: ' '.repeat(Math.max(0, width))});

/** How many cells a line takes. */
export const lineWidth = (line: Line): number => line.reduce((sum, {text}) => sum + widthOf(text), 0);

/** A line, ending in an ellipsis if it is wider than this. */
export function cut(line: Line, width: number): Line {
	if (lineWidth(line) <= width) return line;
	const kept: Line = [];
	let room = width - 1;
	for (const part of room < 0 ? [] : line) {
		if (widthOf(part.text) > room) return [...kept, {...part, text: `${startOf(part.text, room)}…`}];
		kept.push(part);
		room -= widthOf(part.text);
	}

	return kept;
}

/** A line cut or padded to exactly this width. */
export function fit(line: Line | Span, width: number, side: 'left' | 'right' = 'left'): Line {
	const shown = cut([line].flat(), width);
	const padding = gap(width - lineWidth(shown));
	return side === 'left' ? [...shown, padding] : [padding, ...shown];
}

/** Two parts at the two ends of a row. The left one gives way. */
export function spread(left: Line, right: Line, width: number): Line {
	const end = cut(right, width);
	const room = width - lineWidth(end);
	return lineWidth(end) === 0 ? fit(left, width) : fit([...fit(left, room - 1), gap(Math.min(1, room)), ...end], width);
}

/** A line as the bar under the cursor. */
export const highlight = (line: Line): Line =>
	line.map(part => (part.isChart ? part : {text: part.text, isBold: part.isBold, isInverse: true}));

/** Text broken into rows at its spaces. Later rows keep the first one's indent. */
export function wrap(text: string, width: number, style?: Style | Style['tone']): Line[] {
	const whole = span(text, style);
	const indent = ' '.repeat(Math.min(whole.text.search(/\S|$/), Math.floor(width / 2)));
	const rows: string[] = [];
	let rest = whole.text;
	for (let start = startOf(rest, width); start !== rest && width > 3; start = startOf(rest, width)) {
		const space = rest.lastIndexOf(' ', start.length);
		const end = space > indent.length ? space : start.length;
		rows.push(rest.slice(0, end));
		rest = indent + rest.slice(end).trimStart();
	}

	return [...rows, rest].map(row => [{...whole, text: row}]);
}

/** A line with its styles as escape codes. */
export function toAnsi(line: Line): string {
	const styled = ({text, tone, isBold, isInverse}: Span): string =>
		tone || isBold || isInverse
			? `${tone ? `\x1B[38;5;${palette[tone]}m` : ''}${isBold ? '\x1B[1m' : ''}${isInverse ? '\x1B[7m' : ''}${text}\x1B[0m`
			: text;
	return line.map(styled).join('');
}

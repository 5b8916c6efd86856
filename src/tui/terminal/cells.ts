import {palette} from '../text/line.js';
import {graphemesOf, widthOf} from '../text/width.js';
import type {Abilities} from './abilities.js';
import {toAscii} from './ascii.js';

/** How a cell is drawn, as SGR parameters. An empty one is the terminal's default. */
export type Pen = {foreground: string; background: string; weight: string; inverse: string};

/** One place on the screen. The second half of a wide character has no text. */
export type Cell = Pen & {text: string};

/** The terminal's default look. */
export const plainPen: Pen = {foreground: '', background: '', weight: '', inverse: ''};
/** What a cleared screen holds. */
export const blank: Cell = {...plainPen, text: ' '};

/** Whether two cells look the same. */
export const sameCell = (a: Cell, b: Cell): boolean =>
	a === b ||
	(a.text === b.text &&
		a.foreground === b.foreground &&
		a.background === b.background &&
		a.weight === b.weight &&
		a.inverse === b.inverse);

/** The escape code that turns one pen into another. */
export function changePen(from: Pen, to: Pen): string {
	const codes: string[] = [];
	if (from.weight !== to.weight) codes.push(...(from.weight ? ['22'] : []), ...(to.weight ? [to.weight] : []));
	if (from.inverse !== to.inverse) codes.push(to.inverse || '27');
	if (from.foreground !== to.foreground) codes.push(to.foreground || '39');
	if (from.background !== to.background) codes.push(to.background || '49');
	return codes.length > 0 ? `\x1B[${codes.join(';')}m` : '';
}

/** One row of text with colour codes, as the cells that this terminal can show. */
export function toCells(row: string, {colours, hasUnicode}: Abilities): Cell[] {
	const cells: Cell[] = [];
	let pen = plainPen;
	for (const [place, piece] of row.split('\x1B[').entries()) {
		const end = place === 0 ? -1 : piece.indexOf('m');
		if (end >= 0) pen = withCode(pen, piece.slice(0, end));
		if (end === piece.length - 1) continue;
		const {foreground, background, weight, inverse} = colours === 'none' ? colourless(pen) : pen;
		for (const text of graphemesOf(piece.slice(end + 1))) {
			cells.push({foreground, background, weight, inverse, text: hasUnicode ? text : toAscii(text)});
			for (let rest = widthOf(text) - 1; rest > 0; rest--)
				cells.push({foreground, background, weight, inverse, text: hasUnicode ? '' : '?'});
		}
	}

	return cells;
}

function colourless({foreground, weight, inverse}: Pen): Pen {
	return {...plainPen, inverse, weight: weight || (foreground === `38;5;${palette.muted}` ? '2' : '')};
}

/** Ink, chalk and `toAnsi` all put one setting in each escape code. */
function withCode(pen: Pen, code: string): Pen {
	if (code === '1' || code === '2' || code === '22') return {...pen, weight: code === '22' ? '' : code};
	if (code === '7' || code === '27') return {...pen, inverse: code === '7' ? code : ''};
	if (code.startsWith('3')) return {...pen, foreground: code === '39' ? '' : code};
	if (code.startsWith('4')) return {...pen, background: code === '49' ? '' : code};
	return plainPen;
}

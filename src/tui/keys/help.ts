import {bold, fit, gap, span, wrap, type Line} from '../text/line.js';
import type {Binding} from './binding.js';

/** Some keys under a heading. */
export type HelpSection = {title: string; bindings: Binding[]};

const columnWidth = 64;

function sectionLines({title, bindings}: HelpSection, keysWidth: number, width: number): Line[] {
	const rows = bindings.flatMap(({keys, help}) =>
		wrap(help, width - keysWidth - 1).map((row, place) => [
			...fit(span(place === 0 ? keys : '', 'accent'), keysWidth),
			gap(1),
			...row,
		]),
	);
	return rows.length > 0 ? [[bold(title)], ...rows, []] : [];
}

/** The text of the help box: in two columns where they fit. */
export function helpLines(sections: HelpSection[], width: number): Line[] {
	const keysWidth = Math.max(...sections.flatMap(({bindings}) => bindings.map(({keys}) => keys.length + 1)));
	if (width < 2 * columnWidth) return sections.flatMap(section => sectionLines(section, keysWidth, width)).slice(0, -1);
	const half = Math.floor(width / 2);
	const blocks = sections.map(section => sectionLines(section, keysWidth, half - 2));
	const [left, right]: [Line[], Line[]] = [[], []];
	for (const block of blocks) (left.length < blocks.flat().length / 2 - 3 ? left : right).push(...block);
	return Array.from({length: Math.max(left.length, right.length) - 1}, (_, row) => [
		...fit(left[row] ?? [], half),
		...(right[row] ?? []),
	]);
}

// Inside tmux, a kitty image shows wherever its placeholder characters are.
import type {Size} from '../../terminal/area.js';
import {plainPen, type Cell} from '../../terminal/cells.js';

const placeholder = '\u{10EEEE}';

/** The combining marks by which kitty numbers rows and columns, as runs of code points. */
const markRuns =
	'305 30d-30e 310 312 33d-33f 346 34a-34c 350-352 357 35b 363-36f 483-487 592-595 597-599 59c-5a1 5a8-5a9 5ab-5ac 5af 5c4 610-617 657-65b 65d-65e 6d6-6dc';
const marks = markRuns.split(' ').flatMap(run => {
	const [first = 0, last = first] = run.split('-').map(digits => Number.parseInt(digits, 16));
	return Array.from({length: last - first + 1}, (_, offset) => String.fromCodePoint(first + offset));
});

export const mostPlaceholderRows = marks.length;

/** The colour names the image. A row's first cell names its place, and each other cell follows from its neighbour. */
export function placeholdersFor(id: number, {width, height}: Size): Cell[][] {
	const cell = {...plainPen, foreground: `38;5;${id}`, text: placeholder};
	return marks
		.slice(0, height)
		.map(mark => [{...cell, text: placeholder + mark + marks[0]}, ...Array<Cell>(width - 1).fill(cell)]);
}

import {openTile} from '../actions/wall.js';
import type {Binding} from './binding.js';

/** A step keeps most of the last view in sight. */
const loupeStep = 1 / 4;

/** The keys of the loupe and of the wall. The loupe leaves the plain arrows to the controls, for focusing. */
export const pictureKeys = {
	loupe: [
		{
			keys: 'Shift-← Shift-→ Ctrl-← Ctrl-→',
			help: 'Move it left, right',
			hint: 'Shift-←↑↓→ move',
			run: ({loupe}, way) => loupe.move(way * loupeStep, 0),
		},
		{
			keys: 'Shift-↑ Shift-↓ Ctrl-↑ Ctrl-↓',
			help: 'Move it up, down',
			run: ({loupe}, way) => loupe.move(0, way * loupeStep),
		},
	],
	wall: [
		{keys: 'Enter', help: "Go to the camera's controls", hint: 'Enter controls', run: openTile},
		{keys: 'h l ← →', help: 'Previous or next tile', hint: '←↑↓→ select', run: ({wall}, way) => wall.move(way)},
		{keys: 'k j ↑ ↓', help: 'Up, down', run: ({wall}, way) => wall.moveByRows(way)},
		{
			keys: 'PgUp PgDn',
			help: 'Previous or next page',
			hint: ({wall}) => (wall.pageCount > 1 ? `PgDn page ${wall.pageNumber + 1} of ${wall.pageCount}` : ''),
			run: ({wall}, way) => wall.page(way),
		},
		{keys: 'g G Home End', help: 'To the first, the last', run: ({wall}, way) => wall.move(way * Infinity)},
	],
} satisfies Record<string, Binding[]>;

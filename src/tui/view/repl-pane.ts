import type {HistorySearch} from '../model/history-search.js';
import type {Log} from '../model/log.js';
import type {Model} from '../model/model.js';
import {wheelOf} from '../mouse/handlers.js';
import type {Size} from '../terminal/area.js';
import {bold, cut, lineWidth, span, wrap, type Line} from '../text/line.js';
import {editorLine} from './editor-line.js';
import type {PaneContent} from './pane.js';

const maxShownLength = 4000;

/** At least the last so many rows of the log, if it has them. The rest is never wrapped. */
function lastRows({entries}: Log, count: number, width: number): Line[] {
	const reversed: Line[] = [];
	for (let entry = entries.length - 1; entry >= 0 && reversed.length < count; entry--) {
		const {lines} = entries[entry]!;
		for (let line = lines.length - 1; line >= 0 && reversed.length < count; line--) {
			const {text, tone} = lines[line]!;
			reversed.push(...wrap(text.slice(0, maxShownLength), width, tone).reverse());
		}
	}

	return reversed.reverse();
}

function searchLine({editor, match}: HistorySearch, width: number): Line {
	const found = match === undefined ? span('no match', 'warning') : span(match.slice(0, width));
	return [span('search: ', 'accent'), ...editorLine(editor, width >> 1), bold(' > '), found];
}

function promptLine({repl, shell, editor}: Model, width: number): Line {
	if (repl.search) return searchLine(repl.search, width);
	const target = shell.failedConnect
		? span('not connected', 'bad')
		: span(shell.target.isLocal ? '' : shell.target.name);
	const prompt = [...cut([target], Math.floor(width / 3)), bold('> ')];
	if (editor === repl.editor) return [...prompt, ...editorLine(repl.editor, width - lineWidth(prompt))];
	return [...prompt, span(repl.editor.text.slice(0, width) || 'Press : to type a command', 'muted')];
}

/** The log, and under it the command line. */
export function replPane(model: Model, {width, height}: Size): PaneContent {
	const {repl, log} = model;
	repl.shownRows = Math.max(0, height - 1);
	const rows = lastRows(log, repl.shownRows + repl.scrolledBack, width);
	repl.scrolledBack = Math.max(0, Math.min(repl.scrolledBack, rows.length - repl.shownRows));
	const end = rows.length - repl.scrolledBack;
	const state = repl.scrolledBack > 0 ? `↓ ${repl.scrolledBack} more` : repl.isBusy ? 'running' : '';
	return {
		title: [span('4 '), bold('Console')],
		lines: [...rows.slice(Math.max(0, end - repl.shownRows), end), promptLine(model, width)],
		footer: [span(state, 'warning')],
		mouse: {wheel: wheelOf(repl)},
	};
}

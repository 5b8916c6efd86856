import {reasonOf} from '../../base/errors.js';
import {cycleFocus, goBack, movable} from '../actions/navigation.js';
import {quit} from '../actions/quit.js';
import type {Prompt} from '../model/dialogs.js';
import type {Model} from '../model/model.js';
import type {Binding} from './binding.js';

const move =
	(unit: 'character' | 'word' | 'line'): Binding['run'] =>
	({editor}, way) =>
		way < 0 ? editor!.moveLeft(unit) : editor!.moveRight(unit);
const erase =
	(unit: 'character' | 'word' | 'line'): Binding['run'] =>
	({editor}, way) =>
		way < 0 ? editor!.eraseLeft(unit) : editor!.eraseRight(unit);

function acceptPrompt(model: Model): void {
	const prompt = model.dialog as Prompt;
	try {
		prompt.accept(prompt.editor.text);
		model.dialog = undefined;
	} catch (error) {
		prompt.problem = reasonOf(error);
	}
}

/** The keys that apply while a line is being typed. */
export const typingKeys = {
	repl: [
		{
			keys: 'Enter',
			help: 'Run the line. Pasted lines run one after another',
			hint: ({repl}) => (repl.editor.text ? 'Enter run' : 'help lists the commands'),
			run: ({repl}) => repl.submit(),
		},
		{
			keys: 'Tab',
			help: 'Complete a command, node, device, control or value; on an empty line, next pane',
			hint: ({repl}) => (repl.editor.text ? 'Tab complete' : 'Tab next pane'),
			run: model => (model.repl.editor.text ? model.holdKeysFor(model.repl.complete()) : cycleFocus(model, 1)),
		},
		{keys: 'Shift-Tab', help: 'Previous pane', run: model => cycleFocus(model, -1)},
		{
			keys: '↑ ↓ Ctrl-P Ctrl-N',
			help: 'Earlier and later lines, from past runs too',
			hint: '↑↓ history',
			run: ({repl}, way) => repl.recall(way),
		},
		{keys: 'Ctrl-R', help: 'Search the earlier lines', hint: 'Ctrl-R search', run: ({repl}) => repl.startSearch()},
		{
			keys: 'PgUp PgDn',
			help: 'Scroll back and forth',
			hint: 'PgUp scroll',
			run: ({repl}, way) => repl.page(way),
		},
		{
			keys: 'Ctrl-C',
			help: 'Cancel the running command, else clear the line, else quit',
			hint: ({repl}) => (repl.isBusy ? 'Ctrl-C cancel' : ''),
			run: model => (model.repl.isBusy || model.repl.editor.text ? model.repl.cancel() : quit(model)),
		},
		{
			keys: 'Ctrl-D',
			help: 'On an empty line, quit',
			run: model => (model.repl.editor.text ? model.repl.editor.eraseRight('character') : quit(model)),
		},
		{keys: 'Esc', help: 'Back to the pane before', hint: 'Esc back', run: goBack},
	],
	search: [
		{
			keys: 'Enter',
			help: 'Run the line that is found',
			hint: 'Enter run',
			run: ({repl}) => repl.takeMatch() && repl.submit(),
		},
		{
			keys: 'Ctrl-R Ctrl-S ↑ ↓',
			help: 'An earlier match, a later match',
			hint: 'Ctrl-R earlier',
			run: ({repl}, way) => repl.search!.step(way),
		},
		{
			keys: 'Tab ← → Ctrl-E End',
			help: 'Edit the line that is found',
			hint: 'Tab edit',
			run: ({repl}) => repl.takeMatch(),
		},
		{
			keys: 'Esc Ctrl-G Ctrl-C',
			help: 'Back to the line as it was',
			hint: 'Esc cancel',
			run: ({repl}) => (repl.search = undefined),
		},
	],
	editing: [
		{keys: '← → Ctrl-B Ctrl-F', help: 'Move by a character', run: move('character')},
		{keys: 'Ctrl-← Ctrl-→ Alt-b Alt-f', help: 'Move by a word', run: move('word')},
		{keys: 'Home End Ctrl-A Ctrl-E', help: 'Move to the start, the end', run: move('line')},
		{keys: 'Backspace Delete', help: 'Erase a character', run: erase('character')},
		{keys: 'Ctrl-W Alt-d Alt-Backspace', help: 'Erase a word', run: erase('word')},
		{keys: 'Ctrl-U Ctrl-K', help: 'Erase to the start, the end', run: erase('line')},
	],
	filter: [
		{keys: 'Enter', help: 'Keep the filter', hint: 'Enter keep', run: model => (model.filterEditor = undefined)},
		{keys: '↑ ↓', help: 'Move among the matches', run: (model, way) => movable(model).move(way)},
		{
			keys: 'Esc',
			help: 'Drop the filter',
			hint: 'Esc clear',
			run(model) {
				model.filtered.filter = '';
				model.filterEditor = undefined;
			},
		},
	],
	prompt: [{keys: 'Enter', help: 'Set the value', hint: 'Enter set', run: acceptPrompt}],
} satisfies Record<string, Binding[]>;

import {cycleFocus, goBack, movable, startFilter} from '../actions/navigation.js';
import {detach, quit} from '../actions/quit.js';
import {openRecordings} from '../actions/recordings.js';
import {toggleWall} from '../actions/wall.js';
import type {Question} from '../model/dialogs.js';
import {Scroll} from '../model/list.js';
import {paneNames, type Model} from '../model/model.js';
import {activeScopes, isUsable, scopeTitles, type Binding, type Scope} from './binding.js';
import {helpLines} from './help.js';
import {paneKeys} from './pane-keys.js';
import {pictureKeys} from './picture-keys.js';
import {recordingKeys} from './recording-keys.js';
import {typingKeys} from './typing-keys.js';

/** The keys of an active scope that would do something now. */
export function usableKeys(model: Model, scope: Scope): Binding[] {
	const isUnderSteering = scope !== 'steering' && activeScopes(model).includes('steering');
	const taken = isUnderSteering ? keyTable.steering.flatMap(({keys}) => keys.split(' ')) : [];
	return keyTable[scope].filter(binding => isUsable(binding, model) && !taken.includes(binding.keys));
}

function showHelp(model: Model): void {
	const sections = activeScopes(model).map(scope => ({
		title: scopeTitles[scope],
		bindings: usableKeys(model, scope),
	}));
	model.dialog = {kind: 'page', title: 'Keys', linesFor: width => helpLines(sections, width), scroll: new Scroll()};
}

function toggleEnlarged(model: Model): void {
	model.enlarged = model.enlarged === 'pane' ? undefined : 'pane';
}

/** Every key. The console, its hint line, its help and the reference in the docs all read this. */
export const keyTable: Record<Scope, Binding[]> = {
	anywhere: [
		{keys: 'Shift-Tab Tab', help: 'Previous or next pane', hint: 'Tab pane', run: cycleFocus},
		{keys: '1 2 3 4', help: 'Go to that pane', run: (model, _way, key) => model.focusOn(paneNames[Number(key) - 1]!)},
		{
			keys: '5',
			help: "The node's recordings",
			hint: ({focus}) => (focus === 'streams' ? '5 recordings' : ''),
			run: openRecordings,
		},
		{keys: ':', help: 'Type a command', hint: ': command', run: model => model.focusOn('repl')},
		{keys: '/', help: 'Filter the list', hint: '/ filter', run: startFilter},
		{
			keys: '+',
			help: 'Enlarge the pane, or shrink it again',
			hint: ({enlarged}) => (enlarged ? '' : '+ enlarge'),
			run: toggleEnlarged,
		},
		{
			keys: 'Esc',
			help: 'Shrink the pane, drop the filter, or go to Nodes',
			hint: ({enlarged, filtered}) => (enlarged || filtered.filter ? 'Esc back' : ''),
			run: goBack,
		},
		{
			keys: 'm',
			help: 'The wall of all cameras, or back',
			hint: ({focus, enlarged}) => (focus === 'nodes' && !enlarged ? 'm wall' : ''),
			run: toggleWall,
		},
		{keys: '?', help: 'List the keys that apply', hint: '? help', run: showHelp},
		{keys: 'q', help: 'Quit', hint: 'q quit', run: quit},
		{keys: 'Q', help: 'Detach: leave, and keep the node and its streams running', changes: true, run: detach},
	],
	lists: [
		{
			keys: 'k j ↑ ↓',
			help: 'Up, down',
			hint: ({dialog}) => (dialog?.kind === 'page' ? '↑↓ scroll' : ''),
			run: (model, way) => movable(model).move(way),
		},
		{keys: 'PgUp PgDn', help: 'By a page', run: (model, way) => movable(model).page(way)},
		{keys: 'g G Home End', help: 'To the first, the last', run: (model, way) => movable(model).move(way * Infinity)},
	],
	...paneKeys,
	recordings: recordingKeys,
	...pictureKeys,
	...typingKeys,
	picker: [
		{
			keys: 'k j ↑ ↓',
			help: 'Up, down',
			hint: '↑↓ move',
			run: (model, way) => model.emit('pickerInput', way < 0 ? 'k' : 'j'),
		},
		{keys: 'Enter', help: 'Pick', hint: 'Enter pick', run: model => model.emit('pickerInput', '\r')},
		{keys: '/', help: 'Filter the choices', hint: '/ filter', run: startFilter},
	],
	question: [
		{keys: 'y Y', help: 'Yes', hint: 'y yes', run: ({dialog}) => (dialog as Question).agree()},
		{keys: 'n N Enter', help: 'No', hint: 'n no', run: goBack},
		{
			keys: 'Ctrl-C',
			help: 'Yes to quitting, and no to anything else',
			run: model => ((model.dialog as Question).isAboutQuitting ? (model.dialog as Question).agree() : goBack(model)),
		},
		{
			keys: 'Q',
			help: 'Detach instead of quitting',
			hint: 'Q detach',
			needs: {isMet: ({dialog}) => Boolean((dialog as Question).offersDetach)},
			run: detach,
		},
	],
	dialog: [{keys: 'Esc q ?', help: 'Close it', hint: 'Esc close', run: goBack}],
	always: [
		{keys: 'Ctrl-C', help: 'Quit', run: quit},
		{keys: 'Ctrl-Z', help: 'Suspend. Streams keep running', run: model => model.emit('request', 'suspend')},
		{keys: 'Ctrl-L', help: 'Draw the screen anew', run: model => model.emit('request', 'refresh')},
	],
};

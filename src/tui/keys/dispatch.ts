import {reasonOf} from '../../base/errors.js';
import {applyFilter, showStops} from '../actions/navigation.js';
import {readOnlyRefusal, type Model} from '../model/model.js';
import {paste, type Keystroke} from '../terminal/keyboard.js';
import {activeScopes, type Binding} from './binding.js';
import {keyTable} from './table.js';

function bindingFor(model: Model, name: string): Binding | undefined {
	return activeScopes(model)
		.flatMap(scope => keyTable[scope])
		.find(({keys}) => keys.split(' ').includes(name));
}

async function runBinding(model: Model, {keys, needs, changes, run}: Binding, name: string): Promise<void> {
	if (changes && model.isReadOnly) return model.tell(readOnlyRefusal);
	if (needs && !needs.isMet(model)) return model.tell(needs.otherwise ?? '');
	try {
		await run(model, keys.split(' ').indexOf(name) % 2 === 0 ? -1 : 1, name);
	} catch (error) {
		model.tell(reasonOf(error));
	}
}

/** Does what one key or one paste asks for. */
export function pressKey(model: Model, {name, text, isAlt}: Keystroke): void {
	const fullName = isAlt ? `Alt-${name}` : name;
	const binding = bindingFor(model, fullName);
	if (isAlt && !binding) {
		// Over a slow link, Esc and the key after it arrive together and read as Alt.
		const wasTyping = model.editor !== undefined;
		pressKey(model, {name: 'Esc'});
		// But it may be a habit from a shell, such as Alt-. or Alt-x, which must not change anything.
		return wasTyping && bindingFor(model, name)?.changes ? undefined : pressKey(model, {name, text});
	}

	model.notice = undefined;
	model[model.listFocus].unpin();
	// Pasted text is never taken for keys.
	if (name === paste && !model.editor && !model.dialog) model.focusOn('repl');
	const {editor, repl} = model;
	if (editor === repl.editor && text && !isAlt) repl.type(text);
	else if (editor && text && !isAlt) editor.insert(text.replace(/[\r\n]+$/, ''));
	else if (binding) void runBinding(model, binding, fullName);
	applyFilter(model);
	showStops(model);
	model.refresh();
}

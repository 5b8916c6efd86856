// What keys do to move about the console.
import {LineEditor} from '../model/line-editor.js';
import {paneNames, type Model} from '../model/model.js';

/** Goes to the next pane (1) or the one before (-1). */
export function cycleFocus(model: Model, direction: number): void {
	const place =
		model.focus === 'recordings' ? paneNames.length - Number(direction > 0) : paneNames.indexOf(model.focus);
	model.focusOn(paneNames.at((place + direction) % paneNames.length)!);
}

/** What the arrow keys move: an open dialog, else the pane that has the focus. */
export function movable(model: Model): {move: (count: number) => void; page: (count: number) => void} {
	const {dialog, listFocus, controls} = model;
	if (dialog?.kind === 'picker') return dialog;
	if (dialog?.kind === 'page') return dialog.scroll;
	if (model.enlarged === 'wall') return model.wall;
	return listFocus === 'controls' && !controls.current ? model.details : model[listFocus];
}

/** Undoes one level of whatever is open, filtered or enlarged. */
export function goBack(model: Model): void {
	if (model.dialog?.kind === 'question') model.dialog.decline?.();
	if (model.dialog) model.dialog = undefined;
	else if (model.enlarged === 'wall' && model.wall.filter) model.wall.filter = '';
	else if (model.enlarged) model.enlarged = undefined;
	else if (model.focus === 'repl') model.focusOn(model.listFocus);
	else if (model.filtered.filter) model.filtered.filter = '';
	else model.focusOn('nodes');
}

/** Opens the row under the cursor in the Nodes pane: a device's controls, or the rows under a node. */
export function openNodeRow(model: Model): void {
	const {nodes} = model;
	if (nodes.selected?.device) model.focusOn('controls');
	else if (nodes.selected && nodes.isFolded(nodes.selected)) nodes.unfold();
	else nodes.fold();
}

/** Once the user acts in the Streams pane, says what has stopped by itself, which clears the header. */
export function showStops(model: Model): void {
	if (model.focus !== 'streams' || model.enlarged === 'wall' || model.dialog || model.filterEditor || model.notice)
		return;
	const [last, ...others] = model.stops.takeUnseen().reverse();
	if (!last) return;
	const more = others.length > 0 ? ` (${others.length} more in Console)` : '';
	model.tell(`${last.time} ${last.name} stopped${more}: ${last.reason}`);
}

/** Starts typing a filter for the list that has the focus. */
export function startFilter(model: Model): void {
	model.filterEditor = new LineEditor();
	applyFilter(model);
}

/** Filters by what has been typed so far, and goes to the first match. */
export function applyFilter(model: Model): void {
	const {filtered, filterEditor, nodes} = model;
	if (!filterEditor || filtered.filter === filterEditor.text) return;
	filtered.filter = filterEditor.text;
	if (!filtered.filter && !model.dialog) return;
	model.refresh();
	movable(model).move(-Infinity);
	if (filtered === nodes) nodes.selectMatch();
}

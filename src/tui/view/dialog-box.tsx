import {Box} from 'ink';
import SelectInput from 'ink-select-input';
import {createContext, useContext, useLayoutEffect, type ReactNode} from 'react';
import {pressKey} from '../keys/dispatch.js';
import type {Dialog, Picker, Question} from '../model/dialogs.js';
import type {Model} from '../model/model.js';
import {wheelOf} from '../mouse/handlers.js';
import {clamp, type Area, type Point, type Size} from '../terminal/area.js';
import {bold, gap, lineWidth, span, spread, wrap, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {editorLine} from './editor-line.js';
import {advice, Pane, withCursor, type PaneContent} from './pane.js';
import {Rows} from './rows.js';

/** A dialog with its place on the screen. */
export type PlacedDialog = PaneContent & {dialog: Dialog; area: Area};

const maxPageWidth = 136;
const usualWidth = 56;
const maxPickerRows = 14;

const indented = (lines: Line[]): Line[] => lines.map(line => [gap(1), ...line]);

function wantedWidth(dialog: Dialog): number {
	if (dialog.kind === 'page') return maxPageWidth;
	if (dialog.kind !== 'picker') return usualWidth;
	const rows = dialog.choices.map(({label, note = ''}) => widthOf(label + note) + 7);
	return Math.max(40, widthOf(dialog.title) + 6, ...rows);
}

/** The text of a question, and under it the answers. A click on an answer presses its key. */
function questionContent(model: Model, {text, offersDetach}: Question, width: number): Omit<PaneContent, 'title'> {
	const answers = [['y', 'yes'], ['n', 'no'], ...(offersDetach ? [['Q', 'detach']] : [])] as Array<[string, string]>;
	const buttons = answers.map(([key, word]) => [gap(1), bold(key, 'accent'), span(` ${word} `)]);
	const lines = [...indented(wrap(text, width - 2)), [], buttons.flat()];
	const press = ({x, y}: Point): void => {
		const answer = answers.find((_, place) => x < lineWidth(buttons.slice(0, place + 1).flat()));
		if (answer && y === lines.length - 1) pressKey(model, {name: answer[0]});
	};

	return {lines, mouse: {press}};
}

function contentOf(model: Model, dialog: Dialog, {width, height}: Size): Omit<PaneContent, 'title'> {
	if (dialog.kind === 'page') {
		const all = dialog.linesFor(width - 2);
		const lines = indented(dialog.scroll.through(all, height));
		return {
			lines,
			footer: [span(dialog.scroll.top + height < all.length ? '↓ more' : '', 'accent')],
			mouse: {wheel: wheelOf(dialog.scroll)},
		};
	}

	if (dialog.kind === 'picker') {
		const {shown, filter} = dialog;
		const lines = shown.length > 0 ? [] : advice(width, 'Nothing matches.');
		return {
			lines,
			footer: [span(filter ? `/${filter}` : shown.length > height ? `${shown.length} in all` : '', 'muted')],
			mouse: {
				press({y}) {
					const place = dialog.inView[y];
					if (place !== undefined && place < shown.length && dialog.filter === filter) dialog.pick(place);
				},
				wheel: direction => dialog.move(direction),
			},
		};
	}

	if (dialog.kind === 'question') return questionContent(model, dialog, width);
	const note = dialog.problem ? wrap(dialog.problem, width - 2, 'bad') : wrap(dialog.help, width - 2, 'muted');
	return {lines: indented([[bold('> '), ...editorLine(dialog.editor, width - 4)], ...note])};
}

/** Sizes a dialog to its content, and centres it between the header and the hint line. */
export function placeDialog(model: Model, dialog: Dialog, screen: Size): PlacedDialog {
	const width = Math.min(wantedWidth(dialog), screen.width);
	const maxRows = clamp(screen.height - 4, 1, dialog.kind === 'picker' ? maxPickerRows : Infinity);
	const content = contentOf(model, dialog, {width: width - 2, height: maxRows});
	const height = clamp(content.lines.length + (dialog.kind === 'picker' ? dialog.shown.length : 0), 1, maxRows) + 2;
	const [x, y] = [Math.floor((screen.width - width) / 2), Math.max(0, Math.floor((screen.height - height) / 2))];
	return {...content, dialog, title: [bold(dialog.title)], area: {x, y, width, height}};
}

const PickerContext = createContext<{shown: Picker['shown']; width: number; drawn?: (place: number) => void}>({
	shown: [],
	width: 0,
});

/** The item's label is its place among the choices, which keeps their text out of Ink's cache. */
function PickerItem({label: place, isSelected = false}: {label: string; isSelected?: boolean}): ReactNode {
	const {shown, width, drawn} = useContext(PickerContext);
	useLayoutEffect(() => drawn?.(Number(place)));
	const {label, note = ''} = shown[Number(place)]!;
	const line = [...spread([span(label)], [span(note, 'muted')], width - 2), gap(1)];
	return <Rows lines={[withCursor(line, isSelected, true)]} width={width} isOpaque />;
}

const NoIndicator = (): ReactNode => null;

function PickerList({picker, size: {width, height}}: {picker: Picker; size: Size}): ReactNode {
	const {shown, filter, start} = picker;
	if (shown.length === 0) return null;
	// ink-select-input keeps to itself how far it has scrolled, but it draws all its rows each time, from the top.
	const drawn = (place: number): void => void (picker.inView = [...picker.inView, place].slice(-height));
	return (
		<PickerContext value={{shown, width, drawn}}>
			<SelectInput
				key={[start, filter, height].join()}
				items={shown.map((_, place) => ({label: String(place), value: place}))}
				initialIndex={Math.min(picker.index, shown.length - 1)}
				limit={height}
				indicatorComponent={NoIndicator}
				itemComponent={PickerItem}
				onHighlight={({value}) => (picker.index = value)}
				onSelect={({value}) => picker.pick(value)}
			/>
		</PickerContext>
	);
}

/** A dialog, over the panes. */
export function DialogBox({dialog, area, ...content}: PlacedDialog): ReactNode {
	return (
		<Box position="absolute" marginLeft={area.x} marginTop={area.y}>
			<Pane {...content} size={area} isFocused isOpaque>
				{dialog.kind === 'picker' && (
					<PickerList picker={dialog} size={{width: area.width - 2, height: area.height - 2}} />
				)}
			</Pane>
		</Box>
	);
}

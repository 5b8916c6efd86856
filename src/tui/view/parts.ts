import type {Model} from '../model/model.js';
import type {Pictures} from '../preview/pictures.js';
import {inside, type Area, type Size} from '../terminal/area.js';
import {gap, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {chartsPane} from './charts-pane.js';
import {controlLine, controlsPane, dragAlong} from './controls-pane.js';
import type {Band} from './layout.js';
import {nodeLine, nodesPane} from './nodes-pane.js';
import {innerArea, type PaneContent} from './pane.js';
import {previewPane} from './preview-pane.js';
import {playbackLine, recordingsPane, seekAlong} from './recordings-pane.js';
import {replPane} from './repl-pane.js';
import {streamLine, streamsPane} from './streams-pane.js';
import {tilePane} from './tile-pane.js';

/** A part of the screen, with what it shows in the `inner` part of its area. */
export type PlacedPart = Band[number] & {inner: Area; content: PaneContent; isFocused: boolean};

function currentLine(model: Model, width: number): Line {
	const {focus, controls, streams, nodes} = model;
	const control = controls.selected?.control;
	if (focus === 'recordings') return playbackLine(model, width);
	if (focus === 'streams') return streams.selected ? streamLine(model, streams.selected, width) : [];
	if (focus === 'controls' && control)
		return controlLine(control, Math.min(widthOf(control.name), width >> 1), width, true);
	return nodes.selected ? nodeLine(model, nodes.selected, width) : [];
}

/** The row that the keys act on while the preview fills the screen. */
function currentRow(model: Model, {width}: Size): PaneContent {
	const line = [gap(1), ...currentLine(model, width - 2)];
	const grab = model.focus === 'recordings' ? seekAlong : dragAlong;
	return {title: [], lines: [line], mouse: {press: point => grab(model, line, point)}};
}

const contents = {
	nodes: nodesPane,
	controls: controlsPane,
	streams: streamsPane,
	repl: replPane,
	recordings: recordingsPane,
	charts: chartsPane,
};

function contentOf(model: Model, {preview, tiles}: Pictures, {part, area, place = 0}: Band[number]): PaneContent {
	if (part === 'current') return currentRow(model, area);
	if (part === 'preview') return previewPane(model, inside(area), preview.picture);
	if (part === 'tile') return tilePane(model, inside(area), model.wall.shown[place], tiles[place]!);
	return contents[part](model, inside(area));
}

export function placePart(model: Model, pictures: Pictures, slot: Band[number]): PlacedPart {
	const {wall, focus, dialog} = model;
	const isFocused = slot.part === 'tile' ? wall.shown[slot.place!] === wall.selected : slot.part === focus;
	return {
		...slot,
		inner: innerArea(slot.area),
		content: contentOf(model, pictures, slot),
		isFocused: isFocused && !dialog,
	};
}

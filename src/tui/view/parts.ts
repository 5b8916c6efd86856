import type {Model} from '../model/model.js';
import {subjectTitle} from '../model/titles.js';
import type {Preview} from '../preview/preview.js';
import {inside, type Area, type Size} from '../terminal/area.js';
import {bold, gap, span, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {chartsPane} from './charts-pane.js';
import {controlLine, controlsPane, dragAlong} from './controls-pane.js';
import type {Band, Part} from './layout.js';
import {nodeLine, nodesPane} from './nodes-pane.js';
import {advice, innerArea, type PaneContent} from './pane.js';
import {replPane} from './repl-pane.js';
import {streamLine, streamsPane} from './streams-pane.js';

/** A part of the screen, with what it shows in the `inner` part of its area. */
export type PlacedPart = Band[number] & {inner: Area; content: PaneContent};

/** Only the frame: the picture is painted straight into it. */
function previewPane({controller, subject}: Model, {width}: Size, {format, message}: Preview): PaneContent {
	return {
		title: [bold('Preview'), span(subject ? `: ${subjectTitle(controller, subject)}` : '')],
		lines: message ? advice(width, message) : [],
		footer: [span(format, 'muted')],
	};
}

function currentLine(model: Model, width: number): Line {
	const {focus, controls, streams, nodes} = model;
	const control = controls.selected?.control;
	if (focus === 'streams') return streams.selected ? streamLine(model, streams.selected, width) : [];
	if (focus === 'controls' && control)
		return controlLine(control, Math.min(widthOf(control.name), width >> 1), width, true);
	return nodes.selected ? nodeLine(model, nodes.selected, width) : [];
}

/** The row that the keys act on while the preview fills the screen. */
function currentRow(model: Model, {width}: Size): PaneContent {
	const line = [gap(1), ...currentLine(model, width - 2)];
	return {title: [], lines: [line], mouse: {press: point => dragAlong(model, line, point)}};
}

const contents: Record<Part, (model: Model, size: Size, preview: Preview) => PaneContent> = {
	nodes: nodesPane,
	controls: controlsPane,
	streams: streamsPane,
	repl: replPane,
	charts: chartsPane,
	preview: previewPane,
	current: currentRow,
};

export function placePart(model: Model, preview: Preview, {part, area}: Band[number]): PlacedPart {
	return {
		part,
		area,
		inner: innerArea(area),
		content: contents[part](model, part === 'current' ? area : inside(area), preview),
	};
}

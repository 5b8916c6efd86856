import {Box} from 'ink';
import type {ReactNode} from 'react';
import type {Model} from '../model/model.js';
import type {Preview} from '../preview/preview.js';
import {inside, type Area, type Size} from '../terminal/area.js';
import {bold, gap, span, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {headerLine, hintLine} from './bars.js';
import {chartsPane} from './charts-pane.js';
import {controlLine, controlsPane} from './controls-pane.js';
import {DialogBox, type PlacedDialog} from './dialog-box.js';
import type {Band, Part} from './layout.js';
import {nodeLine, nodesPane} from './nodes-pane.js';
import {advice, Pane, type PaneContent} from './pane.js';
import {replPane} from './repl-pane.js';
import {Rows} from './rows.js';
import {streamLine, streamsPane} from './streams-pane.js';

/** All that one drawing of the screen needs. */
export type Scene = {model: Model; preview: Preview; size: Size; bands: Band[]; dialog: PlacedDialog | undefined};

const panes = {nodes: nodesPane, controls: controlsPane, streams: streamsPane, repl: replPane, charts: chartsPane};

/** Only the frame: the picture is painted straight into it. */
function previewPane({name, format, message}: Preview, {width}: Size): PaneContent {
	return {
		title: [bold('Preview'), span(name && `: ${name}`)],
		lines: message ? advice(width, message) : [],
		footer: [span(format, 'muted')],
	};
}

/** The row that the keys act on while the preview fills the screen. */
function currentLine(model: Model, width: number): Line {
	const {focus, controls, streams, nodes} = model;
	const control = controls.selected?.control;
	if (focus === 'streams') return streams.selected ? streamLine(model, streams.selected, width) : [];
	if (focus === 'controls' && control)
		return controlLine(control, Math.min(widthOf(control.name), width >> 1), width, true);
	return nodes.selected ? nodeLine(model, nodes.selected, width) : [];
}

function PartBox({part, area, model, preview}: Pick<Scene, 'model' | 'preview'> & {part: Part; area: Area}): ReactNode {
	if (part === 'current') return <Rows lines={[[gap(1), ...currentLine(model, area.width - 2)]]} width={area.width} />;
	const content = part === 'preview' ? previewPane(preview, inside(area)) : panes[part](model, inside(area));
	return <Pane {...content} size={area} isFocused={part === model.focus && !model.dialog} />;
}

/** The whole screen. */
export function App({model, preview, size: {width, height}, bands, dialog}: Scene): ReactNode {
	return (
		<Box width={width} height={height} flexDirection="column">
			{height > 1 && <Rows lines={[headerLine(model, width)]} width={width} />}
			{bands.map(band => (
				<Box key={band[0]!.part} height={band[0]!.area.height} flexShrink={0}>
					{band.map(({part, area}) => (
						<PartBox key={part} part={part} area={area} model={model} preview={preview} />
					))}
				</Box>
			))}
			<Rows lines={[hintLine(model, width)]} width={width} />
			{dialog && <DialogBox {...dialog} />}
		</Box>
	);
}

import {createRequire} from 'node:module';
import {stripVTControlCharacters} from 'node:util';
import type {Size} from '../terminal/area.js';
import {span, type Line} from '../text/line.js';

type Context = {canvas: {frame: () => string}};
type Libraries = {
	setData: (this: object, series: {x: string[]; y: number[]}) => void;
	Canvas: new (width: number, height: number) => {getContext: () => Context};
};

let libraries: Libraries | undefined;

function load(): Libraries {
	const linePath = import.meta.resolve('blessed-contrib/lib/widget/charts/line.js');
	const require = createRequire(linePath);
	const {Canvas} = require('drawille-canvas-blessed-contrib') as Pick<Libraries, 'Canvas'>;
	return {Canvas, setData: (require('./line.js') as {prototype: Libraries}).prototype.setData};
}

/** A top for the scale, a little above a value, that divides into round steps. */
function scaleFor(peak: number, maxSteps: number): {top: number; steps: number} {
	const wanted = Math.max(peak * 1.15, 0.1);
	const power = 10 ** Math.floor(Math.log10(wanted / maxSteps));
	const step = [1, 2, 5, 10].map(factor => factor * power).find(each => each * maxSteps >= wanted)!;
	const steps = Math.ceil(wanted / step);
	return {top: step * steps, steps};
}

/** One value a second, the newest last, as blessed-contrib's line chart. */
export function chartLines(values: number[], {width, height}: Size): Line[] {
	if (width < 16 || height < 5 || values.length === 0) return [];
	const {setData, Canvas} = (libraries ??= load());
	const {top, steps} = scaleFor(Math.max(...values), Math.max(2, Math.floor((height - 2) / 2)));
	const canvasSize = {width: width * 2, height: height * 4 + 4};
	const ctx = new Canvas(canvasSize.width, canvasSize.height).getContext();
	const style = {line: 'blue', text: 'white', baseline: 'white'};
	const options = {
		style,
		minY: 0,
		maxY: top,
		numYLabels: steps,
		xLabelPadding: 10,
		xPadding: 10,
		showNthLabel: Math.ceil(values.length / Math.floor(width / 16)),
	};
	const x = values.map((_, second) =>
		new Date(Date.now() - (values.length - 1 - second) * 1000).toTimeString().slice(0, 8),
	);
	// The widget is never constructed, since it needs a blessed screen, which takes over the terminal and the signals.
	setData.call({ctx, canvasSize, options}, {x, y: values});
	const rows = ctx.canvas.frame().split('\n').slice(0, height);
	const dataColour = '\x1B[34m';
	return rows.map(row =>
		row.split(dataColour).flatMap((piece, place) => {
			const text = stripVTControlCharacters(piece);
			return place === 0 ? [span(text, 'muted')] : [span(text[0]!, 'accent'), span(text.slice(1), 'muted')];
		}),
	);
}

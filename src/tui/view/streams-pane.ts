import {Codec, describeFormat, nameOf, type WireFormat} from '../../protocol/formats.js';
import {describeSound} from '../../protocol/sound.js';
import {destinationOf, measuredFlow, originOf, stateOf} from '../model/leg-labels.js';
import type {Leg} from '../model/legs.js';
import type {Model} from '../model/model.js';
import {clamp, type Size} from '../terminal/area.js';
import {compact, sparkline} from '../text/gauges.js';
import {bold, fit, gap, lineWidth, span, type Line} from '../text/line.js';
import {widthOf} from '../text/width.js';
import {levelMeter} from './level-meter.js';
import {advice, listFooter, listMouse, withCursor, type PaneContent} from './pane.js';

const headings = {
	id: 'ID',
	from: 'FROM',
	to: 'TO',
	state: 'STATE',
	format: 'FORMAT',
	fps: 'FPS',
	mbps: 'MBPS',
	sound: 'SOUND',
	trend: 'LAST MINUTE',
	drops: 'DROP',
	queue: 'QUEUE',
};
type Column = keyof typeof headings;
/** Each column's width with the gap after it. One that has no room is 0. */
type Widths = Record<Column, number>;

const columns = Object.keys(headings) as Column[];
const numeric: Column[] = ['id', 'fps', 'mbps', 'drops', 'queue'];
/** The columns that give their room to the reason when a stream is not flowing. */
const whileLive: Column[] = ['state', 'format', 'fps', 'mbps', 'sound', 'trend'];
const fullFormatWidth = 17;

const depthOf = ({parent}: Leg): number => (parent ? depthOf(parent) + 1 : 0);

function fromCell(leg: Leg): Line {
	const {node, source} = originOf(leg);
	if (leg.parent) return [gap(depthOf(leg) - 1), span('└ ', 'muted'), span(node)];
	return [span(node), span(source && ` ${source}`, 'muted')];
}

function widthsFor(legs: Leg[], width: number): Widths {
	const longest = (measure: (leg: Leg) => number, min: number): number => Math.max(min, ...legs.map(measure)) + 1;
	const isWide = width >= 110;
	const hasSound = legs.some(({stats}) => stats.sound);
	const fixed = {
		id: longest(({stats}) => `${stats.streamId}`.length, 2),
		state: 6,
		format: isWide ? fullFormatWidth : width >= (hasSound ? 90 : 74) ? 12 : 0,
		fps: 6,
		mbps: 6,
		sound: hasSound ? (isWide ? 21 : 13) : 0,
		drops: width >= 54 ? 5 : 0,
		queue: isWide || (width >= 64 && legs.some(({stats}) => stats.queuedFrames > 1)) ? 6 : 0,
	};
	const room = width - Object.values(fixed).reduce((sum, each) => sum + each) + 1;
	const forNames =
		room - (width >= (hasSound ? 90 : 74) ? clamp(Math.floor(width / 8) - (isWide ? 0 : fixed.queue), 3, 20) : 0);
	const wanted = {
		from: longest(leg => lineWidth(fromCell(leg)), 12),
		to: longest(leg => widthOf(destinationOf(leg)), 10),
	};
	const to = Math.min(wanted.to + 1, Math.max(Math.floor(forNames * 0.4), forNames - wanted.from));
	const from = Math.min(wanted.from + 1, forNames - to);
	const rest = room - from - to;
	// A trend of a cell or two beside the level meter would read as part of it.
	return hasSound && rest < 6
		? {...fixed, from, to: to + rest, trend: 0}
		: {...fixed, from, to, trend: Math.min(61, rest)};
}

function formatText(format: WireFormat | undefined, width: number): string {
	if (!format) return '';
	if (width >= fullFormatWidth) return describeFormat(format);
	return `${format.height ? `${format.height}p ` : ''}${nameOf(Codec, format.codec).toUpperCase()}`;
}

function toRow(cells: Partial<Record<Column, Line>>, widths: Widths): Line {
	return columns
		.filter(column => widths[column] > 0)
		.flatMap(column => [
			...fit(cells[column] ?? [], widths[column] - 1, numeric.includes(column) ? 'right' : 'left'),
			gap(1),
		])
		.slice(0, -1);
}

function legLine({streams}: Model, leg: Leg, widths: Widths): Line {
	const {streamId, state, format, fps, mbps, drops, queuedFrames, sound} = measuredFlow(leg);
	const cells = {
		id: [span(`${streamId}`, leg.parent ? 'muted' : {})],
		from: fromCell(leg),
		to: [span(destinationOf(leg))],
		drops: [span(compact(drops), drops ? 'warning' : 'muted')],
		queue: [span(compact(queuedFrames), queuedFrames > 1 ? 'warning' : 'muted')],
	};
	if (state !== 'live') {
		const merged = {
			format: 0,
			fps: 0,
			mbps: 0,
			sound: 0,
			trend: 0,
			state: whileLive.reduce((sum, each) => sum + widths[each], 0),
		};
		return toRow(
			{...cells, state: [span(stateOf(leg), state === 'interrupted' ? 'bad' : 'warning')]},
			{...widths, ...merged},
		);
	}

	const trendWidth = Math.max(0, widths.trend - 1);
	const live = {
		state: [span(state, 'good')],
		format: [span(formatText(format, widths.format))],
		fps: [span(fps.toFixed(1))],
		mbps: [span(mbps.toFixed(mbps < 1000 ? 1 : 0))],
		sound: sound && levelMeter(sound, widths.sound - 1),
		trend: [span(sparkline(streams.historyOf(leg).mbps, 60, trendWidth), {tone: 'accent', isChart: true})],
	};
	return toRow({...cells, ...live}, widths);
}

/** A leg as one row of the table would show it. */
export const streamLine = (model: Model, leg: Leg, width: number): Line => legLine(model, leg, widthsFor([leg], width));

/** The table of streams. */
export function streamsPane(model: Model, {width, height}: Size): PaneContent {
	const {streams, focus, listFocus, isReadOnly} = model;
	const title = [span('3 '), bold('Streams')];
	const footer = listFooter(streams, height - 1);
	if (!streams.selected) {
		const next = isReadOnly ? '' : ' Select a camera, then press s to send it, w for a window or r to record.';
		const text = streams.filter ? 'Nothing matches. Esc drops the filter.' : `No streams.${next}`;
		return {title, lines: advice(width, text), footer};
	}

	const widths = widthsFor(streams.rows, width - 2);
	const names = {
		...headings,
		trend: widths.trend > headings.trend.length ? headings.trend : widths.trend > 5 ? 'TREND' : '',
	};
	const heading = toRow(Object.fromEntries(columns.map(column => [column, [span(names[column], 'muted')]])), widths);
	const shown = streams.scrollInto(Math.max(1, height - 1));
	const lines = shown.map(leg => {
		const isSelected = leg === streams.selected && listFocus === 'streams';
		return withCursor(fit(legLine(model, leg, widths), width - 1), isSelected, focus === 'streams');
	});
	// The row may have no room for the whole reason.
	const {state, sound} = measuredFlow(streams.selected);
	const trouble = state !== 'live' ? stateOf(streams.selected) : sound?.reason && describeSound(sound);
	return {
		title,
		lines: height > 1 ? [[gap(1), ...heading], ...lines] : lines,
		footer: focus === 'streams' && trouble ? [span(trouble, 'warning')] : footer,
		mouse: listMouse(streams, shown, height > 1 ? 1 : 0),
	};
}

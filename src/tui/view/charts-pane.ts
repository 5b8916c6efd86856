import {describeFormat} from '../../protocol/formats.js';
import {describeSound} from '../../protocol/sound.js';
import {destinationOf, measuredFlow, originOf, stateOf} from '../model/leg-labels.js';
import type {Model} from '../model/model.js';
import type {Size} from '../terminal/area.js';
import {counted} from '../text/gauges.js';
import {bold, fit, gap, span, wrap, type Line} from '../text/line.js';
import {chartLines} from './chart.js';
import type {PaneContent} from './pane.js';

function titledChart(unit: string, values: number[], {width, height}: Size): Line[] {
	const figure = (value: number): string => value.toFixed(1);
	const range = values.length > 0 ? `  from ${figure(Math.min(...values))} to ${figure(Math.max(...values))}` : '';
	const chart = chartLines(values, {width: width - 2, height: height - 2});
	return [[bold(`${figure(values.at(-1) ?? 0)} ${unit}`), span(range, 'muted')], ...chart, []].map(line => [
		gap(1),
		...line,
	]);
}

/** All that is known of the selected leg, with charts of its rates. */
export function chartsPane({streams}: Model, {width, height}: Size): PaneContent {
	const leg = streams.selected;
	if (!leg) return {title: [bold('Rates')], lines: []};
	const {streamId, state, format, frames, bytes, drops, queuedFrames, queuedBytes, reconnects, sound} =
		measuredFlow(leg);
	const megabytes = (count: number): string => `${(count / 1e6).toFixed(1)} MB`;
	const facts = [
		stateOf(leg),
		...(leg.stats.kind === 'record' && leg.stats.to ? [leg.stats.to] : []),
		...(format ? [describeFormat(format)] : []),
		`${counted(frames, 'frame')} (${megabytes(bytes)})`,
		`${drops} dropped`,
		`${queuedFrames} queued${queuedFrames > 0 ? ` (${megabytes(queuedBytes)})` : ''}`,
		counted(reconnects, 'reconnect'),
		...(sound ? [describeSound(sound)] : []),
	];
	const summary = [...wrap(facts.join(', '), width - 2, state === 'live' ? {} : 'warning'), []];
	const room = height - summary.length;
	const isStacked = room >= 22;
	const size = isStacked ? {width, height: Math.floor(room / 2)} : {width: Math.floor(width / 2), height: room};
	const history = streams.historyOf(leg);
	const [fps, mbps] = [titledChart('fps', history.fps, size), titledChart('Mbps', history.mbps, size)];
	const charts = isStacked
		? [...fps, ...mbps]
		: fps.map((line, row) => [...fit(line, size.width), ...(mbps[row] ?? [])]);
	const {node, source} = originOf(leg);
	return {
		title: [bold(`Stream ${streamId}`), span(`: ${`${node} ${source}`.trim()} → ${destinationOf(leg)}`)],
		lines: [...summary.map(line => [gap(1), ...line]), ...charts],
	};
}

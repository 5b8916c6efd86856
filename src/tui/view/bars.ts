// The first and the last row of the screen.
import {describeBytes} from '../../base/text/amounts.js';
import type {SiteStats} from '../../protocol/sites.js';
import {activeScopes} from '../keys/binding.js';
import {usableKeys} from '../keys/table.js';
import type {Model} from '../model/model.js';
import type {Runner} from '../model/runner.js';
import type {Stop} from '../model/stops.js';
import {counted} from '../text/gauges.js';
import {bold, fit, gap, lineWidth, span, spread, type Line} from '../text/line.js';
import {editorLine} from './editor-line.js';

/** Hints that stay when others have no room. */
const lastToGo = /^(\?|q|Esc|Tab|Ctrl-C|i|PgDn) /;

/** Something to show in a row. Of those that do not fit, the lowest rank goes first, and of equals the last. */
type Item = {line: Line; rank: number};

function fitting(items: Item[], width: number): Item[] {
	const kept = items.filter(({line}) => lineWidth(line) > 0);
	while (kept.length > 1 && kept.reduce((sum, {line}) => sum + lineWidth(line) + 2, -2) > width) {
		const lowest = Math.min(...kept.map(({rank}) => rank));
		kept.splice(
			kept.findLastIndex(({rank}) => rank === lowest),
			1,
		);
	}

	return kept;
}

const joined = (items: Item[]): Line => items.flatMap(({line}) => [gap(2), ...line]).slice(1);

function stopsLine(unseen: Stop[]): Line {
	if (unseen.length === 0) return [];
	const noun = unseen.every(({isRecording}) => isRecording) ? 'recording' : 'stream';
	const what = unseen.length === 1 ? `${noun} ${unseen[0]!.streamId}` : counted(unseen.length, noun);
	return [span(` ${what} stopped: see pane 3 `, {tone: 'bad', isBold: true, isInverse: true})];
}

function linksLine(sites: SiteStats[]): Line {
	const down = sites.filter(({state}) => state === 'down');
	if (down.length === 0) return [];
	return [bold(`${down.length === 1 ? `link to ${down[0]!.name}` : counted(down.length, 'link')} down`, 'bad')];
}

function downloadsLine({downloads}: Runner): Line {
	const gauges = [...downloads].map(read => read());
	const sum = (part: 'done' | 'total'): number => gauges.reduce((all, gauge) => all + (gauge[part] ?? 0), 0);
	const percent = Math.floor((100 * sum('done')) / (sum('total') || 1));
	return gauges.length > 0 ? [bold(`fetching ${percent}% of ${describeBytes(sum('total'))}`, 'accent')] : [];
}

/** This node and how it is run, and the totals of all nodes. */
export function headerLine({controller, streams, stops, runner, isReadOnly}: Model, width: number): Line {
	const {name, address, hello, status} = controller.local;
	const access = hello?.access ?? 'default';
	const liveNodes = controller.sessions.filter(({status, isHung}) => status === 'live' && !isHung).length;
	const left: Item[] = [
		{line: [bold('vconsole', 'accent')], rank: 2},
		{line: [bold(name)], rank: 4},
		{line: [span(`port ${address.port}`, 'muted')], rank: 1},
		{
			line: [span('access: ', 'muted'), span(access, ({key: 'good', open: 'warning', default: {}} as const)[access])],
			rank: 5,
		},
		{line: [span(hello?.isService ? 'service' : '', 'good')], rank: 5},
		{line: [bold(isReadOnly ? 'read-only' : '', 'warning')], rank: 6},
		{line: [bold(status === 'live' ? '' : 'node stopped', 'bad')], rank: 8},
		{line: linksLine(controller.sites), rank: 7},
		{line: stopsLine(stops.unseen), rank: 7},
		{line: downloadsLine(runner), rank: 6},
	];
	const right: Item[] = [
		{line: [span(counted(liveNodes, 'node'))], rank: 3},
		{line: [span(counted(streams.roots.length, 'stream'))], rank: 3},
		{line: [bold(`${streams.totalMbps.toFixed(1)} Mbps`)], rank: 4},
	];
	const kept = fitting([...left, ...right], width - 2);
	const side = (items: Item[]): Line => joined(items.filter(item => kept.includes(item)));
	return [gap(1), ...spread(side(left), side(right), width - 2)];
}

/** The keys that matter most now; or else the filter being typed, or why the last key did nothing. */
export function hintLine(model: Model, width: number): Line {
	const {notice, filterEditor} = model;
	if (notice) return [gap(1), notice];
	const hints = activeScopes(model)
		.flatMap(scope => usableKeys(model, scope))
		.flatMap(({hint = ''}) => (typeof hint === 'string' ? hint : hint(model)) || [])
		.map(text => {
			const [keys = '', ...words] = text.split(' ');
			return {line: [bold(keys, 'accent'), span(` ${words.join(' ')}`)], rank: Number(lastToGo.test(text))};
		});
	if (!filterEditor) return [gap(1), ...joined(fitting(hints, width - 1))];
	const keys = joined(fitting(hints, Math.floor(width / 2)));
	const room = width - lineWidth(keys) - 4;
	return [bold(' /', 'warning'), ...fit(editorLine(filterEditor, room), room), gap(1), ...keys];
}

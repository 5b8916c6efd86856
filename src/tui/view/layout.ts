import type {Model, PaneName} from '../model/model.js';
import type {Repl} from '../model/repl.js';
import {clamp, type Area, type Size} from '../terminal/area.js';
import {wrap} from '../text/line.js';

/** All that can have a place on the screen. `current` is the one row that stays under a full-screen preview. */
export type Part = PaneName | 'preview' | 'charts' | 'current' | 'tile';

/** A row of parts, side by side. A tile has a `place` on its page of the wall. */
export type Band = Array<{part: Part; area: Area; place?: number}>;

type Plan = Array<{height: number; widths: Partial<Record<Part, number>>}>;

const minimum = {topHeight: 8, streamsHeight: 4, replHeight: 4, threeColumns: 76, twoColumns: 52};

/** Shares out the rows between the header and the hint line. What does not fit is dropped, but never the focus. */
export function arrange(model: Model, {width, height}: Size): Band[] {
	const body = {width, height: Math.max(0, height - 2)};
	if (model.enlarged === 'wall') return wallBands(model, body);
	let y = 1;
	return (model.enlarged ? enlargedPlan(model, body) : usualPlan(model, body))
		.filter(band => band.height > 0)
		.map(band => {
			let x = 0;
			y += band.height;
			return Object.entries(band.widths)
				.filter(([, each]) => each > 0)
				.map(([part, each]) => ({
					part: part as Part,
					area: {x: (x += each) - each, y: y - band.height, width: each, height: band.height},
				}));
		});
}

function wallBands({wall}: Model, body: Size): Band[] {
	wall.fitInto(body);
	const {grid, shown} = wall;
	const edge = (side: keyof Size, count: number): number => Math.floor((body[side] * count) / grid[side]);
	const bands: Band[] = [];
	for (let place = 0; place < Math.max(1, shown.length); place++) {
		const [column, row] = [place % grid.width, Math.floor(place / grid.width)];
		const [x, y] = [edge('width', column), edge('height', row)];
		const area = {x, y: y + 1, width: edge('width', column + 1) - x, height: edge('height', row + 1) - y};
		(bands[row] ??= []).push({part: 'tile', area, place});
	}

	return bands;
}

function usualPlan(model: Model, {width, height}: Size): Plan {
	const {focus, streams, repl} = model;
	const {topHeight, streamsHeight, replHeight} = minimum;
	const top = topWidths(model, width);
	if (height < topHeight + streamsHeight) {
		return [{height, widths: focus === 'streams' || focus === 'repl' ? {[focus]: width} : top}];
	}

	if (height < topHeight + streamsHeight + replHeight) {
		const lower = clamp(height - topHeight, streamsHeight, 6);
		return [
			{height: height - lower, widths: top},
			{height: lower, widths: {[focus === 'repl' ? 'repl' : 'streams']: width}},
		];
	}

	const spare = height - topHeight;
	const wantedForStreams = clamp(Math.max(2, streams.legs.length) + 3, streamsHeight, Math.floor(height / 3));
	const forStreams = model.listFocus === 'recordings' ? 0 : wantedForStreams;
	const usual = clamp(Math.round(height * 0.22), replHeight, 12);
	const wanted = focus === 'repl' ? wantedReplRows(repl, {width, height}) : 0;
	// A long answer takes the room of the upper panes.
	if (wanted > spare - forStreams && wanted > usual) return [{height, widths: {repl: width}}];
	const forRepl = clamp(Math.max(usual, wanted), replHeight, spare - forStreams);
	return [
		{height: height - forStreams - forRepl, widths: top},
		{height: forStreams, widths: {streams: width}},
		{height: forRepl, widths: {repl: width}},
	];
}

/** The height that shows the whole of the last answer, with the command line and the border. */
function wantedReplRows({isReading, answer}: Repl, {width, height}: Size): number {
	if (isReading || answer.length > height) return height;
	return answer.flatMap(line => wrap(line.slice(0, width * height), width - 2)).length + 3;
}

function topWidths({listFocus, isPreviewOn}: Model, width: number): Plan[number]['widths'] {
	if (listFocus === 'recordings') {
		const recordings = isPreviewOn && width >= minimum.threeColumns ? clamp(Math.round(width * 0.45), 50, 84) : width;
		return {recordings, preview: width - recordings};
	}

	if (width < minimum.twoColumns) return {[listFocus === 'controls' ? 'controls' : 'nodes']: width};
	if (width < minimum.threeColumns || !isPreviewOn) {
		const nodes = clamp(Math.round(width * 0.4), 22, 48);
		return {nodes, controls: width - nodes};
	}

	const nodes = clamp(Math.round(width * 0.24), 22, 44);
	const controls = clamp(Math.round(width * 0.37), 34, 56);
	return {nodes, controls, preview: width - nodes - controls};
}

function enlargedPlan({enlarged, focus, isPreviewOn, streams}: Model, {width, height}: Size): Plan {
	if (enlarged === 'preview') {
		return [
			{height: height - 1, widths: {preview: width}},
			{height: Math.min(1, height), widths: {current: width}},
		];
	}

	if (focus === 'streams') {
		const table = height < 14 ? height : clamp(streams.rows.length + 3, 4, Math.floor(height / 2.5));
		const preview = isPreviewOn && width >= 130 ? Math.floor(width / 3) : 0;
		return [
			{height: table, widths: {streams: width}},
			{height: height - table, widths: {charts: width - preview, preview}},
		];
	}

	const hasPreview = isPreviewOn && width >= minimum.threeColumns;
	const list = hasPreview ? clamp(Math.round(width * 0.4), 44, 72) : width;
	return [{height, widths: {[focus]: list, preview: width - list}}];
}

import {openTile} from '../actions/wall.js';
import {destinationOf, measuredFlow} from '../model/leg-labels.js';
import {withDescendants} from '../model/legs.js';
import type {Model} from '../model/model.js';
import type {Tile} from '../model/wall.js';
import type {LivePicture} from '../preview/live-picture.js';
import type {Size} from '../terminal/area.js';
import {bold, gap, lineWidth, span, type Line, type Span} from '../text/line.js';
import {advice, type PaneContent} from './pane.js';

const mark = (text: string): Span => span(` ${text} `, {tone: 'bad', isBold: true, isInverse: true});

/** A tile's state, and after it what there is room for. A stream is stuck when any of its legs is. */
function stateOf({subject}: Tile, {problem, shown, sourceFps}: LivePicture): Span[] {
	const live = shown ? span('live', 'good') : span('starting', 'muted');
	if ('device' in subject) {
		if (problem) return [subject.session.hello ? mark('stuck') : span('no preview', 'muted')];
		return [live, span(sourceFps ? `${sourceFps} fps` : '')];
	}

	const {fps, mbps, streamId} = measuredFlow(subject.leg);
	const stuck = withDescendants(subject.leg).find(leg => measuredFlow(leg).state !== 'live');
	const id = span(`stream ${streamId}`, 'muted');
	if (stuck) return [mark('stuck'), span(`to ${destinationOf(stuck)}`, 'bad'), id];
	if (problem && subject.leg.session.hello) return [mark('stuck'), id];
	return [span('live', 'good'), span(`${fps.toFixed(0)} fps`), span(`${mbps.toFixed(1)} Mbps`), id];
}

/** Only the frame of a tile on the wall: the picture is painted straight into it. */
export function tilePane(model: Model, {width}: Size, tile: Tile | undefined, picture: LivePicture): PaneContent {
	const {wall} = model;
	if (!tile) {
		const why = wall.filter ? `Nothing matches /${wall.filter}.` : 'No node has a camera or a stream.';
		return {title: [bold('Wall')], lines: advice(width, why)};
	}

	const [state, ...details] = stateOf(tile, picture).filter(({text}) => text);
	const footer: Line = [state!];
	for (const detail of details) if (lineWidth([...footer, detail]) + 3 <= width) footer.push(gap(1), detail);
	return {
		title: [span(`${tile.node} `), bold(tile.name)],
		lines: picture.message ? advice(width, picture.message) : [],
		footer,
		mouse: {
			press: () => (wall.selected?.key === tile.key ? openTile(model) : void wall.select(tile.key)),
			wheel: direction => wall.page(direction),
		},
	};
}

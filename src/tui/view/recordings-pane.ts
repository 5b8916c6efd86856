import {describeBytes, describeDuration, describeTime} from '../../base/text/amounts.js';
import type {DetailedRecording} from '../../protocol/recording-commands.js';
import {playbackOf, steerPlayback} from '../actions/recordings.js';
import type {Model} from '../model/model.js';
import type {Drag} from '../mouse/handlers.js';
import type {Point, Size} from '../terminal/area.js';
import {abbreviate} from '../text/abbreviate.js';
import {slider, trackIn} from '../text/gauges.js';
import {bold, fit, gap, span, type Line, type Span} from '../text/line.js';
import {advice, withCursor, type PaneContent} from './pane.js';

const [lengthWidth, sizeWidth] = [8, 9];

/** A narrow pane leaves out the year, and then the seconds. */
function startText(start: number, width: number): string {
	return describeTime(start).slice(width < 64 ? 5 : 0, width < 44 ? -3 : undefined);
}

function toRow(width: number, camera: (room: number) => Span, start: Span, length: Span, size: Span): Line {
	const startWidth = startText(0, width).length;
	const room = width - 3 - startWidth - lengthWidth - sizeWidth;
	return [
		...[...fit(camera(room), room), gap(1), ...fit(start, startWidth)],
		...[...fit(length, lengthWidth, 'right'), ...fit(size, sizeWidth, 'right'), gap(1)],
	];
}

function recordingLine({camera, start, durationMs, bytes, isOpen}: DetailedRecording, width: number): Line {
	const length = span(`${isOpen ? '●' : ''}${describeDuration(durationMs)}`, isOpen ? 'bad' : {});
	return toRow(
		width,
		room => span(abbreviate(camera, room)),
		span(startText(start, width)),
		length,
		span(describeBytes(bytes)),
	);
}

/** Whether the selected recording plays, and how far it is. */
export function playbackLine(model: Model, width: number): Line {
	if (!model.recordings.selected) return [];
	const {isPaused, positionMs, durationMs} = playbackOf(model);
	const times = `${describeDuration(positionMs)} of ${describeDuration(durationMs)}`.padStart(
		2 * describeDuration(durationMs).length + 4,
	);
	const state = span(isPaused ? 'paused  ' : 'playing ', isPaused ? 'warning' : 'good');
	const room = width - state.text.length - times.length - 1;
	return [state, ...(room > 1 ? slider(positionMs / (durationMs || 1), room) : []), gap(1), span(times)];
}

/** A click on the slider of this line goes to that place, and a drag follows. */
export function seekAlong(model: Model, line: Line, start: Point): Drag | undefined {
	const track = trackIn(line);
	if (!track || start.x < track.x || start.x >= track.x + track.width) return undefined;
	const seek: Drag = ({x}) => {
		const positionMs = (playbackOf(model).durationMs * (x - track.x)) / (track.width - 1);
		if (model.recordings.selected) void steerPlayback(model, {positionMs});
	};

	seek(start);
	return seek;
}

function emptyAdvice({recordings: {problem, listing, filter, session}, controller}: Model): string {
	if (problem || !listing) return problem || 'Reading…';
	if (filter) return 'Nothing matches. Esc drops the filter.';
	const others = controller.peers.length > 0 ? ' ] goes to the next node.' : '';
	return `${session.name} has no recordings in ${listing.directory}. On a camera, r makes one.${others}`;
}

/** A node's recordings, and the player of the selected one. */
export function recordingsPane(model: Model, {width, height}: Size): PaneContent {
	const {recordings, focus} = model;
	const shown = recordings.scrollInto(Math.max(1, height - 2));
	const {session, listing, filter, index, top, total} = recordings;
	const title = [span('5 '), bold('Recordings'), span(`: ${session.name}`)];
	const place = total > 0 ? `${index + 1} of ${total}, ` : '';
	const footer = [
		span(filter && `/${filter} `, 'warning'),
		span(listing ? `${place}${describeBytes(listing.freeBytes)} free` : '', 'muted'),
	];
	if (total === 0) return {title, footer, lines: advice(width, emptyAdvice(model))};

	const heading = (text: string): Span => span(text, 'muted');
	const rows = Array.from({length: Math.max(1, height - 2)}, (_, row) => {
		const recording = shown[row];
		return recording ? withCursor(recordingLine(recording, width), top + row === index, focus === 'recordings') : [];
	});
	const player = [gap(1), ...playbackLine(model, width - 2)];
	return {
		title,
		footer,
		lines: [
			[gap(1), ...toRow(width, () => heading('CAMERA'), heading('START'), heading('LENGTH'), heading('SIZE'))],
			...rows,
			player,
		],
		mouse: {
			press(point) {
				if (shown[point.y - 1]) recordings.index = top + point.y - 1;
				return point.y === height - 1 ? seekAlong(model, player, point) : undefined;
			},
			wheel: direction => recordings.move(3 * direction),
		},
	};
}

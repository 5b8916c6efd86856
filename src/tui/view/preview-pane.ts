import {describeFormat} from '../../protocol/formats.js';
import type {Loupe} from '../model/loupe.js';
import type {Model} from '../model/model.js';
import {subjectTitle} from '../model/titles.js';
import type {MouseHandlers} from '../mouse/handlers.js';
import type {LivePicture} from '../preview/live-picture.js';
import {clamp, contains, type Area, type Point} from '../terminal/area.js';
import {bold, span} from '../text/line.js';
import {advice, type PaneContent} from './pane.js';

/** A click on the whole picture puts the loupe there, a drag moves the picture under the loupe, and the wheel zooms. */
function loupeMouse(loupe: Loupe, picture: Area): MouseHandlers {
	const aimAt = ({x, y}: Point): void => {
		if (loupe.zoom === 0 && contains(picture, x, y))
			loupe.centre = {x: (x + 0.5 - picture.x) / picture.width, y: (y + 0.5 - picture.y) / picture.height};
	};

	return {
		press(start) {
			if (!contains(picture, start.x, start.y)) return undefined;
			const {centre, zoom} = loupe;
			aimAt(start);
			loupe.zoom ||= 1;
			if (zoom === 0) return undefined;
			return ({x, y}) => loupe.move((start.x - x) / picture.width, (start.y - y) / picture.height, centre);
		},
		wheel(direction, point) {
			if (direction < 0) aimAt(point);
			loupe.zoom = clamp(loupe.zoom - direction, 0, 2);
		},
	};
}

/** Only the frame: the picture is painted straight into it. */
export function previewPane({controller, subject, loupe}: Model, inner: Area, picture: LivePicture): PaneContent {
	const {message, sourceFormat, shown} = picture;
	const {zoom, centre, aid} = loupe;
	const percent = (share: number): string => `${Math.round(100 * share)}%`;
	const marks = [aid, zoom && `at ${percent(centre.x)}, ${percent(centre.y)}`].filter(Boolean);
	return {
		title: [
			bold('Preview'),
			bold(zoom ? ` ${zoom}:1` : '', 'warning'),
			span(subject ? `${zoom ? '' : ':'} ${subjectTitle(controller, subject)}` : ''),
		],
		lines: subject && !message ? [] : advice(inner.width, message || 'Select a camera or a stream to see it here.'),
		footer: [
			...marks.map(text => span(`${text}  `, 'warning')),
			span(sourceFormat ? describeFormat(sourceFormat) : '', 'muted'),
		],
		mouse: shown && loupeMouse(loupe, {...shown, x: shown.x - inner.x, y: shown.y - inner.y}),
	};
}

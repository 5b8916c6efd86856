// Where a picture goes in a window. It is turned, then flipped, scaled, zoomed and panned, in the window's own axes.
import {placePicture, type Size} from '../../../../../media/size.js';
import type {Rectangle} from '../../../../../native/x11/monitors.js';
import {displayControls, panUnits, type Settings} from '../controls.js';

export type Point = [x: number, y: number];
export type Orientation = Pick<Settings, 'rotation' | 'flipX' | 'flipY'>;

/** A size after a rotation, or before it. */
export const turned = ({width, height}: Size, {rotation}: Orientation): Size =>
	rotation % 2 ? {width: height, height: width} : {width, height};

/** The area that the whole picture takes, which may reach past the window. It is not rounded. */
export function pictureArea(picture: Size, window: Size, settings: Settings): Rectangle {
	const {x, y, width, height} = placePicture(turned(picture, settings), window, settings);
	return {x: x - (settings.panX * width) / panUnits, y: y - (settings.panY * height) / panUnits, width, height};
}

/** The point of the picture, from 0,0 to 1,1, that is shown at a point of its area. */
export function sourcePoint([x, y]: Point, {rotation, flipX, flipY}: Orientation): Point {
	let point: Point = [flipX ? 1 - x : x, flipY ? 1 - y : y];
	for (let turns = 0; turns < rotation; turns++) point = [point[1], 1 - point[0]];
	return point;
}

const clamp = (value: number, {min, max}: {min: number; max: number}): number => Math.min(max, Math.max(min, value));

/** The zoom and pan that bring what is at `from` to `to`, magnified by `factor`. */
export function moveView(
	picture: Size,
	window: Size,
	settings: Settings,
	{from, to, factor}: {from: Point; to: Point; factor: number},
): Pick<Settings, 'zoom' | 'panX' | 'panY'> {
	const zoom = clamp(Math.round(settings.zoom * factor), displayControls.zoom);
	const before = pictureArea(picture, window, settings);
	const after = pictureArea(picture, window, {...settings, zoom, panX: 0, panY: 0});
	const pan = (axis: 0 | 1, start: 'x' | 'y', side: keyof Size): number => {
		const share = (from[axis] - before[start]) / before[side] - (to[axis] - after[start]) / after[side];
		return clamp(Math.round(share * panUnits), displayControls.panX);
	};

	return {zoom, panX: pan(0, 'x', 'width'), panY: pan(1, 'y', 'height')};
}

import {describeTime} from '../base/text/amounts.js';
import type {Size} from './size.js';

/** What the picture controls do to each picture, in this order. */
export type Edit = {
	/** Rows become columns. With one of the mirrors, that is a quarter turn. */
	transposes: boolean;
	mirrorsX: boolean;
	mirrorsY: boolean;
	/** In percent of the picture's width or height. */
	margins: {left: number; top: number; right: number; bottom: number};
	/** What follows the time in the caption. Empty for no caption. */
	caption: string;
};

/** The share of each side that is left when two margins would meet, in percent. */
const leastKept = 5;

/** Starts and lengths are even, so that subsampled colour stays in its place. */
function keptSpan(length: number, before: number, after: number): [start: number, length: number] {
	if (!length || !(before || after)) return [0, length];
	const even = (percent: number): number => 2 * Math.floor((length * percent) / 200);
	const start = even(before);
	return [start, Math.min(length - start, Math.max(2, even(Math.max(100 - after, before + leastKept)) - start))];
}

/** The part of a picture that an edit keeps, after it has been turned. Its size is 0x0 if the picture's is. */
export function keptArea(picture: Size, {transposes, margins}: Edit): Size & {left: number; top: number} {
	const [left, width] = keptSpan(transposes ? picture.height : picture.width, margins.left, margins.right);
	const [top, height] = keptSpan(transposes ? picture.width : picture.height, margins.top, margins.bottom);
	return {left, top, width, height};
}

/** An edit for one frame, whose caption starts with this time in the node's time zone. */
export const editAt = (edit: Edit, time: number): Edit =>
	edit.caption ? {...edit, caption: `${describeTime(time)}  ${edit.caption}`} : edit;

import {keptArea, type Edit} from '../../edit.js';
import {drawCaption} from './caption.js';
import {cropPicture} from './crop.js';
import {channelsOf, type Picture, type Plane} from './picture.js';
import {blankPlane, blankRgb, type Scratch} from './scratch.js';

/** A column is read across this many rows at a time, which then stay in the cache for the next. */
const stripWidth = 64;

function orientPlane(source: Plane, target: Plane, {transposes, mirrorsX, mirrorsY}: Edit): void {
	const {data: input} = source;
	const {data: output, width, height, stride, step} = target;
	const [across, down] = transposes ? [source.stride, source.step] : [source.step, source.stride];
	const start = (mirrorsX ? (width - 1) * across : 0) + (mirrorsY ? (height - 1) * down : 0);
	const [stepX, stepY] = [mirrorsX ? -across : across, mirrorsY ? -down : down];
	for (let left = 0, strip = transposes ? stripWidth : width; left < width; left += strip) {
		const count = Math.min(strip, width - left);
		for (let y = 0; y < height; y++) {
			let from = start + y * stepY + left * stepX;
			for (let to = y * stride + left * step, end = to + count * step; to < end; to += step, from += stepX)
				output[to] = input[from]!;
		}
	}
}

function orient(picture: Picture, edit: Edit, scratch: Scratch): Picture {
	const turned = ({width, height}: Picture | Plane): {width: number; height: number} =>
		edit.transposes ? {width: height, height: width} : {width, height};
	if (picture.kind === 'rgb') {
		const target = blankRgb(turned(picture), 'rgb', scratch);
		for (const [index, channel] of channelsOf(picture).entries())
			orientPlane(channel, channelsOf(target)[index]!, edit);
		return target;
	}

	const planes = picture.planes.map(source => {
		const target = blankPlane(turned(source), scratch);
		orientPlane(source, target, edit);
		return target;
	});
	return {...picture, ...turned(picture), planes};
}

/** Turns, flips, crops and captions a picture. The caption may be drawn on the picture's own memory. */
export function editPicture(picture: Picture, edit: Edit, scratch: Scratch): Picture {
	const whole = edit.transposes || edit.mirrorsX || edit.mirrorsY ? orient(picture, edit, scratch) : picture;
	const {left, top, width, height} = keptArea(picture, edit);
	const centre = {x: (left + width / 2) / whole.width, y: (top + height / 2) / whole.height};
	const kept = cropPicture(whole, {...centre, width, height});
	if (edit.caption) drawCaption(kept, edit.caption);
	return kept;
}

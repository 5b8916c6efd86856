import {sameSize, type Size} from '../../size.js';
import {changeToBt601, levelsBetween, rgbToComponent, yuvToRgb} from './colour.js';
import {channelsOf, type Picture, type Plane, type RgbOrder, type RgbPicture, type YuvPicture} from './picture.js';
import {resample} from './resample.js';
import {blankPlane, blankRgb, type Scratch} from './scratch.js';

function resized(source: Plane, size: Size, scratch: Scratch): Plane {
	const plane = blankPlane(size, scratch);
	resample(source, plane, scratch.kernels);
	return plane;
}

/** The chroma of a grey picture. */
function neutral({width, height}: Size, scratch: Scratch): Plane {
	return {data: scratch.take(1).fill(128), width, height, stride: 0, step: 0};
}

function drawYuv(source: Picture, target: YuvPicture, scratch: Scratch): void {
	if (source.kind === 'rgb') {
		let colours = source;
		for (const [component, plane] of target.planes.entries()) {
			colours = toRgb(colours, plane, source.order, scratch);
			rgbToComponent(colours, target, component, scratch.kernels);
		}

		return;
	}

	for (const [component, plane] of target.planes.entries()) {
		const from = source.planes[component] ?? neutral(plane, scratch);
		resample(from, plane, scratch.kernels, levelsBetween(source.range, target.range, component));
	}

	if (source.matrix !== 'bt601' && source.planes.length > 1) changeToBt601(target, source.matrix, scratch);
}

function drawRgb(source: Picture, target: RgbPicture, scratch: Scratch): void {
	const {kernels} = scratch;
	if (target.order.includes('x')) target.data.fill(255);
	if (source.kind === 'rgb') {
		const channels = channelsOf(source);
		for (const [index, channel] of channelsOf(target).entries()) resample(channels[index]!, channel, kernels);
	} else if (source.planes.length === 1) {
		const levels = levelsBetween(source.range, 'full', 0);
		for (const channel of channelsOf(target)) resample(source.planes[0]!, channel, kernels, levels);
	} else if (sameSize(source, target)) {
		yuvToRgb(source, target, kernels);
	} else {
		yuvToRgb({...source, planes: source.planes.map(plane => resized(plane, target, scratch))}, target, kernels);
	}
}

/** Stretches a picture over another, in the target's colours and layout. A YUV target is BT.601. */
export function draw(source: Picture, target: Picture, scratch: Scratch): void {
	if (target.kind === 'yuv') drawYuv(source, target, scratch);
	else drawRgb(source, target, scratch);
}

/** A picture as packed pixels of this size and order: itself, if it already is that. */
export function toRgb(source: Picture, size: Size, order: RgbOrder, scratch: Scratch): RgbPicture {
	if (source.kind === 'rgb' && source.order === order && sameSize(source, size)) return source;
	const target = blankRgb(size, order, scratch);
	drawRgb(source, target, scratch);
	return target;
}

/** A picture as 24-bit RGB with no gaps between rows. */
export function toRgbBytes(source: Picture, size: Size, scratch: Scratch): Buffer {
	const target = blankRgb(size, 'rgb', scratch);
	drawRgb(source, target, scratch);
	return target.data;
}

/** A picture in grey, with no gaps between its samples. YUV keeps its range, and so all of its levels. */
export function lumaOf(source: Picture, scratch: Scratch): YuvPicture {
	const {width, height} = source;
	const range = source.kind === 'yuv' ? source.range : 'full';
	const grey: YuvPicture = {kind: 'yuv', width, height, range, matrix: 'bt601', planes: [blankPlane(source, scratch)]};
	drawYuv(source.kind === 'yuv' ? {...source, planes: source.planes.slice(0, 1)} : source, grey, scratch);
	return grey;
}

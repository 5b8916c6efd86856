import {sameSize, type Size} from '../../size.js';
import {changeToBt601, rgbToPlane, yuvToRgb} from './colour.js';
import {splitYuyv} from './fast-paths.js';
import {
	blankPlane,
	blankRgb,
	channelsOf,
	levels,
	type Picture,
	type Plane,
	type RgbOrder,
	type RgbPicture,
	type Scratch,
	type YuvPicture,
} from './picture.js';
import {resample, unchanged} from './resample.js';

type Range = YuvPicture['range'];

const tableOf = (map: (value: number) => number): Uint8Array => new Uint8Array(Uint8ClampedArray.from(unchanged, map));

function rangeTables(from: Range, to: Range): Record<'luma' | 'chroma', Uint8Array> {
	const [source, target] = [levels[from], levels[to]];
	return {
		luma: tableOf(value => ((value - source.black) * target.luma) / source.luma + target.black),
		chroma: tableOf(value => ((value - 128) * target.chroma) / source.chroma + 128),
	};
}

const tablesInto = {full: rangeTables('limited', 'full'), limited: rangeTables('full', 'limited')};
const neutral: Plane = {data: Buffer.from([128]), width: 1, height: 1, stride: 0, step: 0};

function rangeTable(from: Range, to: Range, component: number): Uint8Array {
	return from === to ? unchanged : tablesInto[to][component ? 'chroma' : 'luma'];
}

function resized(source: Plane, size: Size, scratch: Scratch): Plane {
	const plane = blankPlane(size, scratch);
	resample(source, plane);
	return plane;
}

function drawYuv(source: Picture, target: YuvPicture, scratch: Scratch): void {
	if (source.kind === 'rgb') {
		let colours = source;
		for (const [component, plane] of target.planes.entries()) {
			colours = toRgb(colours, plane, source.order, scratch);
			rgbToPlane(colours, plane, component, target.range);
		}

		return;
	}

	const tableFor = (component: number): Uint8Array => rangeTable(source.range, target.range, component);
	if (!splitYuyv(source.planes, target.planes, tableFor(0), tableFor(1))) {
		for (const [component, plane] of target.planes.entries()) {
			const from = source.planes[component] ?? {...neutral, width: plane.width, height: plane.height};
			resample(from, plane, tableFor(component));
		}
	}

	if (source.matrix !== 'bt601' && source.planes.length > 1) changeToBt601(target, source.matrix);
}

function drawRgb(source: Picture, target: RgbPicture, scratch: Scratch): void {
	if (target.order.includes('x')) target.data.fill(255);
	if (source.kind === 'rgb') {
		const channels = channelsOf(source);
		for (const [index, channel] of channelsOf(target).entries()) resample(channels[index]!, channel);
	} else if (source.planes.length === 1) {
		for (const channel of channelsOf(target)) resample(source.planes[0]!, channel, rangeTable(source.range, 'full', 0));
	} else if (sameSize(source, target)) {
		yuvToRgb(source, target);
	} else {
		yuvToRgb({...source, planes: source.planes.map(plane => resized(plane, target, scratch))}, target);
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

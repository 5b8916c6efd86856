import type {RawLayout} from '../../frame.js';
import type {Size} from '../../size.js';
import {develop} from './develop.js';
import {expandBayer, expandRgb565} from './expand.js';
import type {Picture, Plane, YuvPicture} from './picture.js';
import type {Scratch} from './scratch.js';
import {bytesIn, planeShapes, rawFormatOf, rowBytesOf, type RawFormat} from './raw-formats.js';

type Geometry = Size & RawLayout;

const half = (length: number): number => Math.ceil(length / 2);

/** A picture whose luma starts at `offset`, with `step` bytes from one sample to the next. */
function yuv(data: Buffer, geometry: Geometry, offset: number, step: number, chroma: Plane[] = []): YuvPicture {
	const {width, height, stride, range, matrix} = geometry;
	const luma = {data: data.subarray(offset), width, height, stride, step};
	return {kind: 'yuv', width, height, range, matrix, planes: [luma, ...chroma]};
}

function yuvPicture(data: Buffer, geometry: Geometry, {order, chroma}: RawFormat & {family: 'yuv'}): YuvPicture {
	const {fourcc, width, height, stride} = geometry;
	const planesAt = (start: (place: number) => number, shape: Omit<Plane, 'data'>): Plane[] =>
		[...'uv'].map(name => ({data: data.subarray(start(order.indexOf(name))), ...shape}));
	if (!chroma) {
		const planes = planesAt(place => place, {width: half(width), height, stride, step: 4});
		return yuv(data, geometry, order.indexOf('y'), 2, planes);
	}

	const shape = planeShapes(fourcc, stride, height)[1]!;
	const [step, distance] = chroma.count === 1 ? [2, 1] : [1, bytesIn([shape])];
	const size = {width: Math.ceil(width / chroma.across), height: shape.rows};
	const planes = planesAt(place => stride * height + place * distance, {...size, stride: shape.stride, step});
	return yuv(data, geometry, 0, 1, planes);
}

/** The least number of bytes that hold a picture. The last row of a packed one needs no padding. */
export function rawBytes({width, height}: Size, layout: RawLayout): number {
	const {stride} = layout;
	const rowBytes = rowBytesOf(layout.fourcc, width);
	if (stride < rowBytes) throw new Error(`rows of ${stride} bytes cannot hold ${width} pixels of ${layout.fourcc}`);
	const shapes = planeShapes(layout.fourcc, stride, height);
	return bytesIn(shapes) - (shapes.length > 1 ? 0 : stride - rowBytes);
}

/** The picture in at least `rawBytes` of data. Data that was taken from `scratch` can be drawn on through it. */
export function rawPicture(data: Buffer, {width, height}: Size, layout: RawLayout, scratch: Scratch): Picture {
	const format = rawFormatOf(layout.fourcc);
	const geometry = {width, height, ...layout};
	switch (format.family) {
		case 'yuv':
			return yuvPicture(scratch.hold(data), geometry, format);
		case 'rgb':
			if (format.order === 'rgb565') return expandRgb565(data, geometry, scratch);
			return {kind: 'rgb', order: format.order, data: scratch.hold(data), width, height, stride: layout.stride};
		case 'bayer': {
			const mosaic = format.deep ? develop(data, geometry, format.deep, scratch, format.order) : {...geometry, data};
			return expandBayer(mosaic.data, mosaic, format.order, scratch);
		}

		case 'grey': {
			// Y16 is little-endian, and its top byte is used.
			if (!format.deep) return yuv(scratch.hold(data), geometry, format.bytesPerPixel - 1, format.bytesPerPixel);
			const planes = [develop(data, geometry, format.deep, scratch)];
			return {kind: 'yuv', width, height, range: 'full', matrix: layout.matrix, planes};
		}
	}
}

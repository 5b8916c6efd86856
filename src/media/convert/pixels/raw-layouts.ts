import {PixelFormat} from '../../../protocol/formats.js';
import type {RawLayout} from '../../frame.js';
import type {Size} from '../../size.js';
import {expandBayer, expandRgb565} from './expand.js';
import type {Picture, Plane, RgbOrder, Scratch, YuvPicture} from './picture.js';

type Geometry = Size & RawLayout;

/** How to read one V4L2 pixel format. */
type Reader = {
	rowBytes(width: number): number;
	/** Bytes in the planes after the first. */
	chromaBytes?(geometry: Geometry): number;
	read(data: Buffer, geometry: Geometry, scratch: Scratch): Picture;
};

const half = (length: number): number => Math.ceil(length / 2);

/** A picture whose luma starts at `offset`, with `step` bytes from one sample to the next. */
function yuv(data: Buffer, geometry: Geometry, offset: number, step: number, chroma: Plane[] = []): YuvPicture {
	const {width, height, stride, range, matrix} = geometry;
	const luma = {data: data.subarray(offset), width, height, stride, step};
	return {kind: 'yuv', width, height, range, matrix, planes: [luma, ...chroma]};
}

const packed422 = (order: string): Reader => ({
	rowBytes: width => half(width) * 4,
	read(data, geometry) {
		const shape = {width: half(geometry.width), height: geometry.height, stride: geometry.stride, step: 4};
		const chroma = [...'uv'].map(name => ({data: data.subarray(order.indexOf(name)), ...shape}));
		return yuv(data, geometry, order.indexOf('y'), 2, chroma);
	},
});

function planar420(order: 'uv' | 'vu', chromaLayout: 'separate' | 'interleaved'): Reader {
	const step = chromaLayout === 'separate' ? 1 : 2;
	const planeBytes = ({stride, height}: Geometry): number => half(stride) * half(height);
	return {
		rowBytes: width => width,
		chromaBytes: geometry => 2 * planeBytes(geometry),
		read(data, geometry) {
			const {width, height, stride} = geometry;
			const shape = {width: half(width), height: half(height), stride: half(stride) * step, step};
			const distance = step === 1 ? planeBytes(geometry) : 1;
			const start = (name: string): number => stride * height + order.indexOf(name) * distance;
			const chroma = [...'uv'].map(name => ({data: data.subarray(start(name)), ...shape}));
			return yuv(data, geometry, 0, 1, chroma);
		},
	};
}

/** Little-endian grey, of which the top byte is used. */
const grey = (bytes: number): Reader => ({
	rowBytes: width => width * bytes,
	read: (data, geometry) => yuv(data, geometry, bytes - 1, bytes),
});

const rgb = (order: RgbOrder): Reader => ({
	rowBytes: width => width * order.length,
	read: (data, {width, height, stride}) => ({kind: 'rgb', order, data, width, height, stride}),
});

const bayer = (pattern: string): Reader => ({
	rowBytes: width => width,
	read: (data, geometry, scratch) => expandBayer(data, geometry, pattern, scratch),
});

const readers = new Map<string, Reader>(
	Object.entries({
		YUYV: packed422('yuyv'),
		UYVY: packed422('uyvy'),
		YVYU: packed422('yvyu'),
		NV12: planar420('uv', 'interleaved'),
		NV21: planar420('vu', 'interleaved'),
		YU12: planar420('uv', 'separate'),
		YV12: planar420('vu', 'separate'),
		RGB3: rgb('rgb'),
		BGR3: rgb('bgr'),
		RGB4: rgb('xrgb'),
		BA24: rgb('xrgb'),
		BX24: rgb('xrgb'),
		BGR4: rgb('bgrx'),
		AR24: rgb('bgrx'),
		XR24: rgb('bgrx'),
		AB24: rgb('rgbx'),
		XB24: rgb('rgbx'),
		RA24: rgb('xbgr'),
		RX24: rgb('xbgr'),
		RGBP: {rowBytes: (width: number) => width * 2, read: expandRgb565},
		GREY: grey(1),
		Y16: grey(2),
		BA81: bayer('bggr'),
		GBRG: bayer('gbrg'),
		GRBG: bayer('grbg'),
		RGGB: bayer('rggb'),
	}),
);

const wireFourccs: Record<number, string> = {
	[PixelFormat.bgra]: 'AR24',
	[PixelFormat.rgba]: 'AB24',
	[PixelFormat.bgr]: 'BGR3',
	[PixelFormat.yuv420]: 'YU12',
	[PixelFormat.yuyv]: 'YUYV',
};

function readerOf(fourcc: string): Reader {
	const reader = readers.get(fourcc);
	if (!reader) throw new Error(`pixel format ${fourcc} cannot be converted. Choose another format`);
	return reader;
}

/** One of the wire's pixel formats, as a layout. */
export function wireLayout(pixelFormat: number, width: number): RawLayout {
	const fourcc = wireFourccs[pixelFormat] ?? String(pixelFormat);
	return {fourcc, stride: readerOf(fourcc).rowBytes(width), range: 'limited', matrix: 'bt601'};
}

/** The least number of bytes that hold a picture. The last row of a packed one needs no padding. */
export function rawBytes({width, height}: Size, layout: RawLayout): number {
	const reader = readerOf(layout.fourcc);
	const {stride} = layout;
	const rowBytes = reader.rowBytes(width);
	if (stride < rowBytes) throw new Error(`rows of ${stride} bytes cannot hold ${width} pixels of ${layout.fourcc}`);
	const chromaBytes = reader.chromaBytes?.({width, height, ...layout});
	return chromaBytes ? stride * height + chromaBytes : stride * (height - 1) + rowBytes;
}

/** The picture in at least `rawBytes` of data. A view of it, but for Bayer and RGB565. */
export function rawPicture(data: Buffer, {width, height}: Size, layout: RawLayout, scratch: Scratch): Picture {
	return readerOf(layout.fourcc).read(data, {width, height, ...layout}, scratch);
}

// The V4L2 pixel formats that vconsole can convert, and how each fills memory.
import {PixelFormat} from '../../../protocol/formats.js';
import type {RawLayout} from '../../frame.js';
import type {RgbOrder} from './picture.js';

/** Samples of more than 8 bits, in the low bits of little-endian words or packed as MIPI CSI-2 sends them. */
export type DeepSamples = {bits: 10 | 12 | 16; isPacked: boolean};

/** Chroma that follows the luma plane: in one plane for both components or in two, and subsampled by these factors. */
type ChromaPlanes = {count: 1 | 2; across: 1 | 2; down: 1 | 2};

type Packing = {bytesPerPixel: number} & (
	| {family: 'yuv'; order: string; chroma?: ChromaPlanes}
	| {family: 'rgb'; order: RgbOrder | 'rgb565'}
	| {family: 'bayer'; order: string; deep?: DeepSamples}
	| {family: 'grey'; deep?: DeepSamples}
);

/** `bytesPerPixel` is that of the first plane. `contiguous` names the same format with its planes in one piece. */
export type RawFormat = Packing & {contiguous: string};

export type PlaneShape = {stride: number; rows: number};

type Entry = [fourcc: string, format: RawFormat];

/** Formats that differ only in name. */
const named = (names: string, packing: Packing): Entry[] =>
	names.split(' ').map(name => [name, {...packing, contiguous: name}]);

const packedYuv = (name: string): Entry[] => named(name, {family: 'yuv', bytesPerPixel: 2, order: name.toLowerCase()});

/** `names` are the formats with U first and with V first, then their twins with a buffer for each plane. */
function planarYuv(names: string, chroma: ChromaPlanes): Entry[] {
	return names.split(' ').map((name, index, all) => {
		const order = index % 2 ? 'vu' : 'uv';
		return [name, {family: 'yuv', bytesPerPixel: 1, order, chroma, contiguous: all[index % 2]!}];
	});
}

const rgb = (names: string, order: RgbOrder): Entry[] =>
	named(names, {family: 'rgb', bytesPerPixel: order.length, order});

type Samples = {bytesPerPixel: number; deep?: DeepSamples};

const words = (bits: DeepSamples['bits']): Samples => ({bytesPerPixel: 2, deep: {bits, isPacked: false}});
const mipi = (bits: 10 | 12): Samples => ({bytesPerPixel: bits / 8, deep: {bits, isPacked: true}});

const bayerOrders = ['bggr', 'gbrg', 'grbg', 'rggb'];
const bayer = (names: string, samples: Samples): Entry[] =>
	names.split(' ').flatMap((name, index) => named(name, {family: 'bayer', order: bayerOrders[index]!, ...samples}));

/** The raw formats by fourcc, the most welcome first. */
export const rawFormats: ReadonlyMap<string, RawFormat> = new Map([
	...['YUYV', 'UYVY', 'YVYU'].flatMap(packedYuv),
	...planarYuv('YU12 YV12 YM12 YM21', {count: 2, across: 2, down: 2}),
	...planarYuv('NV12 NV21 NM12 NM21', {count: 1, across: 2, down: 2}),
	...rgb('RGB3', 'rgb'),
	...rgb('BGR3', 'bgr'),
	...rgb('XR24 AR24', 'bgrx'),
	...rgb('XB24 AB24', 'rgbx'),
	...rgb('BX24 BA24', 'xrgb'),
	...rgb('RX24 RA24', 'xbgr'),
	...rgb('BGR4', 'bgrx'),
	...rgb('RGB4', 'xrgb'),
	...planarYuv('NV16 NV61 NM16 NM61', {count: 1, across: 2, down: 1}),
	...planarYuv('NV24 NV42', {count: 1, across: 1, down: 1}),
	...named('RGBP', {family: 'rgb', bytesPerPixel: 2, order: 'rgb565'}),
	...bayer('BA81 GBRG GRBG RGGB', {bytesPerPixel: 1}),
	...bayer('pBAA pGAA pgAA pRAA', mipi(10)),
	...bayer('BG10 GB10 BA10 RG10', words(10)),
	...bayer('pBCC pGCC pgCC pRCC', mipi(12)),
	...bayer('BG12 GB12 BA12 RG12', words(12)),
	...bayer('BYR2 GB16 GR16 RG16', words(16)),
	...named('GREY', {family: 'grey', bytesPerPixel: 1}),
	...named('Y16', {family: 'grey', bytesPerPixel: 2}),
	...named('Y10P', {family: 'grey', ...mipi(10)}),
	...named('Y10', {family: 'grey', ...words(10)}),
	...named('Y12P', {family: 'grey', ...mipi(12)}),
	...named('Y12', {family: 'grey', ...words(12)}),
]);

export function rawFormatOf(fourcc: string): RawFormat {
	const format = rawFormats.get(fourcc);
	if (!format) throw new Error(`pixel format ${fourcc} cannot be converted. Choose another format`);
	return format;
}

/** The planes of a contiguous frame, in the order in which they follow each other. `stride` is that of the first. */
export function planeShapes(fourcc: string, stride: number, height: number): PlaneShape[] {
	const format = rawFormatOf(fourcc);
	const first = {stride, rows: height};
	if (format.family !== 'yuv' || !format.chroma) return [first];
	const {count, across, down} = format.chroma;
	const chroma = {stride: (Math.ceil(stride / across) * 2) / count, rows: Math.ceil(height / down)};
	return count === 1 ? [first, chroma] : [first, chroma, chroma];
}

export const bytesIn = (shapes: PlaneShape[]): number => shapes.reduce((sum, {stride, rows}) => sum + stride * rows, 0);

const wireFourccs: Record<number, string> = {
	[PixelFormat.bgra]: 'AR24',
	[PixelFormat.rgba]: 'AB24',
	[PixelFormat.bgr]: 'BGR3',
	[PixelFormat.yuv420]: 'YU12',
	[PixelFormat.yuyv]: 'YUYV',
};

export function rowBytesOf(fourcc: string, width: number): number {
	const format = rawFormatOf(fourcc);
	const isInPairs = format.family === 'yuv' && !format.chroma;
	return Math.ceil((isInPairs ? 2 * Math.ceil(width / 2) : width) * format.bytesPerPixel);
}

/** One of the wire's pixel formats, as a layout. */
export function wireLayout(pixelFormat: number, width: number): RawLayout {
	const fourcc = wireFourccs[pixelFormat] ?? String(pixelFormat);
	return {fourcc, stride: rowBytesOf(fourcc, width), range: 'limited', matrix: 'bt601'};
}

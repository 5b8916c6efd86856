import {Codec} from '../../../../protocol/formats.js';

/** How a raw format fills memory. Chroma planes, if any, are half as tall and follow the luma plane. */
export type RawFormat = {
	/** The name of the same format with its planes in one piece. */
	contiguous: string;
	family: 'yuv' | 'rgb' | 'bayer' | 'grey';
	bytesPerPixel: number;
	/** One plane holds both chroma samples, or each has a plane half as wide. */
	chromaPlanes: 0 | 1 | 2;
};

const codedFormats: Record<string, number> = {MJPG: Codec.mjpeg, JPEG: Codec.mjpeg, H264: Codec.h264, HEVC: Codec.h265};
const contiguousTwins: Record<string, string> = {NM12: 'NV12', NM21: 'NV21', YM12: 'YU12', YM21: 'YV12'};

const sameLayout = (
	names: string,
	family: RawFormat['family'],
	bytesPerPixel: number,
	chromaPlanes: RawFormat['chromaPlanes'] = 0,
): Array<[string, RawFormat]> =>
	names
		.split(' ')
		.map(name => [name, {contiguous: contiguousTwins[name] ?? name, family, bytesPerPixel, chromaPlanes}]);

/** The raw formats that vconsole can convert, by fourcc, the most welcome first. */
export const rawFormats: ReadonlyMap<string, RawFormat> = new Map([
	...sameLayout('YUYV UYVY YVYU', 'yuv', 2),
	...sameLayout('YU12 YV12 YM12 YM21', 'yuv', 1, 2),
	...sameLayout('NV12 NV21 NM12 NM21', 'yuv', 1, 1),
	...sameLayout('RGB3 BGR3', 'rgb', 3),
	...sameLayout('XR24 AR24 XB24 AB24 BX24 BA24 RX24 RA24 BGR4 RGB4', 'rgb', 4),
	...sameLayout('RGBP', 'rgb', 2),
	...sameLayout('BA81 GBRG GRBG RGGB', 'bayer', 1),
	...sameLayout('GREY', 'grey', 1),
	...sameLayout('Y16', 'grey', 2),
]);

/** The codec of a fourcc's frames, or 0 if vconsole cannot use them. */
export const codecOf = (fourcc: string): number => codedFormats[fourcc] ?? (rawFormats.has(fourcc) ? Codec.raw : 0);

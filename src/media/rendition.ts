import {Codec, isInterCoded, Origin, PixelFormat} from '../protocol/formats.js';
import {wireLayout} from './convert/pixels/raw-formats.js';
import {keptArea, type Edit} from './edit.js';
import type {StreamFormat} from './frame.js';
import {croppedSize, sameSize, type Crop, type Size} from './size.js';

/** What a reader wants its frames to be. A number that is 0 or absent leaves that part as it is. */
export type Rendition = {
	/** 0 is "as it is, but fit for the wire": a frame with a `layout`, or one that must be resized, becomes MJPEG. */
	codec: number;
	/** For raw and ZSTD. Absent, it is the source's own, or the nearest that the wire has. */
	pixelFormat?: number;
	/** Comes before all else. */
	edit?: Edit;
	/** The part to keep, before any shrinking. */
	crop?: Crop;
	/** With `height`, a box to shrink into, keeping the aspect. Either may be 0 or absent. */
	width?: number;
	height?: number;
	/** Stretch to the very size instead. */
	exactSize?: boolean;
	/** 1 to 100. When given, MJPEG is encoded anew. */
	quality?: number;
	maxFps?: number;
	/** A cap in kbit/s for H.264. When given, H.264 is encoded anew. */
	bitrate?: number;
	/** Further codecs that the sink takes. A source in one of these passes as it is, unless another part rules that out. */
	alsoTakes?: readonly number[];
};

/** Frames as they are, but for camera layouts that the wire cannot carry. */
export const asItIs: Rendition = {codec: 0};

/** Raw pictures are too heavy for a link or a disk, so they become MJPEG. Coded frames stay as they are. */
export const compact = ({codec}: StreamFormat): Rendition => (codec === Codec.raw ? {codec: Codec.mjpeg} : asItIs);

/** The same text for renditions that ask for the same. */
export function renditionKey(rendition: Rendition): string {
	const {codec, pixelFormat, width, height, exactSize, quality, maxFps, bitrate, alsoTakes = []} = rendition;
	const crop = [rendition.crop?.x, rendition.crop?.y, rendition.crop?.width, rendition.crop?.height];
	const parts = [codec, pixelFormat, width, height, exactSize, quality, maxFps, bitrate, ...crop, ...alsoTakes];
	return parts.map(part => Number(part ?? 0)).join() + (rendition.edit ? JSON.stringify(rendition.edit) : '');
}

/** The quality of a rendition that names none. */
const defaultQuality = 80;

const encodable: number[] = [Codec.mjpeg, Codec.raw, Codec.zstd, Codec.qoi, Codec.h264];

/** Whether frames can be converted to this codec. The others are only passed on. */
export const canEncode = (codec: number): boolean => encodable.includes(codec);

/** Whether a codec's frames are laid out by a pixel format. */
export const hasPixelFormat = (codec: number): boolean => codec === Codec.raw || codec === Codec.zstd;

/** A rendition's quality as a whole number from 1 to 100. */
export const qualityOf = ({quality}: Rendition): number =>
	Math.min(100, Math.max(1, Math.round(quality || defaultQuality)));

/** The size that a picture gets. 0x0 if that depends on a size that is unknown. */
export function convertedSize(whole: Size, {width = 0, height = 0, exactSize, crop, edit}: Rendition): Size {
	const source = croppedSize(edit ? keptArea(whole, edit) : whole, crop);
	if (exactSize && width && height) return {width, height};
	if (!source.width || !source.height) return {width: 0, height: 0};
	const fit = Math.min(width / source.width || Infinity, height / source.height || Infinity);
	const scale = exactSize && fit < Infinity ? fit : Math.min(fit, 1);
	const scaled = (length: number): number => Math.max(1, Math.round(length * scale));
	return {width: scaled(source.width), height: scaled(source.height)};
}

/** Whether a rendition says anything of the size. */
export const limitsSize = ({width, height, crop}: Rendition): boolean => Boolean(width || height || crop);

function mayResize(format: StreamFormat, rendition: Rendition): boolean {
	if (!limitsSize(rendition)) return false;
	return !format.width || !format.height || !sameSize(format, convertedSize(format, rendition));
}

/** Whether a frame rate limit may leave out frames of this format. With an unknown rate, any limit may. */
export const mayThin = ({fpsN, fpsD}: StreamFormat, {maxFps = 0}: Rendition): boolean =>
	maxFps > 0 && !(fpsN > 0 && fpsN <= maxFps * fpsD);

function isAlsoTaken(format: StreamFormat, rendition: Rendition): boolean {
	if (!rendition.alsoTakes?.includes(format.codec) || rendition.bitrate || format.layout) return false;
	return !mayResize(format, rendition) && !(isInterCoded(format) && mayThin(format, rendition));
}

function convertedCodec(format: StreamFormat, rendition: Rendition): number {
	if (isAlsoTaken(format, rendition)) return format.codec;
	return rendition.codec || (format.layout || mayResize(format, rendition) ? Codec.mjpeg : format.codec);
}

/** The wire's pixel format that loses least of a source. */
function nearestPixelFormat({codec, pixelFormat, layout}: StreamFormat): number {
	if (layout) {
		if (/^(YUYV|UYVY|YVYU)$/.test(layout.fourcc)) return PixelFormat.yuyv;
		return /^(NV12|NV21|YU12|YV12|GREY|Y16)$/.test(layout.fourcc) ? PixelFormat.yuv420 : PixelFormat.bgr;
	}

	if (hasPixelFormat(codec)) return pixelFormat;
	if (codec === Codec.qoi) return PixelFormat.bgr;
	// Cameras' MJPEG is mostly 4:2:2, and other video 4:2:0.
	return codec === Codec.mjpeg ? PixelFormat.yuyv : PixelFormat.yuv420;
}

/** Whether frames of this format must go through a converter. With an unknown size, any box means yes. */
export function needsConversion(format: StreamFormat, rendition: Rendition): boolean {
	const codec = convertedCodec(format, rendition);
	if (format.layout || rendition.edit || codec !== format.codec || mayResize(format, rendition)) return true;
	if (hasPixelFormat(codec)) return (rendition.pixelFormat || format.pixelFormat) !== format.pixelFormat;
	// No frame can be left out of a GOP, so H.264 gets a lower rate by being coded again.
	if (codec === Codec.h264) return Boolean(rendition.bitrate) || mayThin(format, rendition);
	return codec === Codec.mjpeg && Boolean(rendition.quality);
}

/** The format that conversion gives. Its size is 0 if the source's is unknown; the frames carry the true one. */
export function convertedFormat(format: StreamFormat, rendition: Rendition): StreamFormat {
	if (!needsConversion(format, rendition)) return format;
	const codec = convertedCodec(format, rendition);
	const {width, height} = convertedSize(format, rendition);
	// H.264 in 4:2:0 has no odd sizes.
	const allowed = (length: number): number => (codec === Codec.h264 && length % 2 ? Math.max(2, length - 1) : length);
	const pixelFormat = hasPixelFormat(codec) ? rendition.pixelFormat || nearestPixelFormat(format) : PixelFormat.none;
	return {
		codec,
		pixelFormat,
		// An edited camera's frames are still a camera's, and so leave the node as they would with no edit.
		...(rendition.edit && format.layout && codec === Codec.raw && {layout: wireLayout(pixelFormat, width)}),
		origin: codec === Codec.mjpeg ? Origin.libjpegTurbo : codec === Codec.h264 ? Origin.ffmpeg : Origin.software,
		width: allowed(width),
		height: allowed(height),
		fpsN: format.fpsN,
		fpsD: format.fpsD,
	};
}

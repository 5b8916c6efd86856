import {Codec, PixelFormat, type WireFormat} from '../../protocol/formats.js';
import {convertedFormat, hasPixelFormat, needsConversion, qualityOf, type Rendition} from '../rendition.js';
import {checkSize, sameSize, type Size} from '../size.js';
import {decodePicture, pictureSize, rawPixels, type CodedPicture} from './decode.js';
import {encodeJpeg} from './jpeg-coder.js';
import {loadSharp, loadZstd} from './libraries.js';
import {cropPicture} from './pixels/crop.js';
import {draw, toRgb, toRgbBytes} from './pixels/draw.js';
import {editPicture} from './pixels/edit.js';
import type {Picture} from './pixels/picture.js';
import type {Scratch} from './pixels/scratch.js';
import {wireLayout} from './pixels/raw-formats.js';
import {rawBytes, rawPicture} from './pixels/raw-layouts.js';
import {encodeQoi} from './qoi.js';

async function decodeFor(
	frame: CodedPicture,
	target: Size,
	{crop, edit}: Rendition,
	scratch: Scratch,
): Promise<Picture> {
	const decoded = await decodePicture(frame, scratch, crop || edit ? undefined : target);
	const edited = edit ? editPicture(decoded, edit, scratch) : decoded;
	return crop ? cropPicture(edited, crop) : edited;
}

async function convertPixels(
	frame: CodedPicture,
	target: WireFormat,
	rendition: Rendition,
	scratch: Scratch,
): Promise<Buffer> {
	const {format} = frame;
	const isOnWire = hasPixelFormat(format.codec) && !format.layout && !rendition.edit;
	if (isOnWire && format.pixelFormat === target.pixelFormat && sameSize(format, target))
		return rawPixels(frame, scratch);
	const layout = wireLayout(target.pixelFormat, target.width);
	const source = await decodeFor(frame, target, rendition, scratch);
	const pixels = scratch.take(rawBytes(target, layout));
	draw(source, rawPicture(pixels, target, layout, scratch), scratch);
	if (target.pixelFormat === PixelFormat.yuyv && target.width % 2) {
		// Each row ends with a spare luma sample, which must not keep what an earlier frame left there.
		for (let at = layout.stride - 2; at < pixels.length; at += layout.stride) pixels[at] = pixels[at - 2]!;
	}

	return pixels;
}

async function encode(
	frame: CodedPicture,
	target: WireFormat,
	rendition: Rendition,
	scratch: Scratch,
): Promise<Buffer> {
	if (hasPixelFormat(target.codec)) {
		const pixels = await convertPixels(frame, target, rendition, scratch);
		if (target.codec !== Codec.zstd) return pixels;
		const zstd = await loadZstd();
		return zstd.compress(pixels, scratch.take(zstd.worstCaseBytes(pixels.length)));
	}

	const picture = await decodeFor(frame, target, rendition, scratch);
	if (target.codec === Codec.mjpeg) return encodeJpeg(picture, target, qualityOf(rendition), scratch);
	return encodeQoi(toRgb(picture, target, picture.kind === 'rgb' ? picture.order : 'rgb', scratch), scratch);
}

/** Converts one frame on the calling thread. For H.264, it gives the raw frame that the encoder takes. */
export async function transcode(frame: CodedPicture, rendition: Rendition, scratch: Scratch): Promise<CodedPicture> {
	const source = {...frame.format, ...pictureSize(frame)};
	if (!needsConversion(source, rendition)) return {data: frame.data, format: source};
	let format = convertedFormat(source, rendition);
	if (format.codec === Codec.h264) format = {...format, codec: Codec.raw, pixelFormat: PixelFormat.yuv420};
	checkSize(format);
	return {data: await encode(frame, format, rendition, scratch), format};
}

/** Turns one frame into a lossless picture file, on the calling thread. */
export async function toPictureFile(frame: CodedPicture, type: 'png' | 'ppm', scratch: Scratch): Promise<Buffer> {
	const picture = await decodePicture(frame, scratch);
	const {width, height} = picture;
	const pixels = toRgbBytes(picture, picture, scratch);
	if (type === 'ppm') return Buffer.concat([Buffer.from(`P6\n${width} ${height}\n255\n`), pixels]);
	const sharp = await loadSharp();
	return sharp(pixels, {raw: {width, height, channels: 3}})
		.png()
		.toBuffer();
}

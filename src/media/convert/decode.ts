import {reasonOf} from '../../base/errors.js';
import {Codec, describeFormat} from '../../protocol/formats.js';
import {uprightSize} from '../codecs/jpeg-metadata.js';
import type {Frame} from '../frame.js';
import {hasPixelFormat} from '../rendition.js';
import {checkSize, type Size} from '../size.js';
import {decodeJpeg} from './jpeg-coder.js';
import {loadZstd} from './libraries.js';
import type {Picture} from './pixels/picture.js';
import type {Scratch} from './pixels/scratch.js';
import {wireLayout} from './pixels/raw-formats.js';
import {rawBytes, rawPicture} from './pixels/raw-layouts.js';
import {decodeQoi, qoiSize} from './qoi.js';

/** The parts of a frame that decoding needs. */
export type CodedPicture = Pick<Frame, 'data' | 'format'>;

/** The size of a frame's picture, by its own header where it has one. Throws if there is none, or it is absurd. */
export function pictureSize({data, format}: CodedPicture): Size {
	let size: Size | undefined = {width: format.width, height: format.height};
	if (format.codec === Codec.mjpeg) size = uprightSize(data);
	else if (format.codec === Codec.qoi) size = qoiSize(data);
	else if (!hasPixelFormat(format.codec)) throw new Error(`${describeFormat(format)} cannot be decoded`);
	if (!size) throw new Error(`the frame is not a ${format.codec === Codec.qoi ? 'QOI picture' : 'JPEG'}`);
	checkSize(size);
	return size;
}

async function decompress(data: Buffer, output: Buffer): Promise<Buffer> {
	const zstd = await loadZstd();
	try {
		return zstd.decompress(data, output);
	} catch (error) {
		const expected = `the ${output.length} bytes of its format`;
		throw new Error(`the ZSTD frame does not unpack to ${expected}: ${reasonOf(error)}`, {cause: error});
	}
}

/** The pixels of a raw or ZSTD frame whose `pictureSize` has been checked. Throws if their length is wrong. */
export async function rawPixels({data, format}: CodedPicture, scratch: Scratch): Promise<Buffer> {
	const expected = rawBytes(format, format.layout ?? wireLayout(format.pixelFormat, format.width));
	const pixels = format.codec === Codec.zstd ? await decompress(data, scratch.take(expected)) : data;
	// Drivers round their buffers up, but the wire has no padding.
	if (format.layout ? pixels.length < expected : pixels.length !== expected) {
		throw new Error(`the frame has ${pixels.length} bytes of pixels, but ${describeFormat(format)} needs ${expected}`);
	}

	return pixels;
}

/**
 * Decodes an MJPEG, QOI, raw or ZSTD frame on the calling thread. The picture lasts until `scratch` is reset.
 * @param wanted The size it will be shown at. A JPEG then comes back reduced, where that saves work.
 */
export async function decodePicture(
	frame: CodedPicture,
	scratch: Scratch,
	wanted: Size = {width: Infinity, height: Infinity},
): Promise<Picture> {
	const {data, format} = frame;
	const size = pictureSize(frame);
	if (format.codec === Codec.mjpeg) {
		return decodeJpeg(
			data,
			{width: Math.min(wanted.width, size.width), height: Math.min(wanted.height, size.height)},
			scratch,
		);
	}

	if (format.codec === Codec.qoi) return decodeQoi(data, size, scratch);
	const layout = format.layout ?? wireLayout(format.pixelFormat, size.width);
	return rawPicture(await rawPixels(frame, scratch), size, layout, scratch);
}

import {unannouncedFormat} from '../protocol/formats.js';
import {jpegSize} from './codecs/jpeg.js';
import type {StreamFormat} from './frame.js';

/** Gives the format of each JPEG in a row, as one and the same object for as long as the size stays. */
export function jpegFormats(rate: {fpsN: number; fpsD: number} = unannouncedFormat): (jpeg: Buffer) => StreamFormat {
	let format: StreamFormat = {...unannouncedFormat, fpsN: rate.fpsN, fpsD: rate.fpsD};
	return jpeg => {
		const size = jpegSize(jpeg);
		if (size && (size.width !== format.width || size.height !== format.height)) format = {...format, ...size};
		return format;
	};
}

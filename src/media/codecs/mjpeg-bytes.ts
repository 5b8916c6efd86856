import {Frame} from '../frame.js';
import {jpegFormats} from '../jpeg-formats.js';
import type {SourceListener} from '../source.js';
import {JpegSplitter} from './jpeg-splitter.js';

/** Gives the function that takes the chunks of a bare MJPEG byte stream, and delivers its frames. */
export function splitMjpeg(
	maxFrameBytes: number,
	listener: Pick<SourceListener, 'frame' | 'drop'>,
): (chunk: Buffer) => void {
	const formatOf = jpegFormats();
	const splitter = new JpegSplitter(maxFrameBytes, {
		frame: data => listener.frame(new Frame(data, formatOf(data))),
		garbage(bytes) {
			// Padding and multipart headers between frames are no loss.
			if (bytes > 256) listener.drop('its bytes are not MJPEG');
		},
	});
	return chunk => splitter.push(chunk);
}

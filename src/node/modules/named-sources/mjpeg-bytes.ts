import {JpegSplitter, jpegTracks} from '../../../media/codecs/jpeg-splitter.js';
import {Frame} from '../../../media/frame.js';
import type {SourceListener} from '../../../media/source.js';

/** Gives the function that takes the chunks of a bare MJPEG byte stream, and delivers its frames. */
export function splitMjpeg(
	maxFrameBytes: number,
	listener: Pick<SourceListener, 'frame' | 'drop'>,
): (chunk: Buffer) => void {
	const trackOf = jpegTracks();
	const splitter = new JpegSplitter(maxFrameBytes, {
		frame: data => listener.frame(new Frame(data, trackOf(data))),
		garbage(bytes) {
			// Padding and multipart headers between frames are no loss.
			if (bytes > 256) listener.drop('its bytes are not MJPEG');
		},
	});
	return chunk => splitter.push(chunk);
}

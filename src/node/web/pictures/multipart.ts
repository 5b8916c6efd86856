import {escape} from 'node:querystring';
import {withHuffmanTables} from '../../codecs/jpeg.js';
import type {Frame} from '../../streams/frame.js';

/** The boundary of mjpg-streamer and ustreamer, which some clients have built in. */
const boundary = 'boundarydonotcross';

/** The type of a response that is a stream of JPEGs. */
export const multipartType = `multipart/x-mixed-replace;boundary=${boundary}`;

/** What such a response starts with. */
export const firstBoundary = `--${boundary}\r\n`;

// Each part brings the next boundary with it, so that a client which looks for that need not wait a frame.
const partEnd = Buffer.from(`\r\n${firstBoundary}`);
const parts = new WeakMap<Frame, Buffer[]>();

/** When a frame was captured, in seconds since 1970. */
export const timestampOf = (frame: Frame): string => (frame.wallTime / 1000).toFixed(6);

/** A frame as one part of a stream, with its data uncopied. It is made once, however many clients get it. */
export function partOf(frame: Frame): Buffer[] {
	let part = parts.get(frame);
	if (!part) {
		const jpeg = withHuffmanTables(frame.data);
		const length = jpeg.reduce((sum, piece) => sum + piece.length, 0);
		const head = `Content-Type: image/jpeg\r\nContent-Length: ${length}\r\nX-Timestamp: ${timestampOf(frame)}\r\n\r\n`;
		part = [Buffer.from(head, 'latin1'), ...jpeg, partEnd];
		parts.set(frame, part);
	}

	return part;
}

/** A further header, to go before a part. Its value is percent-encoded. */
export const partHeader = (name: string, value: string): Buffer => Buffer.from(`${name}: ${escape(value)}\r\n`);

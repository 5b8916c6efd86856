import {escape} from 'node:querystring';
import {withHuffmanTables} from '../codecs/jpeg.js';
import type {Frame} from '../frame.js';

/** The boundary of mjpg-streamer and ustreamer, which some clients have built in. */
const boundary = 'boundarydonotcross';

/** The type of a response that is a stream of JPEGs. */
export const multipartType = `multipart/x-mixed-replace;boundary=${boundary}`;

/** What such a response starts with. */
export const firstBoundary = `--${boundary}\r\n`;

// Each part brings the next boundary with it, so that a client which looks for that need not wait a frame.
const partEnd = Buffer.from(`\r\n${firstBoundary}`);
// A frame goes to all its clients in a row, so remembering one is enough.
let last: {frame: Frame; part: Buffer[]} | undefined;

/** When a frame was captured, in seconds since 1970. */
export function timestampOf({capturedAt}: Frame): string {
	// toFixed takes a slow path for numbers this large.
	const seconds = Math.floor(capturedAt / 1000);
	return `${seconds}.${String(Math.floor((capturedAt - seconds * 1000) * 1000) + 1e6).slice(1)}`;
}

/** A frame as one part of a stream, with its data uncopied. It is made once, however many clients get it. */
export function partOf(frame: Frame): Buffer[] {
	if (last?.frame === frame) return last.part;
	const jpeg = withHuffmanTables(frame.data);
	let length = 0;
	for (const piece of jpeg) length += piece.length;
	const head = `Content-Type: image/jpeg\r\nContent-Length: ${length}\r\nX-Timestamp: ${timestampOf(frame)}\r\n\r\n`;
	last = {frame, part: [Buffer.from(head, 'latin1'), ...jpeg, partEnd]};
	return last.part;
}

/** A further header, to go before a part. Its value is percent-encoded. */
export const partHeader = (name: string, value: string): Buffer => Buffer.from(`${name}: ${escape(value)}\r\n`);

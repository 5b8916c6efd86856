import {Codec} from '../../protocol/formats.js';
import {isKeyFrame} from '../codecs/h264.js';
import {withHuffmanTables} from '../codecs/jpeg.js';
import type {Frame} from '../frame.js';
import type {Encoding} from '../rendition.js';
import {createConverter} from './converter.js';
import {needsFfmpeg} from './ffmpeg/video-decoder.js';
import {jobFor, requestWorker} from './workers/pool.js';

/** Converts a single frame, off the calling thread. Of H.264 and its kin, that must be a key frame. */
export async function convertFrame(frame: Frame, encoding: Encoding): Promise<Frame> {
	if (!isKeyFrame(frame)) throw new Error('only a key frame can be converted by itself. Wait for the next one');
	return new Promise((resolve, reject) => {
		const converter = createConverter(encoding, {
			frame(converted) {
				converter.close();
				resolve(converted);
			},
			drop(reason) {
				converter.close();
				reject(new Error(reason));
			},
		});
		converter.push(frame);
		converter.end();
	});
}

/** A frame as a picture file. MJPEG as `jpg` is its own bytes, with Huffman tables if it had none. */
export async function encodeStill(frame: Frame, type: 'jpg' | 'png' | 'ppm'): Promise<Buffer> {
	const {codec} = frame.format;
	if (type === 'jpg') {
		if (codec === Codec.mjpeg) return Buffer.concat(withHuffmanTables(frame.data));
		return (await convertFrame(frame, {codec: Codec.mjpeg, quality: 90})).data;
	}

	const job = jobFor(needsFfmpeg(codec) ? await convertFrame(frame, {codec: Codec.raw}) : frame, type);
	return new Promise((resolve, reject) => {
		requestWorker(() => ({
			job,
			finish: outcome =>
				'failure' in outcome ? reject(new Error(outcome.failure)) : resolve(Buffer.from(outcome.output)),
		}));
	});
}

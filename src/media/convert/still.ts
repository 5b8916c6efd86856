// Single pictures, converted off the calling thread. They must stand alone, which those of H.264 do not.
import {Codec} from '../../protocol/formats.js';
import {withHuffmanTables} from '../codecs/jpeg.js';
import {Frame, videoTrack} from '../frame.js';
import {needsConversion, type Rendition} from '../rendition.js';
import type {Job} from './workers/job.js';
import {convertOnWorker, recycle} from './workers/pool.js';

async function convert(frame: Frame, target: Job['target']): Promise<Frame> {
	const {pts} = frame;
	const outcome = await convertOnWorker(frame, target);
	if ('failure' in outcome) throw new Error(outcome.failure);
	const converted = new Frame(Buffer.from(outcome.data), videoTrack(outcome.format), {pts});
	recycle(outcome.data.buffer);
	return converted;
}

export const convertFrame = async (frame: Frame, rendition: Rendition): Promise<Frame> =>
	needsConversion(frame.format, rendition) ? convert(frame, rendition) : frame.keep();

/** A frame as a picture file. MJPEG as `jpg` is its own bytes, with Huffman tables if it had none. */
export async function encodeStill(frame: Frame, type: 'jpg' | 'png' | 'ppm'): Promise<Buffer> {
	if (type === 'jpg' && frame.format.codec === Codec.mjpeg) return Buffer.concat(withHuffmanTables(frame.data));
	return (await convert(frame, type === 'jpg' ? {codec: Codec.mjpeg, quality: 90} : type)).data;
}

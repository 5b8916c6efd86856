import {Codec, nameOf} from '../../protocol/formats.js';
import type {Frame} from '../frame.js';
import {canEncode, convertedFormat, needsConversion, qualityOf, type Encoding} from '../rendition.js';
import {H264Encoder} from './ffmpeg/h264-encoder.js';
import {needsFfmpeg, VideoDecoder} from './ffmpeg/video-decoder.js';
import type {Converter, ConverterListener} from './stage.js';
import {PoolConverter} from './workers/pool-converter.js';

export type {Converter, ConverterListener} from './stage.js';

/** A converter that can also be told that no more frames follow, so that a decoder gives up those it holds. */
export type EndableConverter = Converter & {end(): void};

/** The stages from frames that stand alone to an encoding. */
function encodingStages(encoding: Encoding, listener: ConverterListener): [Converter, ...Converter[]] {
	if (encoding.codec !== Codec.h264) return [new PoolConverter(encoding, listener)];
	const encoder = new H264Encoder(qualityOf(encoding), listener);
	return [new PoolConverter(encoding, feeding(encoder, listener)), encoder];
}

function feeding(next: Converter, listener: ConverterListener): ConverterListener {
	return {frame: frame => next.push(frame), drop: reason => listener.drop(reason)};
}

/**
 * Converts a stream's frames off the calling thread, in order and with their times. When it falls behind it holds only
 * the newest frame. A frame that needs no conversion comes out at once, with its bytes as they were.
 */
export function createConverter(encoding: Encoding, listener: ConverterListener): EndableConverter {
	let stages: Converter[] = [];
	let decoder: VideoDecoder | undefined;
	let route = '';
	let isClosed = false;

	function closeStages(): void {
		for (const stage of stages) stage.close();
		stages = [];
		decoder = undefined;
		route = '';
	}

	function firstStageFor({format}: Frame, codec: number): Converter {
		const wanted = `${needsFfmpeg(format.codec)} ${codec}`;
		if (route !== wanted) {
			closeStages();
			route = wanted;
			stages = encodingStages({...encoding, codec}, listener);
			if (needsFfmpeg(format.codec)) decoder = new VideoDecoder(encoding, feeding(stages[0]!, listener));
			if (decoder) stages.unshift(decoder);
		}

		return stages[0]!;
	}

	return {
		push(frame) {
			if (isClosed) return;
			if (!needsConversion(frame.format, encoding)) {
				// Frames of an earlier format that are still under way would come out of order.
				closeStages();
				return listener.frame(frame.keep());
			}

			const {codec} = convertedFormat(frame.format, encoding);
			if (canEncode(codec)) firstStageFor(frame, codec).push(frame);
			else listener.drop(`frames cannot be converted to ${nameOf(Codec, codec)}. Use mjpeg, h264, qoi, raw or zstd`);
		},
		end: () => decoder?.end(),
		close() {
			isClosed = true;
			closeStages();
		},
	};
}

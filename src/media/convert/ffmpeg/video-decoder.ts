import {reasonOf} from '../../../base/errors.js';
import {Codec, Origin, PixelFormat, sameFormat} from '../../../protocol/formats.js';
import {h264Size} from '../../codecs/h264-syntax.js';
import {annexB, isKeyFrame, nalUnits, ParameterSets} from '../../codecs/h264.js';
import {Frame, type StreamFormat} from '../../frame.js';
import {convertedSize, type Encoding} from '../../rendition.js';
import {checkSize, sizeLimit} from '../../size.js';
import type {Converter, ConverterListener} from '../stage.js';
import {FfmpegCoder, type Recipe} from './ffmpeg-coder.js';

const decoders: Record<number, {fourcc: string; name?: string}> = {
	[Codec.h264]: {fourcc: 'H264'},
	[Codec.h265]: {fourcc: 'HEVC', name: 'hevc'},
	[Codec.av1]: {fourcc: 'AV01'},
	[Codec.ffv1]: {fourcc: 'FFV1'},
	[Codec.prores]: {fourcc: 'apcn', name: 'prores'},
};

const mostBacklogBytes = 1 << 20;

/** Whether it takes ffmpeg to decode a codec. */
export const needsFfmpeg = (codec: number): boolean => codec in decoders;

function recipeFor(format: StreamFormat, encoding: Encoding): Recipe {
	const {fourcc, name} = decoders[format.codec]!;
	// Shrinking in ffmpeg keeps most of the bytes out of the pipe. A size of 0 leaves the picture as it is.
	const {width, height} = convertedSize(format, encoding);
	if (format.width && format.height) checkSize(format);
	if (width) checkSize({width, height});
	const scale = `scale=${width}:${height}:flags=area:out_color_matrix=bt601:out_range=tv`;
	return {
		fourcc,
		inputSize: format,
		// Each frame thread would add a frame of delay.
		inputArguments: [...(name ? ['-c:v', name] : []), '-thread_type', 'slice', '-max_pixels', String(sizeLimit.pixels)],
		outputArguments: ['-vf', scale, '-pix_fmt', 'yuv420p', '-c:v', 'rawvideo', '-threads', '1'],
		format: {...format, codec: Codec.raw, pixelFormat: PixelFormat.yuv420, origin: Origin.software},
	};
}

/** Decodes the codecs that `needsFfmpeg` to raw YUV 4:2:0. It starts, and resumes after a drop, at a key frame. */
export class VideoDecoder implements Converter {
	readonly #parameterSets = new ParameterSets();
	#coder: FfmpegCoder | undefined;
	#format: StreamFormat | undefined;
	/** Why frames are dropped until the next key frame. */
	#skipReason: string | undefined = 'waiting for a key frame';

	constructor(
		private readonly encoding: Encoding,
		private readonly listener: ConverterListener,
	) {}

	push(input: Frame): void {
		const frame = input.format.codec === Codec.h264 ? this.#withParameterSets(input) : input;
		if (frame.data.length === 0) return this.listener.drop('the frame is empty');
		if (isKeyFrame(frame)) this.#skipReason = this.#prepareFor(frame);
		if (this.#coder && this.#coder.backlog > mostBacklogBytes) this.#skipReason = '';
		if (this.#skipReason === undefined) this.#coder!.write(frame);
		else this.listener.drop(this.#skipReason);
	}

	/** Says that no more frames follow. */
	end(): void {
		this.#coder?.end();
	}

	close(): void {
		this.#coder?.close();
	}

	#withParameterSets(frame: Frame): Frame {
		const units = nalUnits(frame.data);
		const completed = this.#parameterSets.complete(units);
		return completed === units ? frame : new Frame(annexB(completed), frame.format, frame.time);
	}

	/** Makes sure that a process is running for this key frame's format. Returns the reason if none can. */
	#prepareFor(frame: Frame): string | undefined {
		const format = {...frame.format, ...(frame.format.codec === Codec.h264 && h264Size(frame.data))};
		if (this.#coder && !this.#coder.isDueForRestart && sameFormat(format, this.#format!)) return undefined;
		this.#coder?.close();
		this.#coder = undefined;
		try {
			this.#coder = new FfmpegCoder(recipeFor(format, this.encoding), this.listener);
			this.#format = format;
			return undefined;
		} catch (error) {
			return reasonOf(error);
		}
	}
}

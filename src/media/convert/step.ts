import type {StreamFormat} from '../frame.js';
import type {Converter, ConverterListener} from './converter.js';
import type {EncoderSetup} from './ffmpeg/encoder-setup.js';

/** One stage on the way to a rendition: decoding, work on single pictures, or encoding. */
export type Step = {
	key: string;
	/** The rate that its input is thinned to. */
	maxFps: number;
	outputFormat(input: StreamFormat): StreamFormat;
	createConverter(listener: ConverterListener, encoder: EncoderSetup): Converter;
};

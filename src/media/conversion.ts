import {Codec, isInterCoded, PixelFormat} from '../protocol/formats.js';
import type {Converter} from './convert/converter.js';
import type {EncoderSetup} from './convert/ffmpeg/encoder-setup.js';
import {H264Encoder} from './convert/ffmpeg/h264-encoder.js';
import {needsFfmpeg, VideoDecoder} from './convert/ffmpeg/video-decoder.js';
import {soundSteps} from './convert/sound/steps.js';
import type {Step} from './convert/step.js';
import {PoolConverter} from './convert/workers/pool-converter.js';
import {videoTrack, type Frame, type StreamFormat, type Track} from './frame.js';
import type {MemoryBudget} from './memory-budget.js';
import {Reader, type Sink} from './reader.js';
import {convertedFormat, limitsSize, mayThin, needsConversion, renditionKey, type Rendition} from './rendition.js';
import {soundTrack} from './sound/frame.js';
import {formatOf, type StreamStatus} from './status.js';

const yuv420 = {codec: Codec.raw, pixelFormat: PixelFormat.yuv420};
const warmUpMs = 500;
const problemAfterMs = 1000;

/** At full size, so that one decoder serves every reader. */
const decodeStep: Step = {
	key: 'decode',
	maxFps: 0,
	outputFormat: input => convertedFormat(input, yuv420),
	createConverter: listener => new VideoDecoder(listener),
};

/** For H.264, it gives the raw pictures that the encoder takes. */
function pictureStep(rendition: Rendition): Step {
	const {codec, maxFps = 0} = rendition;
	return {
		key: renditionKey({...rendition, bitrate: 0, ...(codec === Codec.h264 && {quality: 0})}),
		maxFps,
		outputFormat: input => ({...convertedFormat(input, rendition), ...(codec === Codec.h264 && yuv420)}),
		createConverter: listener => new PoolConverter(rendition, listener),
	};
}

const encodeStep = (rendition: Rendition): Step => ({
	key: `encode ${rendition.quality ?? 0} ${rendition.bitrate ?? 0}`,
	maxFps: 0,
	outputFormat: input => convertedFormat(input, {codec: Codec.h264}),
	createConverter: (listener, encoder) => new H264Encoder(rendition, encoder, listener),
});

/** The steps from a format to a rendition, and the rate that the sink's own reader must then thin to. */
export function planConversion(format: StreamFormat, rendition: Rendition): {steps: Step[]; maxFps: number} {
	if (format.sound) return {steps: soundSteps(format, rendition), maxFps: 0};
	const maxFps = isInterCoded(format) && !mayThin(format, rendition) ? 0 : (rendition.maxFps ?? 0);
	if (!needsConversion(format, rendition)) return {steps: [], maxFps};

	const {codec, pixelFormat} = convertedFormat(format, rendition);
	const wanted = {...rendition, codec, pixelFormat, maxFps, alsoTakes: []};
	const steps = needsFfmpeg(format.codec) ? [decodeStep] : [];
	// A stream may have another size than it announced, so any box needs the next step.
	if (steps[0] && !limitsSize(rendition) && !needsConversion(steps[0].outputFormat(format), wanted))
		return {steps, maxFps};
	steps.push(pictureStep(wanted));
	if (codec === Codec.h264) steps.push(encodeStep(wanted));
	return {steps, maxFps: 0};
}

const trackOf = (format: StreamFormat): Track => (format.sound && soundTrack(format.sound)) ?? videoTrack(format);

/** Runs one step: it reads one stream, and writes another. */
export class Conversion implements Sink {
	readonly reader: Reader;
	readonly #converter: Converter;
	#inputFormat: StreamFormat | undefined;
	/** The output's track: as foreseen, until a frame has shown the true one. */
	#track: Track | undefined;
	#problem = '';
	#firstGoodAt = Infinity;
	/** When the present run of failed frames began. */
	#failingSince: number | undefined = -Infinity;

	constructor(
		private readonly step: Step,
		private readonly output: Required<Omit<Sink, 'isReady'>>,
		budget: MemoryBudget,
		encoder: EncoderSetup,
	) {
		this.reader = new Reader(this, budget, {rests: true});
		this.#converter = step.createConverter(
			{
				frame: frame => this.#deliver(frame),
				drop: reason => this.missed(reason),
				ready: () => this.reader.resume(),
			},
			encoder,
		);
	}

	write(frame: Frame): void {
		this.#converter.write(frame);
	}

	isReady(): boolean {
		return this.#converter.isReady();
	}

	changed(status: StreamStatus): void {
		const format = formatOf(status);
		if (format !== this.#inputFormat) this.#track = format && trackOf(this.step.outputFormat(format));
		if (format !== this.#inputFormat) this.#problem = '';
		this.#inputFormat = format;
		this.output.changed(this.#outputStatus());
	}

	missed(reason: string): void {
		const now = performance.now();
		// Frames that pass while the workers start only make the stream begin a little later.
		if (reason || now - this.#firstGoodAt > warmUpMs) this.output.missed(reason);
		const {status} = this.reader;
		if (!reason || reason === this.#problem || status.state !== 'live') return;
		// One damaged frame is no problem, however long ago a slow reader took the last good one.
		if (now - (this.#failingSince ??= now) < problemAfterMs) return;
		this.#problem = reason;
		this.output.changed(this.#outputStatus());
	}

	wantsFrames(): boolean {
		return this.output.wantsFrames();
	}

	wantsNext(): boolean {
		return this.output.wantsNext();
	}

	close(): void {
		void this.reader.close();
		this.#converter.close();
	}

	#outputStatus(): StreamStatus {
		const {status} = this.reader;
		const trouble =
			this.#problem && status.state === 'live' ? ({state: 'waiting', reason: this.#problem} as const) : {};
		return {
			...status,
			...trouble,
			sourceFormat: status.sourceFormat ?? this.#inputFormat,
			tracks: this.#track && [this.#track],
		};
	}

	#deliver(frame: Frame): void {
		this.#failingSince = undefined;
		this.#firstGoodAt = Math.min(this.#firstGoodAt, performance.now());
		this.#track = frame.track;
		if (this.#problem) {
			this.#problem = '';
			this.changed(this.reader.status);
		}

		// A late decoder runs through the GOP so far. Nobody wants to see those pictures rush by.
		if (frame.pts >= this.reader.caughtUpAt) void this.output.write(frame);
	}
}

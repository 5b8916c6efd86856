import type {Config} from '../../../config/config.js';
import type {EncoderName, encoderSettings} from '../../../config/encoder-keys.js';
import {Codec, Origin, PixelFormat} from '../../../protocol/formats.js';
import type {StreamFormat} from '../../frame.js';
import {qualityOf, type Rendition} from '../../rendition.js';
import type {Dialect} from './dialect.js';
import type {Recipe} from './ffmpeg-coder.js';

export type EncoderConfig = Pick<Config, keyof typeof encoderSettings>;

/** What one encoder is to do. `format` is raw YUV 4:2:0 of an even size. */
export type EncodingJob = {format: StreamFormat; fps: number; rendition: Rendition};

/** About 4 Mbit/s for 720p30, and 9 for 1080p30. */
const usualBitsPerPixel = 0.15;
const leastUsualKilobits = 1000;

const usualKilobits = ({format: {width, height}, fps}: EncodingJob): number =>
	Math.max(leastUsualKilobits, Math.round((width * height * fps * usualBitsPerPixel) / 1000));

/** The lower of the reader's cap and the node's. 0 if neither has one. */
const askedKilobits = ({rendition: {bitrate}}: EncodingJob, {'encoder.bitrate': most}: EncoderConfig): number =>
	bitrate && most ? Math.min(bitrate, most) : bitrate || most;

/** The buffer bounds a key frame, and so the time for which that holds up a link. */
const capAt = (kilobits: number): string[] => ['-maxrate', `${kilobits}k`, '-bufsize', `${Math.ceil(kilobits / 2)}k`];

/** Each gives Constrained Baseline, the one profile that every browser's WebRTC takes. It has no B-frames. */
function codecArguments(name: EncoderName, job: EncodingJob, config: EncoderConfig, dialect: Dialect): string[] {
	const asked = askedKilobits(job, config);
	const kilobits = asked || usualKilobits(job);
	const gop = Math.max(1, Math.ceil((job.fps * config['encoder.key_frame_ms']) / 1000));
	// Some hardware ignores forced key frames.
	const hardware = ['-b:v', `${kilobits}k`, ...capAt(kilobits), '-g', String(gop), '-bf', '0'];
	switch (name) {
		case 'x264': {
			return [
				...['-c:v', 'libx264', '-preset', config['encoder.preset'], '-tune', 'zerolatency', '-profile:v', 'baseline'],
				...['-x264-params', `fps=${job.fps.toFixed(3)}:keyint=infinite:scenecut=0`, '-forced-idr', '1'],
				// The default quality of 80 gives x264's default of 23.
				...['-crf', String(Math.round(51 - qualityOf(job.rendition) * 0.35))],
				// Whoever names a quality and no cap means to get that quality.
				...(asked || !job.rendition.quality ? capAt(kilobits) : []),
			];
		}

		case 'v4l2m2m': {
			// This encoder has no names for its profiles.
			return ['-c:v', 'h264_v4l2m2m', '-profile:v', '578', ...hardware];
		}

		case 'vaapi': {
			return [
				...['-vaapi_device', config['encoder.device'], '-vf', 'format=nv12,hwupload', '-c:v', 'h264_vaapi'],
				...['-profile:v', 'constrained_baseline', ...dialect.vaapiWithoutDelay, ...hardware],
			];
		}

		case 'nvenc': {
			return [
				...['-c:v', 'h264_nvenc', '-profile:v', 'baseline'],
				...['-zerolatency', '1', '-delay', '0', '-forced-idr', '1', ...hardware],
			];
		}
	}
}

export function encoderRecipe(name: EncoderName, job: EncodingJob, config: EncoderConfig, dialect: Dialect): Recipe {
	// The slack keeps jitter from putting a key frame off until the frame after.
	const seconds = (config['encoder.key_frame_ms'] - 10) / 1000;
	return {
		fourcc: 'I420',
		inputSize: job.format,
		inputBytes: 1.5 * job.format.width * job.format.height,
		inputArguments: [],
		// x264 has an option for the frame rate. The others would plan for a frame each millisecond.
		steadyFps: name === 'x264' ? undefined : Math.max(1, Math.round(job.fps)),
		outputArguments: [
			...codecArguments(name, job, config, dialect),
			...['-force_key_frames', `expr:if(isnan(prev_forced_t),1,gte(t,prev_forced_t+${seconds}))`],
			...['-colorspace', 'smpte170m', '-color_range', 'tv'],
		],
		format: {...job.format, codec: Codec.h264, pixelFormat: PixelFormat.none, origin: Origin.ffmpeg},
	};
}

import type {ModeRequest} from '../../../../media/source.js';
import {Codec} from '../../../../protocol/formats.js';
import {fpsOf, type CameraMode, type Rate} from './modes.js';
import {rawFormats} from './pixel-formats.js';

/** One mode at one rate. A rate of 0 leaves it to the driver. */
export type Choice = Pick<CameraMode, 'fourcc' | 'width' | 'height'> & Rate;

type Candidate = CameraMode & Rate;

// The top of a range is what the driver's arithmetic allows, and seldom what the sensor or the machine can keep up.
const usualPixels = 1920 * 1080;
const usualFps = 30;

const rawOrder = [...rawFormats.keys()];

function codecsFor(wanted: number): number[] {
	if (wanted === Codec.raw || wanted === Codec.qoi || wanted === Codec.zstd) return [Codec.raw, Codec.mjpeg];
	return wanted === Codec.h264 || wanted === Codec.h265 ? [wanted, Codec.raw, Codec.mjpeg] : [Codec.mjpeg, Codec.raw];
}

/** The tests by which candidates are compared, the weightiest first. Higher is better. */
function merits(request: ModeRequest): Array<(candidate: Candidate) => number | boolean> {
	const codecs = codecsFor(request.codec);
	const wantedFps = fpsOf(request);
	const hasSize = ({width, height}: Candidate): boolean =>
		Boolean(request.width || request.height) &&
		(request.width || width) === width &&
		(request.height || height) === height;
	const pixels = ({width, height}: Candidate): number => width * height;
	const familyOf = ({fourcc}: Candidate): string | undefined => rawFormats.get(fourcc)?.family;
	return [
		// Other codecs would have to be decoded by ffmpeg.
		({codec}) => codecs.includes(codec),
		hasSize,
		// 29.97 passes for 30.
		candidate => wantedFps > 0 && Math.abs(fpsOf(candidate) - wantedFps) <= wantedFps * 0.002,
		({codec}) => -codecs.indexOf(codec),
		candidate => familyOf(candidate) !== 'grey',
		candidate => familyOf(candidate) !== 'bayer',
		candidate => (candidate.range && pixels(candidate) > usualPixels ? -pixels(candidate) : 0),
		candidate => {
			const fps = fpsOf(candidate);
			if (wantedFps) return fps >= wantedFps * 0.998;
			return !candidate.hasRateRange || fps <= usualFps;
		},
		candidate => (wantedFps ? -Math.abs(fpsOf(candidate) - wantedFps) : fpsOf(candidate)),
		pixels,
		({fourcc}) => -rawOrder.indexOf(fourcc),
	];
}

/**
 * The mode nearest to a request: its size and rate where the camera has them, then its codec, then the highest rate and
 * the largest size. Undefined if no format is usable.
 */
export function chooseMode(modes: CameraMode[], request: ModeRequest): Choice | undefined {
	let candidates = modes
		.filter(({codec}) => codec !== 0)
		.flatMap(mode => (mode.rates.length > 0 ? mode.rates : [{fpsN: 0, fpsD: 1}]).map(rate => ({...mode, ...rate})));
	for (const merit of merits(request)) {
		const best = candidates.reduce((most, candidate) => Math.max(most, Number(merit(candidate))), -Infinity);
		candidates = candidates.filter(candidate => Number(merit(candidate)) === best);
	}

	if (!candidates[0]) return undefined;
	const {fourcc, width, height, fpsN, fpsD} = candidates[0];
	// A driver that lists no rates may still take one.
	return {fourcc, width, height, ...(fpsN ? {fpsN, fpsD} : {fpsN: request.fpsN, fpsD: request.fpsD || 1})};
}

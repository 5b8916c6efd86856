import type {ModeRequest} from '../../../../media/source.js';
import {fpsOf, Codec} from '../../../../protocol/formats.js';
import type {CameraMode, Native, Rate} from './modes.js';
import {rawFormats} from './pixel-formats.js';

/** One mode at one rate. A rate of 0 leaves it to the driver. */
export type Choice = Pick<CameraMode, 'fourcc' | 'width' | 'height'> & Rate;

type Unrated = Pick<CameraMode, 'fourcc' | 'codec' | 'width' | 'height'>;
type Candidate = CameraMode & Rate;

// The top of a range is what the driver's arithmetic allows, and seldom what the sensor or the machine can keep up.
const usualPixels = 1920 * 1080;
const usualFps = 30;
// Nobody gives up a sharp picture for more than a smooth rate, or any resolution for more than a screen shows.
const sharpPixels = 1280 * 720;
const smoothFps = 24;
const screenFps = 60;

const rawOrder = [...rawFormats.keys()];

function codecsFor({codec: wanted, prefersH264}: ModeRequest): number[] {
	if (prefersH264) return [Codec.h264, Codec.mjpeg, Codec.raw];
	if (wanted === Codec.raw || wanted === Codec.qoi || wanted === Codec.zstd) return [Codec.raw, Codec.mjpeg];
	return wanted === Codec.h264 || wanted === Codec.h265 ? [wanted, Codec.raw, Codec.mjpeg] : [Codec.mjpeg, Codec.raw];
}

/** A test by which candidates are compared. Higher is better. */
type Merit<T> = (candidate: T) => number | boolean;

/** The best by the first merit, and of those the best by the next. */
function bestOf<T>(all: T[], merits: Array<Merit<T>>): T[] {
	return merits.reduce((candidates, merit) => {
		const best = candidates.reduce((most, candidate) => Math.max(most, Number(merit(candidate))), -Infinity);
		return candidates.filter(candidate => Number(merit(candidate)) === best);
	}, all);
}

/** The merits that count next after a requested frame rate. */
function formatMerits(request: ModeRequest, native: Native | undefined): Array<Merit<Unrated>> {
	const familyOf = (fourcc: string): string | undefined => rawFormats.get(fourcc)?.family;
	return [
		({codec}) => -codecsFor(request).indexOf(codec),
		({fourcc}) => familyOf(fourcc) !== 'grey',
		({fourcc}) => familyOf(fourcc) !== 'bayer',
		// The Pi's legacy driver has both, and its JPEG is for stills.
		({fourcc}) => fourcc !== 'JPEG',
		({width, height}) => width === native?.width && height === native.height,
	];
}

/** The modes that may be chosen, whatever their frame rates. The rates of the others need not be listed. */
export function shortlist<T extends Unrated>(modes: T[], request: ModeRequest, native?: Native): T[] {
	// Letter case tells some formats apart, such as pGAA and pgAA.
	const named = modes.find(({fourcc}) => fourcc === request.fourcc)?.fourcc;
	const isWanted = (fourcc: string): boolean =>
		named ? fourcc === named : fourcc.toUpperCase() === (request.fourcc ?? fourcc).toUpperCase();
	const usable = modes.filter(({codec, fourcc}) => codec !== 0 && isWanted(fourcc));
	return bestOf(usable, [
		// Other codecs would have to be decoded by ffmpeg.
		({codec}) => codecsFor(request).includes(codec),
		({width, height}) =>
			Boolean(request.width || request.height) &&
			(request.width || width) === width &&
			(request.height || height) === height,
		...(request.fpsN ? [] : formatMerits(request, native)),
	]);
}

function merits(request: ModeRequest, native: Native | undefined): Array<Merit<Candidate>> {
	const wantedFps = fpsOf(request);
	const pixels = ({width, height}: Candidate): number => width * height;
	return [
		// 29.97 passes for 30.
		candidate => wantedFps > 0 && Math.abs(fpsOf(candidate) - wantedFps) <= wantedFps * 0.002,
		...formatMerits(request, native),
		// libcamera's layer lists every size up to the sensor's, with no rates to tell which of them it can keep up.
		candidate => ((candidate.range || !candidate.fpsN) && pixels(candidate) > usualPixels ? -pixels(candidate) : 0),
		candidate => {
			const fps = fpsOf(candidate);
			if (wantedFps) return fps >= wantedFps * 0.998;
			return !candidate.hasRateRange || fps <= usualFps;
		},
		candidate => (wantedFps ? -Math.abs(fpsOf(candidate) - wantedFps) : Math.min(fpsOf(candidate), smoothFps)),
		candidate => Math.min(pixels(candidate), sharpPixels),
		candidate => Math.min(Math.round(fpsOf(candidate)), screenFps),
		pixels,
		fpsOf,
		({fourcc}) => -rawOrder.indexOf(fourcc),
	];
}

/**
 * The mode nearest to a request: its size and rate where the camera has them, then its codec, then what a person would
 * pick. Undefined if no format is usable.
 */
export function chooseMode(modes: CameraMode[], request: ModeRequest, native?: Native): Choice | undefined {
	const candidates = shortlist(modes, request, native).flatMap(mode =>
		(mode.rates.length > 0 ? mode.rates : [{fpsN: 0, fpsD: 1}]).map(rate => ({...mode, ...rate})),
	);
	const [best] = bestOf(candidates, merits(request, native));
	if (!best) return undefined;
	const {fourcc, width, height, fpsN, fpsD} = best;
	// A driver that lists no rates may still take one.
	return {fourcc, width, height, ...(fpsN ? {fpsN, fpsD} : {fpsN: request.fpsN, fpsD: request.fpsD || 1})};
}

import {anyMode, type ModeRequest} from '../../../../media/source.js';
import {fourccName, V4L2} from '../../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {VIDIOC} from '../../../../native/v4l2/requests.js';
import type {CaptureMode} from '../../../../protocol/devices.js';
import {fpsOf} from '../../../../protocol/formats.js';
import {codecOf} from './pixel-formats.js';

/** Frames per second, as a fraction that fits the wire. */
export type Rate = {fpsN: number; fpsD: number};

/** The rate of a V4L2 frame interval: the simplest fraction that is as good, since drivers count in 100 ns. */
export function rateOf({numerator, denominator}: {numerator: number; denominator: number}): Rate {
	const fps = numerator ? denominator / numerator : 0;
	for (const fpsD of [1, 2, 3, 4, 5, 10, 1001, 100, 1000]) {
		const fpsN = Math.round(fps * fpsD);
		if (fpsN <= 0xffff && Math.abs(fpsN / fpsD - fps) <= fps * 1e-5) return {fpsN, fpsD};
	}

	const fpsD = Math.max(1, Math.min(1000, Math.floor(0xffff / fps)));
	return {fpsN: Math.min(0xffff, Math.round(fps * fpsD)), fpsD};
}

/** A mode, and whether its rates are only samples from a range. */
export type CameraMode = CaptureMode & {hasRateRange: boolean};

/** A mode whose rates have not been asked for. */
export type SizedFormat = Omit<CaptureMode, 'rates'> & {pixelformat: number};

/** The size of a capture card's signal. With `fourccs` it is a pipeline's, which gives those and no other size. */
export type Native = {width: number; height: number; fourccs?: string[]};

type Size = Pick<CaptureMode, 'width' | 'height' | 'range'>;

const commonSizes = [
	[320, 240],
	[640, 360],
	[640, 480],
	[800, 600],
	[1280, 720],
	[1280, 960],
	[1920, 1080],
	[2560, 1440],
	[3840, 2160],
] as const;
const commonRates = [120, 90, 60, 50, 30, 25, 15, 10, 5].map(fpsN => ({fpsN, fpsD: 1}));

/** The buffer type by which a node with these capabilities captures. */
export const captureType = (caps: number): number =>
	caps & V4L2.CAP_VIDEO_CAPTURE ? V4L2.BUF_TYPE_VIDEO_CAPTURE : V4L2.BUF_TYPE_VIDEO_CAPTURE_MPLANE;

function sizesWithin(range: NonNullable<Size['range']>, wanted: ModeRequest): Size[] {
	const {minWidth, maxWidth, minHeight, maxHeight, stepWidth, stepHeight} = range;
	const fits = ([width, height]: readonly [number, number]): boolean =>
		width >= minWidth && width <= maxWidth && height >= minHeight && height <= maxHeight;
	const onStep = ([width, height]: readonly [number, number]): boolean =>
		(width - minWidth) % stepWidth === 0 && (height - minHeight) % stepHeight === 0;
	// A wished size that lies between two steps is rounded by the driver.
	const sizes = [...commonSizes.filter(onStep), [maxWidth, maxHeight] as const, [wanted.width, wanted.height] as const];
	return sizes.filter(fits).map(([width, height]) => ({width, height, range}));
}

/** A capture card lists no sizes. It has the size of its signal, and may scale to a wished one. */
async function triedSizes(file: DeviceFile, type: number, pixelformat: number, wanted: ModeRequest): Promise<Size[]> {
	const format = await file.call(VIDIOC.G_FMT, {type});
	const {pix} = format.fmt;
	const current = {width: pix.width, height: pix.field === V4L2.FIELD_ALTERNATE ? 2 * pix.height : pix.height};
	if (!wanted.width || !wanted.height) return [current];
	Object.assign(pix, {pixelformat, width: wanted.width, height: wanted.height});
	const isTaken =
		(await file.attempt(VIDIOC.TRY_FMT, format)) === 0 && pix.width === wanted.width && pix.height === wanted.height;
	return isTaken ? [current, {width: wanted.width, height: wanted.height}] : [current];
}

async function listSizes(file: DeviceFile, type: number, pixelFormat: number, wanted: ModeRequest): Promise<Size[]> {
	const entries = await file.enumerate(VIDIOC.ENUM_FRAMESIZES, {pixel_format: pixelFormat});
	if (entries.length === 0) return triedSizes(file, type, pixelFormat, wanted);
	return entries.flatMap(({type: kind, either: {discrete, stepwise}}) => {
		if (kind === V4L2.FRMSIZE_TYPE_DISCRETE) return [{width: discrete.width, height: discrete.height}];
		const range = {
			minWidth: stepwise.min_width,
			minHeight: stepwise.min_height,
			maxWidth: stepwise.max_width,
			maxHeight: stepwise.max_height,
			stepWidth: stepwise.step_width || 1,
			stepHeight: stepwise.step_height || 1,
		};
		return sizesWithin(range, wanted);
	});
}

function distinct<T>(items: T[], keyOf: (item: T) => unknown): T[] {
	return [...new Map(items.map(item => [keyOf(item), item])).values()];
}

async function listRates(
	file: DeviceFile,
	pixelFormat: number,
	{width, height}: Size,
	wanted: Rate,
): Promise<Pick<CameraMode, 'rates' | 'hasRateRange'>> {
	const entries = await file.enumerate(VIDIOC.ENUM_FRAMEINTERVALS, {pixel_format: pixelFormat, width, height});
	const rates = entries.flatMap(({type, either: {discrete, stepwise}}) => {
		if (type === V4L2.FRMIVAL_TYPE_DISCRETE) return [rateOf(discrete)];
		const [fastest, slowest] = [rateOf(stepwise.min), rateOf(stepwise.max)];
		const samples = [...commonRates, {fpsN: wanted.fpsN, fpsD: wanted.fpsD || 1}];
		return [fastest, ...samples.filter(rate => fpsOf(rate) <= fpsOf(fastest) && fpsOf(rate) >= fpsOf(slowest))];
	});
	return {
		rates: distinct(
			rates.filter(({fpsN}) => fpsN > 0),
			fpsOf,
		).sort((a, b) => fpsOf(b) - fpsOf(a)),
		hasRateRange: entries.some(({type}) => type !== V4L2.FRMIVAL_TYPE_DISCRETE),
	};
}

/**
 * A camera's formats at each size, with ranges listed as common sizes. Given a request, it lists only the formats that
 * vconsole can use, and adds the requested size to the ranges that hold it.
 */
export async function listSizedFormats(
	file: DeviceFile,
	caps: number,
	request?: ModeRequest,
	native?: Native,
): Promise<SizedFormat[]> {
	const type = captureType(caps);
	const sized: SizedFormat[] = [];
	const formats = distinct(await file.enumerate(VIDIOC.ENUM_FMT, {type}), ({pixelformat}) => pixelformat);
	for (const {pixelformat, description} of formats) {
		const fourcc = fourccName(pixelformat);
		if (request && !codecOf(fourcc)) continue;
		if (native?.fourccs?.length && !native.fourccs.includes(fourcc)) continue;
		const listed = native?.fourccs ? [] : await listSizes(file, type, pixelformat, request ?? anyMode);
		const own = native ? [{width: native.width, height: native.height}] : [];
		const sizes = distinct([...listed, ...own], ({width, height}) => `${width}x${height}`).filter(
			({width, height}) => width > 0 && height > 0 && Math.max(width, height) <= 0xffff,
		);
		sized.push(...sizes.map(size => ({pixelformat, fourcc, description, codec: codecOf(fourcc), ...size})));
	}

	return sized;
}

/** Asks the driver for the rates of each, which takes most of a listing's time. A range gets the wanted rate too. */
export async function withRates(file: DeviceFile, sized: SizedFormat[], wanted: Rate): Promise<CameraMode[]> {
	const modes: CameraMode[] = [];
	for (const {pixelformat, ...mode} of sized)
		modes.push({...mode, ...(await listRates(file, pixelformat, mode, wanted))});
	return modes;
}

/** All of a camera's modes. */
export const listModes = async (file: DeviceFile, caps: number): Promise<CameraMode[]> =>
	withRates(file, await listSizedFormats(file, caps), anyMode);

import {entry, u16, type ValueOf} from './fields.js';
import {invalid} from './status.js';

/** How a stream's frames are coded: the wire's `format`. */
export const Codec = {mjpeg: 1, h264: 2, h265: 3, av1: 4, ffv1: 5, prores: 6, qoi: 7, raw: 8, zstd: 9} as const;

/** In place of a codec that an ingest is to send: whichever the source has. */
export const sourceCodec = 0xffff;

/** The layout of raw and ZSTD frames, with no padding. YUV is limited-range BT.601. */
export const PixelFormat = {none: 0, bgra: 1, rgba: 2, bgr: 3, yuv420: 4, yuyv: 5} as const;

/** What coded the frames. */
export const Origin = {device: 1, libjpegTurbo: 2, libavcodec: 3, ffmpeg: 4, vaapi: 5, nvenc: 6, software: 7} as const;

/** The range of a cap on the bit rate, in kbit/s. */
export const bitrateRange: [min: number, max: number] = [10, 1_000_000];

/** Throws INVALID_PARAMS for a cap outside that range. */
export function checkBitrate(kilobits: number): void {
	const [min, max] = bitrateRange;
	if (kilobits < min || kilobits > max) throw invalid(`bitrate must be from ${min} to ${max}`);
}

/** A stream's format. A size or rate of 0 is unknown. */
export const wireFormat = entry({
	codec: u16,
	pixelFormat: u16,
	origin: u16,
	width: u16,
	height: u16,
	fpsN: u16,
	fpsD: u16,
});
export type WireFormat = ValueOf<typeof wireFormat>;

/** What frames are taken to be when nothing announced them. */
export const unannouncedFormat: WireFormat = {
	codec: Codec.mjpeg,
	pixelFormat: PixelFormat.none,
	origin: Origin.device,
	width: 0,
	height: 0,
	fpsN: 0,
	fpsD: 1,
};

/** The name of a code in one of these tables, or the number itself. */
export function nameOf(table: Record<string, number>, code: number): string {
	return Object.keys(table).find(name => table[name] === code) ?? String(code);
}

/** A format as people read it, such as `1280x720 MJPEG`. */
export function describeFormat({codec, pixelFormat, width, height}: WireFormat): string {
	const coding = nameOf(Codec, codec) + (pixelFormat ? ` ${nameOf(PixelFormat, pixelFormat)}` : '');
	return (width ? `${width}x${height} ` : '') + coding.toUpperCase();
}

/** Whether two formats agree in every field that the wire carries. */
export function sameFormat(a: WireFormat, b: WireFormat): boolean {
	return (
		a === b ||
		(a.codec === b.codec &&
			a.pixelFormat === b.pixelFormat &&
			a.origin === b.origin &&
			a.width === b.width &&
			a.height === b.height &&
			a.fpsN === b.fpsN &&
			a.fpsD === b.fpsD)
	);
}

/** Whether frames depend on those before them, so that none can be skipped freely. */
export const isInterCoded = ({codec}: Pick<WireFormat, 'codec'>): boolean =>
	codec === Codec.h264 || codec === Codec.h265 || codec === Codec.av1;

/** Frames a second, as a fraction. */
export type Rate = Pick<WireFormat, 'fpsN' | 'fpsD'>;

/** Frames per second as a number. 0 is unknown. */
export const fpsOf = ({fpsN, fpsD}: Rate): number => fpsN / (fpsD || 1);

/** The time from one frame to the next. 0 if the rate is unknown. */
export const frameIntervalMs = ({fpsN, fpsD}: Rate): number => (fpsN ? (1000 * fpsD) / fpsN : 0);

/** The simplest fraction that gives frames of this duration, such as 30000/1001. */
export function rateOf(nanoseconds: number): Rate {
	for (let fpsD = 1; fpsD <= 1001; fpsD++) {
		const fpsN = Math.round((1e9 * fpsD) / nanoseconds);
		if (fpsN <= 0xffff && Math.abs((1e9 * fpsD) / fpsN - nanoseconds) < 2) return {fpsN, fpsD};
	}

	return {fpsN: 0, fpsD: 1};
}

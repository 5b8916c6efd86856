import {Codec, describeFormat, Origin, PixelFormat, rateOf, type WireFormat} from '../../../protocol/formats.js';
import {trueSize} from '../../codecs/frame-parser.js';
import type {Frame, StreamFormat} from '../../frame.js';
import {nalPackings} from '../nal-packing.js';
import {childrenOf, element, filler, Id, numberIn, text, unsigned} from './ebml.js';

/** The number of the video track that we write. */
export const trackNumber = 1;

/** A video track of a file that is being read. */
export type TrackEntry = {number: number; format: WireFormat; config?: Buffer; unpack(block: Buffer): Buffer};

const videoType = 1;

const codecIds: Record<number, string> = {
	[Codec.mjpeg]: 'V_MJPEG',
	[Codec.h264]: 'V_MPEG4/ISO/AVC',
	[Codec.h265]: 'V_MPEGH/ISO/HEVC',
	[Codec.raw]: 'V_UNCOMPRESSED',
};

const fourccs: Record<number, string> = {
	[PixelFormat.bgra]: 'BGRA',
	[PixelFormat.rgba]: 'RGBA',
	[PixelFormat.bgr]: 'BGR\x18',
	[PixelFormat.yuv420]: 'I420',
	[PixelFormat.yuyv]: 'YUY2',
};

/** Whether frames of this format go into a file as they are: MJPEG, H.264, H.265, and raw pixels of a known size. */
export function canRecord({codec, pixelFormat, width, height, layout}: StreamFormat): boolean {
	return codec === Codec.raw ? !layout && pixelFormat in fourccs && width > 0 && height > 0 : codec in codecIds;
}

/** The element from which other programs take the frame rate. Its length does not depend on the rate. */
export const defaultDuration = (fps: number): Buffer => unsigned(Id.defaultDuration, Math.round(1e9 / fps), 8);

/**
 * The TrackEntry for a stream that starts with this frame. It ends with the frame rate, or with room for that.
 * Throws if a recording cannot start there.
 */
export function writeVideoTrack(frame: Frame): Buffer {
	const {format, track, isKey} = frame;
	const {codec, fpsN, fpsD} = format;
	if (!canRecord(format))
		throw new Error(`${describeFormat(format)} cannot be recorded. Use MJPEG, H.264, H.265 or raw`);
	const packing = nalPackings[codec];
	const configuration = isKey && track.config ? packing?.write(track.config) : undefined;
	if (packing && !configuration)
		throw new Error(`an ${packing.name} recording must start at a key frame with its SPS and PPS`);
	const {width, height} = trueSize(frame);
	if (!width || !height) throw new Error('a recording cannot start at a frame whose size cannot be read');
	const pixelFormat = codec === Codec.raw ? [text(Id.uncompressedFourcc, fourccs[format.pixelFormat]!)] : [];
	return element(
		Id.trackEntry,
		unsigned(Id.trackNumber, trackNumber),
		unsigned(Id.trackUid, trackNumber),
		unsigned(Id.trackType, videoType),
		unsigned(Id.flagLacing, 0),
		text(Id.codecId, codecIds[codec]!),
		...(configuration ? [element(Id.codecPrivate, configuration)] : []),
		element(Id.video, unsigned(Id.pixelWidth, width), unsigned(Id.pixelHeight, height), ...pixelFormat),
		fpsN && fpsD ? defaultDuration(fpsN / fpsD) : filler(defaultDuration(1).length),
	);
}

function codeOf(table: Record<number, string>, name: string): number {
	return Number(Object.entries(table).find(([, value]) => value === name)?.[0] ?? 0);
}

/** The first video track in a Tracks element. Throws if there is none that can be played. */
export function readTrack(tracks: Buffer): TrackEntry {
	const entry = childrenOf(tracks, Id.trackEntry).find(entry => numberIn(entry, Id.trackType) === videoType);
	if (!entry) throw new Error('the file has no video');
	const [video] = childrenOf(entry, Id.video);
	const [codecPrivate = Buffer.alloc(0)] = childrenOf(entry, Id.codecPrivate);
	const codecId =
		childrenOf(entry, Id.codecId)[0]
			?.toString('latin1', 0, 40)
			.replace(/[^ -~]/g, '') ?? '';
	// Older programs write MJPEG as AVI does, with its code inside a bitmap header.
	const isAviStyle = codecId === 'V_MS/VFW/FOURCC' && codecPrivate.toString('latin1', 16, 20) === 'MJPG';
	const codec = isAviStyle ? Codec.mjpeg : codeOf(codecIds, codecId);
	const fourcc = childrenOf(video, Id.uncompressedFourcc)[0]?.toString('latin1') ?? '';
	const format = {
		codec,
		pixelFormat: codec === Codec.raw ? codeOf(fourccs, fourcc) : PixelFormat.none,
		origin: Origin.device,
		width: numberIn(video, Id.pixelWidth),
		height: numberIn(video, Id.pixelHeight),
		...rateOf(numberIn(entry, Id.defaultDuration)),
	};
	const isPacked = childrenOf(entry, Id.contentEncodings).length > 0;
	if (!canRecord(format) || isPacked || Math.max(format.width, format.height) > 0xffff) {
		const advice = 'Convert it with: ffmpeg -i FILE -c:v mjpeg -q:v 3 NEW.mkv';
		throw new Error(`its video (${codecId}${isPacked ? ', compressed or encrypted' : ''}) cannot be played. ${advice}`);
	}

	const packing = nalPackings[codec]?.read(codecPrivate) ?? {unpack: (block: Buffer) => block};
	return {number: numberIn(entry, Id.trackNumber), format, ...packing};
}

// H.264 as fragmented MP4 (ISO/IEC 14496-12 and -15), with one fragment for each frame.
import {frameIntervalMs} from '../../protocol/formats.js';
import {trueSize} from '../codecs/frame-parser.js';
import type {Frame} from '../frame.js';
import {avcConfiguration, withLengthPrefixes} from './avc.js';

const ticksPerMs = 90;
const trackId = 1;
/** The time of a frame that follows no other, if its format has no frame rate. */
const usualStepMs = 1000 / 30;
/** A longer step is a break in the source's clock. The bound also keeps each time inside its 32-bit field. */
const longestStepMs = 3_600_000;

/** 32-bit fields. */
function words(...values: number[]): Buffer {
	const bytes = Buffer.alloc(4 * values.length);
	for (const [place, value] of values.entries()) bytes.writeUInt32BE(value, 4 * place);
	return bytes;
}

const zeros = (count: number): Buffer => Buffer.alloc(count);
const letters = (text: string): Buffer => Buffer.from(text, 'latin1');
const lengthOf = (parts: Buffer[]): number => parts.reduce((sum, part) => sum + part.length, 0);
const boxHead = (type: string, parts: Buffer[]): Buffer[] => [words(8 + lengthOf(parts)), letters(type)];
const box = (type: string, ...parts: Buffer[]): Buffer => Buffer.concat([...boxHead(type, parts), ...parts]);

const fileType = box('ftyp', letters('iso5'), words(0), letters('iso5iso6mp41'));
const unitMatrix = words(0x1_0000, 0, 0, 0, 0x1_0000, 0, 0, 0, 0x4000_0000);

/** The `moov` box. Its durations are 0, from which Chromium tells a live stream and decodes with no read-ahead. */
function movie(frame: Frame, record: Buffer): Buffer {
	const size = trueSize(frame);
	const [width, height] = [size.width, size.height].map(length => Math.min(length, 0xffff) * 0x1_0000) as [
		number,
		number,
	];
	const [dpi72, oneFrame, colourDepth] = [0x48_0000, Buffer.from([0, 1]), 0x18_ffff];
	const sampleEntry = box(
		'avc1',
		...[words(0, 1), zeros(16), words(width + height / 0x1_0000, dpi72, dpi72, 0), oneFrame, zeros(32)],
		words(colourDepth),
		box('avcC', record),
	);
	const emptyTables = [...['stts', 'stsc', 'stco'].map(type => box(type, zeros(8))), box('stsz', zeros(12))];
	const media = box(
		'mdia',
		box('mdhd', words(0, 0, 0, ticksPerMs * 1000, 0, 0x55c4_0000)), // The language is "und".
		box('hdlr', zeros(8), letters('vide'), zeros(13)),
		box(
			'minf',
			box('vmhd', words(1, 0, 0)),
			box('dinf', box('dref', words(0, 1), box('url ', words(1)))),
			box('stbl', box('stsd', words(0, 1), sampleEntry), ...emptyTables),
		),
	);
	return box(
		'moov',
		box('mvhd', words(0, 0, 0, 1000, 0, 0x1_0000, 0x100_0000, 0, 0), unitMatrix, zeros(24), words(trackId + 1)),
		box('trak', box('tkhd', words(3, 0, 0, trackId), zeros(24), unitMatrix, words(width, height)), media),
		box('mvex', box('trex', words(0, trackId, 1, 0, 0, 0))),
	);
}

/** Times are in ticks. `delay` is from decoding to showing. */
type Sample = {number: number; start: number; duration: number; delay: number; bytes: number; isKey: boolean};

const baseIsFragment = 0x2_0000;
/** A `trun` with a data offset, and with a duration, size, flags and composition offset for its sample. */
const runFields = 0xf01;
const [syncSample, dependentSample] = [0x200_0000, 0x101_0000];
const blankHead = Buffer.concat([
	box(
		'moof',
		box('mfhd', zeros(8)),
		box(
			'traf',
			box('tfhd', words(baseIsFragment, trackId)),
			box('tfdt', words(0x100_0000, 0, 0)),
			box('trun', words(runFields, 1), zeros(20)),
		),
	),
	box('mdat'),
]);
const [numberAt, startAt, runAt] = [
	blankHead.indexOf('mfhd') + 8,
	blankHead.indexOf('tfdt') + 8,
	blankHead.indexOf('trun') + 12,
];

/** A `moof` box and the head of its `mdat`: the only bytes that differ between viewers. */
function fragmentHead({number, start, duration, delay, bytes, isKey}: Sample): Buffer {
	const head = Buffer.from(blankHead);
	head.writeUInt32BE(number >>> 0, numberAt);
	head.writeBigUInt64BE(BigInt(start), startAt);
	// The last of these is the size of the `mdat`, which follows the `trun`.
	const fields = [head.length, duration, bytes, isKey ? syncSample : dependentSample, delay, 8 + bytes];
	for (const [place, value] of fields.entries()) head.writeUInt32BE(value, runAt + 4 * place);
	return head;
}

// A frame goes to all its viewers in a row, so remembering one is enough.
let last: {frame: Frame; parts: Buffer[]} | undefined;

/** The parameter sets stay in the key frames, since ffmpeg reads only the first `moov`. */
function sampleOf(frame: Frame): Buffer[] {
	if (last?.frame !== frame) last = {frame, parts: withLengthPrefixes(frame.data)};
	return last.parts;
}

/** The media type of a stream that starts with this frame, with the profile and level as RFC 6381 names them. */
export function mp4Type({track: {config}}: Frame): string {
	const record = config && avcConfiguration(config);
	return record ? `video/mp4; codecs="avc1.${record.toString('hex', 1, 4)}"` : 'video/mp4';
}

/** A box that players pass over, with a text in it. */
export const noteBox = (text: string): Buffer => box('free', Buffer.from(text));

/** Makes one viewer's stream, whose time starts at 0. The frames' data is not copied. */
export class Fmp4Muxer {
	#config: Buffer | undefined;
	#count = 0;
	/** Where the last sample ended, in ticks. */
	#end = 0;
	/** The latest time at which a sample is shown, in ticks. */
	#shownUntil = 0;
	/** The frames' time, in ms, at tick 0. */
	#origin = 0;
	#lastDts: number | undefined;

	/** Leaves out the time until the next frame, so that a player does not wait through frames that were skipped. */
	closeGap(): void {
		this.#lastDts = undefined;
	}

	/** The bytes that carry a frame, after a `moov` if its parameter sets are new. None until there are such sets. */
	mux(frame: Frame): Buffer[] {
		const header = frame.isKey ? this.#headerFor(frame) : [];
		if (!this.#config) return [];
		const parts = sampleOf(frame);
		const times = this.#place(frame);
		return [
			...header,
			fragmentHead({number: ++this.#count, ...times, bytes: lengthOf(parts), isKey: frame.isKey}),
			...parts,
		];
	}

	#headerFor(frame: Frame): Buffer[] {
		const {config} = frame.track;
		const record = config && !this.#config?.equals(config) && avcConfiguration(config);
		if (!record) return [];
		const header = [...(this.#config ? [] : [fileType]), movie(frame, record)];
		this.#config = config;
		return header;
	}

	/**
	 * A frame's duration is unknown until the next frame, and after a guess that is too short a browser drops the rest of
	 * the GOP. So each sample's decoding time runs from the frame before to its own, and it is shown at its true time.
	 */
	#place({pts, dts, format}: Frame): Pick<Sample, 'start' | 'duration' | 'delay'> {
		const start = this.#end;
		const stepMs = dts - (this.#lastDts ?? Infinity);
		const reorderMs = Math.min(Math.max(0, pts - dts), longestStepMs);
		if (!(stepMs >= 0 && stepMs <= longestStepMs)) {
			const firstStepMs = Math.min(frameIntervalMs(format) || usualStepMs, 1000);
			this.#origin = dts - Math.max(start / ticksPerMs, this.#shownUntil / ticksPerMs - reorderMs) - firstStepMs;
		}

		this.#lastDts = dts;
		// Frames that were stamped on arrival can have the same time.
		this.#end = Math.max(start + ticksPerMs, Math.round((dts - this.#origin) * ticksPerMs));
		const shownAt = this.#end + Math.round(reorderMs * ticksPerMs);
		this.#shownUntil = Math.max(this.#shownUntil, shownAt);
		return {start, duration: this.#end - start, delay: shownAt - start};
	}
}

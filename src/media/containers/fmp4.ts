// H.264, with Opus or AAC, as fragmented MP4 (ISO/IEC 14496-12 and -15), with one fragment for each frame.
import {frameIntervalMs} from '../../protocol/formats.js';
import {SoundCodec, type SoundFormat} from '../../protocol/sound.js';
import {aacConfig} from '../codecs/aac.js';
import {trueSize} from '../codecs/frame-parser.js';
import type {Frame, Track} from '../frame.js';
import type {SoundFrame} from '../sound/frame.js';
import {SoundTimeline} from '../sound/timeline.js';
import {avcConfiguration, withLengthPrefixes} from './avc.js';

const ticksPerMs = 90;
const trackId = 1;
const soundTrackId = 2;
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

const emptyTables = [...['stts', 'stsc', 'stco'].map(type => box(type, zeros(8))), box('stsz', zeros(12))];

type TrackFacts = {id: number; ticksPerSecond: number; handler: string; header: Buffer; size: Buffer; entry: Buffer};

function trackBox({id, ticksPerSecond, handler, header, size, entry}: TrackFacts): Buffer {
	const media = box(
		'mdia',
		box('mdhd', words(0, 0, 0, ticksPerSecond, 0, 0x55c4_0000)), // The language is "und".
		box('hdlr', zeros(8), letters(handler), zeros(13)),
		box(
			'minf',
			header,
			box('dinf', box('dref', words(0, 1), box('url ', words(1)))),
			box('stbl', box('stsd', words(0, 1), entry), ...emptyTables),
		),
	);
	const volume = words(id === soundTrackId ? 0x100_0000 : 0);
	return box('trak', box('tkhd', words(3, 0, 0, id), zeros(20), volume, unitMatrix, size), media);
}

const descriptor = (tag: number, ...parts: Buffer[]): Buffer =>
	Buffer.concat([Buffer.of(tag, lengthOf(parts)), ...parts]);

function soundTrackBox(format: SoundFormat): Buffer {
	const {codec, sampleRate, channels} = format;
	const fields = [words(0, 1, 0, 0, channels * 0x1_0000 + 16, 0, sampleRate > 0xffff ? 0 : sampleRate * 0x1_0000)];
	// The object type is MPEG-4 audio, in a stream of the type audio.
	const aac = (): Buffer =>
		descriptor(
			3,
			zeros(3),
			descriptor(4, Buffer.of(0x40, 0x15), zeros(11), descriptor(5, aacConfig(format))),
			descriptor(6, Buffer.of(2)),
		);
	const entry =
		codec === SoundCodec.aac
			? box('mp4a', ...fields, box('esds', zeros(4), aac()))
			: box('Opus', ...fields, box('dOps', Buffer.of(0, channels, 0, 0), words(sampleRate), zeros(3)));
	return trackBox({
		id: soundTrackId,
		ticksPerSecond: sampleRate,
		handler: 'soun',
		header: box('smhd', zeros(8)),
		size: zeros(8),
		entry,
	});
}

/** The `moov` box. Its durations are 0, from which Chromium tells a live stream and decodes with no read-ahead. */
function movie(frame: Frame, record: Buffer, sound: SoundFormat | undefined): Buffer {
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
	const ids = sound ? [trackId, soundTrackId] : [trackId];
	const facts = {handler: 'vide', header: box('vmhd', words(1, 0, 0)), size: words(width, height), entry: sampleEntry};
	return box(
		'moov',
		box('mvhd', words(0, 0, 0, 1000, 0, 0x1_0000, 0x100_0000, 0, 0), unitMatrix, zeros(24), words(ids.length + 1)),
		trackBox({id: trackId, ticksPerSecond: ticksPerMs * 1000, ...facts}),
		...(sound ? [soundTrackBox(sound)] : []),
		box('mvex', ...ids.map(id => box('trex', words(0, id, 1, 0, 0, 0)))),
	);
}

/** Times are in ticks. `delay` is from decoding to showing. */
type Sample = {
	id: number;
	number: number;
	start: number;
	duration: number;
	delay: number;
	bytes: number;
	isKey: boolean;
};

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
const [numberAt, idAt, startAt, runAt] = [
	blankHead.indexOf('mfhd') + 8,
	blankHead.indexOf('tfhd') + 8,
	blankHead.indexOf('tfdt') + 8,
	blankHead.indexOf('trun') + 12,
];

/** A `moof` box and the head of its `mdat`: the only bytes that differ between viewers. */
function fragmentHead({id, number, start, duration, delay, bytes, isKey}: Sample): Buffer {
	const head = Buffer.from(blankHead);
	head.writeUInt32BE(number >>> 0, numberAt);
	head.writeUInt32BE(id, idAt);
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
export function mp4Type({track: {config}}: Frame, sound?: Track): string {
	const record = config && avcConfiguration(config);
	const soundName = sound ? (sound.format.codec === SoundCodec.aac ? ',mp4a.40.2' : ',opus') : '';
	return record ? `video/mp4; codecs="avc1.${record.toString('hex', 1, 4)}${soundName}"` : 'video/mp4';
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
	/** Its times count from tick 0. */
	readonly #sound: SoundTimeline | undefined;

	constructor(sound?: Track) {
		this.#sound = sound && new SoundTimeline(sound, 0);
	}

	/** Leaves out the time until the next frame, so that a player does not wait through frames that were skipped. */
	closeGap(): void {
		// Sound plays on through that time.
		if (!this.#sound) this.#lastDts = undefined;
	}

	/** The bytes that carry a frame, after a `moov` if its parameter sets are new. None until there are such sets. */
	mux(frame: Frame): Buffer[] {
		const header = frame.isKey ? this.#headerFor(frame) : [];
		if (!this.#config) return [];
		const parts = sampleOf(frame);
		const times = this.#place(frame);
		return [
			...header,
			fragmentHead({id: trackId, number: ++this.#count, ...times, bytes: lengthOf(parts), isKey: frame.isKey}),
			...parts,
		];
	}

	/** The bytes that carry a frame of sound. None before the first picture. */
	muxSound(frame: SoundFrame): Buffer[] {
		return this.#config && this.#sound
			? this.#soundFragments(this.#sound.place(frame.at(frame.pts - this.#origin)))
			: [];
	}

	/** A browser shows no picture that it has no sound for. So where none has come up to a time, these bytes hold silence. */
	muxSilence(until: number): Buffer[] {
		return this.#config && this.#sound ? this.#soundFragments(this.#sound.fillUntil(until - this.#origin)) : [];
	}

	#soundFragments(frames: SoundFrame[]): Buffer[] {
		const parts = frames.flatMap(({data, pts, durationMs, sound}) => {
			const [start, duration] = [pts, durationMs].map(ms => Math.round((ms * sound.sampleRate) / 1000)) as [
				number,
				number,
			];
			return [
				fragmentHead({
					id: soundTrackId,
					number: ++this.#count,
					start,
					duration,
					delay: 0,
					bytes: data.length,
					isKey: true,
				}),
				data,
			];
		});
		return parts.length > 0 ? [Buffer.concat(parts)] : [];
	}

	#headerFor(frame: Frame): Buffer[] {
		const {config} = frame.track;
		const record = config && !this.#config?.equals(config) && avcConfiguration(config);
		if (!record) return [];
		const header = [...(this.#config ? [] : [fileType]), movie(frame, record, this.#sound?.track.format.sound)];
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

import {Codec} from '../../../protocol/formats.js';
import {withHuffmanTables} from '../../codecs/jpeg.js';
import type {Frame, Track} from '../../frame.js';
import type {SoundFrame} from '../../sound/frame.js';
import {SoundTimeline} from '../../sound/timeline.js';
import {withLengthPrefixes} from '../avc.js';
import {nalPackings} from '../nal-packing.js';
import {element, filler, float, head, Id, lengthOf, openHead, sizeField, text, unsigned} from './ebml.js';
import {soundTrackNumber, writeSoundTrack} from './sound-track.js';
import {defaultDuration, trackNumber, writeVideoTrack} from './track.js';

/** Bytes to write over those at a place in the file. */
export type Patch = {position: number; bytes: Buffer};

/** What turns a file that plays into one that also has a duration and an index. Append first, then patch. */
export type Ending = {append: Buffer; patches: Patch[]};

const cueIntervalMs = 1000;
const maxBlockOffsetMs = 0x7fff;
/** The frame rate is measured over this many frames. */
const measuredFrames = 1024;
const dateEpoch = Date.UTC(2001, 0, 1);

const fileHead = Buffer.concat([
	element(Id.ebml, text(Id.docType, 'matroska'), unsigned(Id.docTypeVersion, 2), unsigned(Id.docTypeReadVersion, 2)),
	openHead(Id.segment),
]);

/** A SeekHead that points to the cues. Its length does not depend on their position. */
function seekHead(position: number): Buffer {
	return element(Id.seekHead, element(Id.seek, unsigned(Id.seekId, Id.cues), unsigned(Id.seekPosition, position, 8)));
}

const duration = (milliseconds: number): Buffer => float(Id.duration, milliseconds);

/** The Info element, which ends with room for the duration. */
function info(startedAt: Date): Buffer {
	const date = Buffer.alloc(8);
	date.writeBigInt64BE(BigInt(startedAt.getTime() - dateEpoch) * 1_000_000n);
	const application = [text(Id.muxingApp, 'vconsole'), text(Id.writingApp, 'vconsole')];
	return element(
		Id.info,
		unsigned(Id.timestampScale, 1e6),
		...application,
		element(Id.date, date),
		filler(duration(0).length),
	);
}

function payloadOf({data, format}: Frame): Buffer[] {
	if (format.codec === Codec.mjpeg) return withHuffmanTables(data);
	return format.codec in nalPackings ? withLengthPrefixes(data) : [data];
}

/** Makes the bytes of one recording. Each frame is a cluster of its own, so the file is whole after every frame. */
export class MatroskaMuxer {
	readonly #header: Buffer;
	readonly #durationPosition: number;
	readonly #rateEnd: number;
	readonly #startTime: number;
	readonly #timeline: SoundTimeline | undefined;
	/** Positions in Matroska count from the start of the segment's content, as this does. */
	#segmentLength: number;
	readonly #cues: Array<{timeMs: number; position: number}> = [];
	/** The times between the first frames of a stream that states no rate. */
	readonly #intervals: number[] = [];
	#frameCount = 0;
	#hasBFrames = false;
	#lastDts = 0;
	#clusterMs = 0;
	#lastTimeMs = -1;

	/** `firstFrame` gives the format and time 0, and must also be passed to `add`. Throws if it cannot start a file. */
	constructor(firstFrame: Frame, startedAt: Date, sound?: Track) {
		const soundEntry = sound ? writeSoundTrack(sound.format.sound!) : Buffer.alloc(0);
		const start = Buffer.concat([fileHead, filler(seekHead(0).length), info(startedAt)]);
		this.#header = Buffer.concat([start, element(Id.tracks, writeVideoTrack(firstFrame), soundEntry)]);
		this.#rateEnd = this.#header.length - soundEntry.length;
		this.#timeline = sound && new SoundTimeline(sound, firstFrame.pts);
		this.#durationPosition = start.length - duration(0).length;
		this.#segmentLength = this.#header.length - fileHead.length;
		this.#startTime = firstFrame.pts;
	}

	/** The start of the file. */
	header(): Buffer {
		return this.#header;
	}

	/** The bytes to append for a frame. Some are views of its data, so `keep` a borrowed frame before a late write. */
	add(frame: Frame): Buffer[] {
		const {isKey, pts, dts, format} = frame;
		const sinceStart = (time: number): number => Math.round(time - this.#startTime);
		// Players skip a frame that has the time of the frame before it. Only a B-frame goes back in time.
		this.#hasBFrames ||= pts !== dts;
		const timeMs = Math.max(this.#hasBFrames ? 0 : this.#lastTimeMs + 1, sinceStart(pts));
		// Clusters keep to decoding order, and a block's time counts from its cluster's.
		const clusterMs = Math.max(this.#hasBFrames ? sinceStart(dts) : timeMs, this.#clusterMs);
		this.#clusterMs = Math.max(0, timeMs - maxBlockOffsetMs, Math.min(clusterMs, timeMs + maxBlockOffsetMs));
		if (!format.fpsN && this.#frameCount > 0 && this.#frameCount <= measuredFrames)
			this.#intervals.push(dts - this.#lastDts);
		if (isKey && timeMs - (this.#cues.at(-1)?.timeMs ?? -Infinity) >= cueIntervalMs) {
			this.#cues.push({timeMs, position: this.#segmentLength});
		}

		this.#frameCount++;
		this.#lastDts = dts;
		this.#lastTimeMs = Math.max(this.#lastTimeMs, timeMs);
		return this.#cluster(trackNumber, timeMs, isKey, payloadOf(frame));
	}

	/**
	 * The bytes to append for the sound that has come before a picture. Where none has come up to `silentUntil`, they
	 * hold silence, since ffmpeg and players would hold the pictures back to wait for it.
	 */
	addSound(frames: SoundFrame[], silentUntil = -Infinity): Buffer[] {
		const timeline = this.#timeline;
		if (!timeline) return [];
		return [...frames.flatMap(frame => timeline.place(frame)), ...timeline.fillUntil(silentUntil)].flatMap(
			({pts, data}) => {
				const timeMs = Math.round(pts - this.#startTime);
				this.#clusterMs = Math.min(Math.max(this.#clusterMs, timeMs), timeMs + maxBlockOffsetMs);
				return Buffer.concat(this.#cluster(soundTrackNumber, timeMs, true, [data]));
			},
		);
	}

	/** The frame rate as measured so far, for a stream that states none. Without a rate, other programs assume 1000 fps. */
	ratePatches(): Patch[] {
		const sorted = this.#intervals.toSorted((a, b) => a - b);
		// A pause in the stream is no part of its pace.
		const usual = sorted.filter(interval => interval <= Math.max(500, 5 * sorted[(sorted.length - 1) >> 1]!));
		const fps = (1000 * usual.length) / usual.reduce((sum, interval) => sum + interval, 0);
		if (!(fps > 0 && fps < 1000)) return [];
		const bytes = defaultDuration(Number(fps.toPrecision(3)));
		return [{position: this.#rateEnd - bytes.length, bytes}];
	}

	/** The end of the file, given that everything from `header` and `add` has been written. */
	finish(): Ending {
		if (this.#cues.length === 0) return {append: Buffer.alloc(0), patches: []};
		const points = this.#cues.map(({timeMs, position}) => {
			const place = [unsigned(Id.cueTrack, trackNumber), unsigned(Id.cueClusterPosition, position)];
			return element(Id.cuePoint, unsigned(Id.cueTime, timeMs), element(Id.cueTrackPositions, ...place));
		});
		const append = element(Id.cues, Buffer.concat(points));
		// The last frame lasts as long as the others did on average.
		const lastFrameMs = this.#frameCount > 1 ? this.#lastTimeMs / (this.#frameCount - 1) : 1;
		const patches = [
			...this.ratePatches(),
			{position: fileHead.length, bytes: seekHead(this.#segmentLength)},
			{position: this.#durationPosition, bytes: duration(this.#lastTimeMs + lastFrameMs)},
			{position: fileHead.length - 8, bytes: sizeField(this.#segmentLength + append.length, 8)},
		];
		return {append, patches};
	}

	#cluster(track: number, timeMs: number, isKey: boolean, payload: Buffer[]): Buffer[] {
		const payloadLength = lengthOf(payload);
		const blockStart = Buffer.from([0x80 | track, 0, 0, isKey ? 0x80 : 0]);
		blockStart.writeInt16BE(timeMs - this.#clusterMs, 1);
		const before = [
			unsigned(Id.timestamp, this.#clusterMs),
			head(Id.simpleBlock, blockStart.length + payloadLength),
			blockStart,
		];
		const start = Buffer.concat([head(Id.cluster, lengthOf(before) + payloadLength), ...before]);
		this.#segmentLength += start.length + payloadLength;
		return [start, ...payload];
	}
}

import {Codec} from '../../../protocol/formats.js';
import {isKeyFrame} from '../../codecs/h264.js';
import {withHuffmanTables} from '../../codecs/jpeg.js';
import type {Frame} from '../../frame.js';
import {withLengthPrefixes} from './avc.js';
import {element, filler, head, Id, lengthOf, openHead, sizeField, text, unsigned} from './ebml.js';
import {trackNumber, writeTracks} from './track.js';

export {canRecord} from './track.js';

/** What turns a file that plays into one that also has a duration and an index. Append first, then patch. */
export type Ending = {append: Buffer; patches: Array<{position: number; bytes: Buffer}>};

const cueIntervalMs = 1000;
const dateEpoch = Date.UTC(2001, 0, 1);

const fileHead = Buffer.concat([
	element(Id.ebml, text(Id.docType, 'matroska'), unsigned(Id.docTypeVersion, 2), unsigned(Id.docTypeReadVersion, 2)),
	openHead(Id.segment),
]);

/** A SeekHead that points to the cues. Its length does not depend on their position. */
function seekHead(position: number): Buffer {
	return element(Id.seekHead, element(Id.seek, unsigned(Id.seekId, Id.cues), unsigned(Id.seekPosition, position, 8)));
}

function duration(milliseconds: number): Buffer {
	const value = Buffer.alloc(8);
	value.writeDoubleBE(milliseconds);
	return element(Id.duration, value);
}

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
	return format.codec === Codec.h264 ? withLengthPrefixes(data) : [data];
}

/** Makes the bytes of one recording. Each frame is a cluster of its own, so the file is whole after every frame. */
export class MatroskaMuxer {
	readonly #header: Buffer;
	readonly #durationPosition: number;
	readonly #startTime: number;
	/** Positions in Matroska count from the start of the segment's content, as this does. */
	#segmentLength: number;
	readonly #cues: Array<{timeMs: number; position: number}> = [];
	#frameCount = 0;
	#lastTimeMs = -1;

	/** `firstFrame` gives the format and time 0, and must also be passed to `add`. Throws if it cannot start a file. */
	constructor(firstFrame: Frame, startedAt: Date) {
		const start = Buffer.concat([fileHead, filler(seekHead(0).length), info(startedAt)]);
		this.#header = Buffer.concat([start, writeTracks(firstFrame)]);
		this.#durationPosition = start.length - duration(0).length;
		this.#segmentLength = this.#header.length - fileHead.length;
		this.#startTime = firstFrame.time;
	}

	/** The start of the file. */
	header(): Buffer {
		return this.#header;
	}

	/** The bytes to append for a frame. Some are views of its data, so `keep` a borrowed frame before a late write. */
	add(frame: Frame): Buffer[] {
		// Players skip a frame that has the time of the one before it.
		const timeMs = Math.max(this.#lastTimeMs + 1, Math.round(frame.time - this.#startTime));
		const isKey = isKeyFrame(frame);
		if (isKey && timeMs - (this.#cues.at(-1)?.timeMs ?? -Infinity) >= cueIntervalMs) {
			this.#cues.push({timeMs, position: this.#segmentLength});
		}

		const payload = payloadOf(frame);
		const payloadLength = lengthOf(payload);
		const blockStart = Buffer.from([0x80 | trackNumber, 0, 0, isKey ? 0x80 : 0]);
		const before = [
			unsigned(Id.timestamp, timeMs),
			head(Id.simpleBlock, blockStart.length + payloadLength),
			blockStart,
		];
		const start = Buffer.concat([head(Id.cluster, lengthOf(before) + payloadLength), ...before]);
		this.#segmentLength += start.length + payloadLength;
		this.#frameCount++;
		this.#lastTimeMs = timeMs;
		return [start, ...payload];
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
			{position: fileHead.length, bytes: seekHead(this.#segmentLength)},
			{position: this.#durationPosition, bytes: duration(this.#lastTimeMs + lastFrameMs)},
			{position: fileHead.length - 8, bytes: sizeField(this.#segmentLength + append.length, 8)},
		];
		return {append, patches};
	}
}

import {open, type FileHandle} from 'node:fs/promises';
import {isInterCoded} from '../../../protocol/formats.js';
import {FrameParser, withParameterSets} from '../../codecs/frame-parser.js';
import {Frame} from '../../frame.js';
import {Id, longestHead, numberIn, readHead, readUnsigned, readVariable} from './ebml.js';
import {readTrack, type TrackEntry} from './track.js';

const mebibyte = 1 << 20;
const readAheadBytes = 1 << 16;
/** H.264 lets a frame pass at most this many others. */
const maxReordering = 16;

/** Elements whose children are read as if they followed them, so that their own sizes do not matter. */
const entered = new Set<number>([Id.segment, Id.cluster, Id.blockGroup]);

/** Elements that are read whole, each with the most bytes that it may have. All others are skipped. */
const limits = new Map<number, number>([
	[Id.info, mebibyte],
	[Id.tracks, mebibyte],
	[Id.timestamp, 8],
	[Id.simpleBlock, 256 * mebibyte],
	[Id.block, 256 * mebibyte],
]);

/** Whether a file that starts with these bytes is Matroska. Four are enough. */
export const isMatroska = (firstBytes: Buffer): boolean =>
	firstBytes.length >= 4 && firstBytes.readUInt32BE() === Id.ebml;

/** A function that reads forward through a file, with few system calls. It gives fewer bytes at the end. */
function readingAhead(file: FileHandle): (position: number, length: number) => Promise<Buffer> {
	let window = Buffer.alloc(0);
	let start = 0;
	return async (position, length) => {
		if (position + length > start + window.length) {
			const buffer = Buffer.allocUnsafe(Math.max(length + longestHead, readAheadBytes));
			window = buffer.subarray(0, (await file.read(buffer, 0, buffer.length, position)).bytesRead);
			start = position;
		}

		return window.subarray(position - start, position - start + length);
	};
}

async function* readElements(file: FileHandle): AsyncGenerator<{id: number; content: Buffer}> {
	const read = readingAhead(file);
	const {size: fileSize} = await file.stat();
	if (!isMatroska(await read(0, 4))) throw new Error('it is not a Matroska file');
	for (let position = 0; position < fileSize;) {
		const bytes = await read(position, longestHead);
		const head = readHead(bytes);
		// After a power cut, some file systems give zeros for the end that was never written.
		if (!head && (bytes.length < longestHead || bytes.subarray(4).every(byte => byte === 0))) return;
		const limit = head && limits.get(head.id);
		if (!head || (limit && head.size > limit)) {
			throw new Error(`it is damaged at byte ${position}. Repair it with: ffmpeg -i FILE -c copy NEW.mkv`);
		}

		position += head.length;
		if (entered.has(head.id)) continue;
		if (position + head.size > fileSize) return;
		if (limit) yield {id: head.id, content: await read(position, head.size)};
		position += head.size;
	}
}

/** The frames of a file's first video track, up to its end or to where it was cut. Times count from the file's start. */
export async function* readMatroska(path: string): AsyncGenerator<Frame> {
	const file = await open(path);
	try {
		yield* withDecodingTimes(readBlocks(file));
	} finally {
		await file.close();
	}
}

async function* readBlocks(file: FileHandle): AsyncGenerator<Frame> {
	let video: {track: TrackEntry; parser: FrameParser} | undefined;
	let tickMs = 1;
	let clusterTicks = 0;
	for await (const {id, content} of readElements(file)) {
		if (id === Id.info) tickMs = numberIn(content, Id.timestampScale) / 1e6 || 1;
		else if (id === Id.timestamp) clusterTicks = readUnsigned(content);
		else if (id === Id.tracks) {
			const track = readTrack(content);
			video = {track, parser: new FrameParser(track.format)};
			if (track.config) video.parser.parse(track.config);
		} else {
			// A block is a track's number, a time within the cluster, flags, and the frame.
			const number = readVariable(content, 0);
			if (!video || number?.value !== video.track.number || content.length <= number.length + 3) continue;
			if (content[number.length + 2]! & 0b110)
				throw new Error('it has several frames in one block, which cannot be played');
			const pts = (clusterTicks + content.readInt16BE(number.length)) * tickMs;
			const frame = video.parser.parse(video.track.unpack(content.subarray(number.length + 3)), {pts});
			// A player that joins a plain video-node's copy of the stream finds the parameter sets only in the frames.
			if (frame) yield frame.isKey ? withParameterSets(frame) : frame;
		}
	}
}

/**
 * Matroska stores frames in decoding order, with presentation times only. The decoding times are those same times,
 * sorted, and moved earlier by as much as B-frames need.
 */
async function* withDecodingTimes(frames: AsyncGenerator<Frame>): AsyncGenerator<Frame> {
	const waiting: Frame[] = [];
	const times: number[] = [];
	let delayMs = 0;
	let dts = -Infinity;
	const next = (): Frame => {
		times.sort((a, b) => a - b);
		for (const [place, {pts}] of waiting.slice(0, maxReordering).entries())
			delayMs = Math.max(delayMs, times[place]! - pts);
		const {data, track, pts, isKey} = waiting.shift()!;
		dts = Math.max(dts, times.shift()! - delayMs);
		return new Frame(data, track, {pts, dts, isKey});
	};

	for await (const frame of frames) {
		waiting.push(frame);
		times.push(frame.pts);
		if (waiting.length > (isInterCoded(frame.format) ? 2 * maxReordering : 0)) yield next();
	}

	while (waiting.length > 0) yield next();
}

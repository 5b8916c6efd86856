import {open, type FileHandle} from 'node:fs/promises';
import {isInterCoded} from '../../../protocol/formats.js';
import {FrameParser, withParameterSets} from '../../codecs/frame-parser.js';
import {Frame} from '../../frame.js';
import {Id, numberIn, readUnsigned, readVariable} from './ebml.js';
import {readElements} from './elements.js';
import {clusterAt} from './times.js';
import {readTrack, type TrackEntry} from './track.js';

export {isMatroska} from './elements.js';

/** H.264 lets a frame pass at most this many others. */
const maxReordering = 16;
/** A time this far outside those of the frames around it is damaged. */
const strayTimeMs = 1000;
/** ffmpeg ends a cluster at 5 MB. */
const maxHeldBytes = 32 * 2 ** 20;

/**
 * The frames of a file's first video track, up to its end or to where it was cut. Times count from the file's start.
 * @param fromMs Leaves out the clusters before the one that holds this time.
 */
export async function* readMatroska(path: string, fromMs = 0): AsyncGenerator<Frame> {
	const file = await open(path);
	try {
		const blocks = readBlocks(file, fromMs && (await clusterAt(file, fromMs)));
		yield* withDecodingTimes(withoutStrayTimes(withoutStrayClusters(blocks)));
	} finally {
		await file.close();
	}
}

/** Gives the frames, and before those of each cluster its time. */
async function* readBlocks(file: FileHandle, start: number): AsyncGenerator<Frame | number> {
	let video: {track: TrackEntry; parser: FrameParser} | undefined;
	let tickMs = 1;
	let clusterTicks = 0;
	let hasFrames = false;
	let problem = '';
	const onDamage = (position: number): void => {
		problem ||= `it is damaged at byte ${position}. Repair it with: ffmpeg -i FILE -c copy NEW.mkv`;
	};

	for await (const {id, content} of readElements(file, onDamage, start)) {
		if (id === Id.info) tickMs = numberIn(content, Id.timestampScale) / 1e6 || 1;
		else if (id === Id.timestamp) {
			clusterTicks = readUnsigned(content);
			yield clusterTicks * tickMs;
		} else if (id === Id.tracks) {
			const track = readTrack(content);
			video = {track, parser: new FrameParser(track.format)};
			if (track.config) video.parser.parse(track.config);
		} else {
			// A block is a track's number, a time within the cluster, flags, and the frame.
			const number = readVariable(content, 0);
			if (!video || number?.value !== video.track.number || content.length <= number.length + 3) continue;
			if (content[number.length + 2]! & 0b110) {
				problem ||= 'it has several frames in one block, which cannot be played';
				continue;
			}

			const pts = (clusterTicks + content.readInt16BE(number.length)) * tickMs;
			const frame = video.parser.parse(video.track.unpack(content.subarray(number.length + 3)), {pts});
			// A player that joins a plain video-node's copy of the stream finds the parameter sets only in the frames.
			if (frame) yield frame.isKey ? withParameterSets(frame) : frame;
			hasFrames ||= frame !== undefined;
		}
	}

	if (problem && !hasFrames) throw new Error(problem);
}

/** Holds a cluster that starts after a gap until the next shows whether the gap is true, or its time is damaged. */
async function* withoutStrayClusters(blocks: AsyncGenerator<Frame | number>): AsyncGenerator<Frame> {
	let lastPts = 0;
	let held: {time: number; frames: Frame[]; bytes: number} | undefined;
	function* release(isStray: boolean): Generator<Frame> {
		const shift = isStray ? lastPts + 1 - held!.time : 0;
		for (const {data, track, pts, isKey} of held?.frames ?? []) {
			lastPts = pts + shift;
			yield new Frame(data, track, {pts: lastPts, isKey});
		}

		held = undefined;
	}

	for await (const block of blocks) {
		if (typeof block === 'number') {
			yield* release(held !== undefined && block < held.time - strayTimeMs && block >= lastPts - strayTimeMs);
			if (block > lastPts + strayTimeMs) held = {time: block, frames: [], bytes: 0};
		} else if (held) {
			held.frames.push(block);
			held.bytes += block.data.length;
			if (held.bytes > maxHeldBytes) yield* release(false);
		} else {
			lastPts = block.pts;
			yield block;
		}
	}

	yield* release(false);
}

/** Gives a frame whose time is damaged that of its neighbour. A player would otherwise wait for it, perhaps for days. */
async function* withoutStrayTimes(frames: AsyncGenerator<Frame>): AsyncGenerator<Frame> {
	const earlier: number[] = [];
	const waiting: Frame[] = [];
	let reach = 1;
	const mendedTime = (time: number): number => {
		if (Math.abs(time - (earlier.at(-1) ?? Infinity)) <= strayTimeMs) return time;
		const around = [...earlier, ...waiting.map(({pts}) => pts)];
		// A true gap has frames on its far side, and a true step back has them on its near side.
		const isLate = waiting.length === reach && time > Math.max(...around) + strayTimeMs;
		const isEarly = earlier.length > 0 && time < Math.min(...around) - strayTimeMs;
		return isLate || isEarly ? (earlier.at(-1) ?? Math.min(...around) - 2) + 1 : time;
	};

	const next = (): Frame => {
		const frame = waiting.shift()!;
		const pts = mendedTime(frame.pts);
		if (earlier.push(pts) > reach) earlier.shift();
		return pts === frame.pts ? frame : new Frame(frame.data, frame.track, {pts, isKey: frame.isKey});
	};

	for await (const frame of frames) {
		reach = isInterCoded(frame.format) ? maxReordering + 1 : 1;
		if (waiting.push(frame) > reach) yield next();
	}

	while (waiting.length > 0) yield next();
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
		for (let place = Math.min(waiting.length, maxReordering) - 1; place >= 0; place--)
			delayMs = Math.max(delayMs, times[place]! - waiting[place]!.pts);
		const {data, track, pts, isKey} = waiting.shift()!;
		dts = Math.max(dts, times.shift()! - delayMs);
		return new Frame(data, track, {pts, dts, isKey});
	};

	for await (const frame of frames) {
		waiting.push(frame);
		times.splice(times.findLastIndex(time => time <= frame.pts) + 1, 0, frame.pts);
		if (waiting.length > (isInterCoded(frame.format) ? 2 * maxReordering : 0)) yield next();
	}

	while (waiting.length > 0) yield next();
}

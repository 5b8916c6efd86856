// Reads the frames of video files other than Matroska, with times that count from the file's start.
import fs from 'node:fs';
import type {Readable} from 'node:stream';
import {setTimeout as delay} from 'node:timers/promises';
import {Codec, rateOf, type Rate} from '../protocol/formats.js';
import {AnnexBFrames, AnnexBSearch} from './codecs/annex-b.js';
import {nalUnits} from './codecs/nal.js';
import {orderOf, PictureOrder, timingOf} from './codecs/picture-order.js';
import {isMatroska} from './containers/matroska/reader.js';
import {isTurned} from './containers/mp4-rotation.js';
import {canPass, convertArguments, copyArguments, frameMaker} from './convert/ffmpeg/demuxer.js';
import {runFfmpeg} from './convert/ffmpeg/ffmpeg.js';
import {PacketReader, type Packet} from './convert/ffmpeg/packet-reader.js';
import {Frame, type Track} from './frame.js';

/** `mov` and `avi` are also ffmpeg's names for these formats. `mov` includes MP4. */
type VideoKind = 'matroska' | 'mov' | 'avi' | 'annex b';

/** A second output of a file's ffmpeg, on descriptor 3. */
export type SideOutput = {
	args: {before: string[]; after: string[]};
	/** Called for each ffmpeg that is tried. It must keep reading. */
	read(pipe: Readable): void;
};

/** The pace of a file that states none. */
export const defaultRate = {fpsN: 30, fpsD: 1};
const headBytes = 4096;
/** The packets whose times give a file's frame rate. */
const ratePackets = 5;
const checkFileMs = 1000;
/** ffmpeg loops without the pause that a new process would make. With no bound, it would spin on a file with no frames. */
const loops = 10_000;

/** What a file is, by its first bytes. */
export async function videoKindOf(file: string): Promise<VideoKind | undefined> {
	const head = Buffer.concat((await fs.createReadStream(file, {end: headBytes - 1}).toArray()) as Buffer[]);
	const text = head.toString('latin1', 0, 12);
	if (isMatroska(head)) return 'matroska';
	if (/^RIFF.{4}AVI /s.test(text)) return 'avi';
	if (/^(?!\xFF\xD8).{4}(ftyp|moov|mdat|wide|free|skip)/s.test(text)) return 'mov';
	// MPEG's containers and older codecs have start codes too, but before bytes that start no NAL unit.
	if (nalUnits(head).some(unit => unit[0]! >= 0xb0)) return undefined;
	const startsWithUnit = head.findIndex(Boolean) >= 2 && head.find(Boolean) === 1;
	// A capture that began in mid-picture has only its name to go by. A camera's MJPEG may have such a name too.
	const isNamed = /\.(h?26[45]|avc|hevc)$/i.test(file) && !text.startsWith('\xFF\xD8');
	return (startsWithUnit && new AnnexBSearch().push(head)) || isNamed ? 'annex b' : undefined;
}

/** Bare H.264 or H.265, at the rate that was asked for, or else at the rate in its SPS. */
export async function* readAnnexB(
	file: string,
	askedRate: Rate | undefined,
	maxFrameBytes: number,
): AsyncGenerator<Frame> {
	const rateFor = (frame: Frame): Rate => askedRate ?? timingOf(frame)?.rate ?? defaultRate;
	let nextTime = 0;
	const timeOf = (frame: Frame): number => {
		const [time, {fpsN, fpsD}] = [nextTime, rateFor(frame)];
		nextTime += ((orderOf(frame)?.isField ? 500 : 1000) * fpsD) / fpsN;
		return time;
	};

	const frames: Frame[] = [];
	let tracks: {bare: Track; withRate: Track} | undefined;
	let isWhole = false;
	const listener = {
		frame(frame: Frame): void {
			const {data, track, format, pts, dts, isKey} = frame;
			if (tracks?.bare !== track) tracks = {bare: track, withRate: {...track, format: {...format, ...rateFor(frame)}}};
			isWhole ||= isKey;
			if (isWhole) frames.push(new Frame(data, tracks.withRate, {pts, dts, isKey}));
		},
		drop: () => (isWhole = false),
	};

	const search = new AnnexBSearch();
	let video: AnnexBFrames | undefined;
	for await (const chunk of fs.createReadStream(file) as AsyncIterable<Buffer>) {
		const found = video ? undefined : search.push(chunk);
		if (found) video = new AnnexBFrames(found.codec, {maxFrameBytes, timeOf}, listener);
		video?.push(found?.bytes ?? chunk);
		yield* frames.splice(0);
	}

	video?.end();
	yield* frames;
}

/** The packets of one ffmpeg, which waits while they are not taken. */
export async function* runPackets(
	args: string[],
	file: string,
	maxFrameBytes: number,
	signal: AbortSignal,
	{side, startsWithExtradata}: {side?: SideOutput; startsWithExtradata?: boolean} = {},
): AsyncGenerator<Packet> {
	signal.throwIfAborted();
	const allArgs = side ? [...side.args.before, ...args, ...side.args.after] : args;
	const ffmpeg = runFfmpeg(allArgs, {url: `file:${file}`, keepsOutput: true, sideOutputs: side && 1});
	side?.read(ffmpeg.sideOutput);
	const stop = (): void => void ffmpeg.stop('SIGKILL');
	signal.addEventListener('abort', stop);
	const reader = new PacketReader(maxFrameBytes, {startsWithExtradata});
	let hasPackets = false;
	try {
		for await (const chunk of ffmpeg.stdout as AsyncIterable<Buffer>) {
			const packets = reader.push(chunk);
			hasPackets ||= packets.length > 0;
			yield* packets;
		}
	} finally {
		signal.removeEventListener('abort', stop);
		if (!ffmpeg.stdout.readableEnded) stop();
		await ffmpeg.ended;
	}

	if (!hasPackets && ffmpeg.exitCode !== 0) throw new Error(await ffmpeg.ended);
}

/** A rate only if the first packets keep to one. Their durations would not do: AVI often states half of the truth. */
function steadyRate(packets: Packet[]): Rate | undefined {
	const steps = packets.slice(1).map(({dts}, place) => dts - packets[place]!.dts);
	const isSteady = steps.length > 0 && steps.every(step => step > 0 && Math.abs(step - steps[0]!) < 1e-6);
	return isSteady ? rateOf(steps[0]! * 1e6) : undefined;
}

async function* framesOf(packets: AsyncGenerator<Packet>, first: Packet[]): AsyncGenerator<Frame> {
	const make = frameMaker(first[0]!.header, steadyRate(first));
	const order = first.some(({pts}) => pts === undefined) ? new PictureOrder() : undefined;
	let isWhole = false;
	for (const part of [first, packets]) {
		for await (const {data, pts, dts} of part) {
			const frame = data && make(data, {pts: order ? dts : (pts ?? dts), dts});
			isWhole = data !== undefined && (isWhole || frame?.isKey === true);
			if (frame && isWhole) yield* order && frame.format.codec !== Codec.mjpeg ? order.push(frame) : [frame];
		}
	}
}

export const isFifo = async (file: string): Promise<boolean> =>
	fs.promises.stat(file).then(
		stats => stats.isFIFO(),
		() => false,
	);

const versionOf = async (file: string): Promise<string> =>
	fs.promises.stat(file).then(({ino, size, mtimeMs}) => [ino, size, mtimeMs].join(), String);

/**
 * A file's video, looped. A video that must be turned is converted.
 * @param format With it, the loop ends when the file changes. Without it, ffmpeg reads whatever the file is, and the
 *   files that it refers to. Those may change as they play, as a FIFO or a live playlist does.
 * @param options.isOnce For a file that is read with its sound, which would loop at another length.
 */
export async function* readByFfmpeg(
	file: string,
	format: 'mov' | 'avi' | undefined,
	maxFrameBytes: number,
	signal: AbortSignal,
	{isOnce, side, memory = {}}: {isOnce?: boolean; side?: SideOutput; memory?: {convertsVideo?: boolean}} = {},
): AsyncGenerator<Frame> {
	const input = [...(format ? ['-f', format] : []), '-stream_loop', String(isOnce ? 0 : loops), '-i', `file:${file}`];
	const version = await versionOf(file);
	// What one ffmpeg has read from a FIFO to learn the codec, a second would miss.
	const mustConvert = memory.convertsVideo || (await isFifo(file)) || (format === 'mov' && (await isTurned(file)));
	for (const converts of mustConvert ? [true] : [false, true]) {
		const args = converts ? await convertArguments(input) : copyArguments(input);
		const packets = runPackets(args, file, maxFrameBytes, signal, {side});
		try {
			const first: Packet[] = [];
			for (let next; first.length < ratePackets && !(next = await packets.next()).done;) first.push(next.value);
			if (!first[0]) return;
			if (!canPass(first[0].header)) continue;
			memory.convertsVideo = converts;
			let checkedAt = performance.now();
			for await (const frame of framesOf(packets, first)) {
				if (format && frame.isKey && performance.now() - checkedAt > checkFileMs) {
					if ((await versionOf(file)) !== version) return;
					checkedAt = performance.now();
				}

				yield frame;
			}

			// ffmpeg does not loop a JPEG, so each showing costs a process.
			if (first.length === 1) await delay(checkFileMs, undefined, {signal});
			return;
		} finally {
			await packets.return(undefined);
		}
	}
}

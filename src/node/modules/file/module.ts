import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../../base/errors.js';
import {JpegSplitter} from '../../../media/codecs/jpeg-splitter.js';
import {isMatroska, readMatroska} from '../../../media/containers/matroska/reader.js';
import {Frame, type StreamFormat} from '../../../media/frame.js';
import {jpegFormats} from '../../../media/jpeg-formats.js';
import type {Source, SourceListener} from '../../../media/source.js';
import {invalid} from '../../../protocol/status.js';
import {resolveMediaFile} from '../../core/media-files.js';
import type {SourceKind} from '../../sources/source-kind.js';

type Rate = {fpsN: number; fpsD: number};
type Pictures = AsyncGenerator<{data: Buffer; format: StreamFormat; timeMs: number}>;

const prefix = 'file:';
const defaultRate = {fpsN: 30, fpsD: 1};

/** `file:PATH`: a JPEG, joined JPEGs or a recording, looped. */
export const fileSources: SourceKind = {
	matches: name => name.toLowerCase().startsWith(prefix),

	async find({name, rights, mode}, {config}) {
		const locate = (): string => resolveMediaFile(name.slice(prefix.length), config['node.media_dir'], rights);
		const file = locate();
		const stats = await fs.promises.stat(file).catch(reasonOf);
		if (typeof stats === 'string') return `cannot read ${file}: ${stats}`;
		if (!stats.isFile()) throw invalid(`${file} is not an ordinary file`);
		const rate = mode?.fpsN ? {fpsN: mode.fpsN, fpsD: mode.fpsD || 1} : defaultRate;
		const read = (): Pictures => readPictures(locate(), rate, config['transport.max_message_bytes']);
		return {key: `${prefix}${file} ${rate.fpsN}/${rate.fpsD}`, name, create: () => createSource(name, read)};
	},
};

function createSource(name: string, read: () => Pictures): Source {
	let abort = new AbortController();
	let playing: Promise<void> | undefined;
	return {
		// A recording keeps its gaps.
		mayIdle: true,
		async open() {
			try {
				for await (const {format} of read()) return format;
			} catch (error) {
				throw new Error(`${name}: ${reasonOf(error)}`, {cause: error});
			}

			throw new Error(`${name} holds no picture. It must be a JPEG, joined JPEGs or a recording.`);
		},
		async start(listener) {
			const {signal} = (abort = new AbortController());
			playing = play(read, listener, signal).catch((error: unknown) => {
				if (!signal.aborted) listener.lost(`${name}: ${reasonOf(error)}`);
			});
		},
		async stop() {
			abort.abort();
			await playing;
		},
		async close() {},
	};
}

async function play(read: () => Pictures, listener: SourceListener, signal: AbortSignal): Promise<void> {
	let dueAt = performance.now();
	let gapMs = 0;
	for (;;) {
		let lastTimeMs: number | undefined;
		for await (const {data, format, timeMs} of read()) {
			// The step from the last frame back to the first takes as long as the one before it.
			const nominalMs = format.fpsN ? (1000 * format.fpsD) / format.fpsN : 1000 / defaultRate.fpsN;
			gapMs = lastTimeMs === undefined ? gapMs || nominalMs : Math.max(0, timeMs - lastTimeMs);
			lastTimeMs = timeMs;
			dueAt = Math.max(dueAt + gapMs, performance.now() - 250);
			await delay(Math.min(Math.max(0, dueAt - performance.now()), 2 ** 31 - 1), undefined, {signal});
			listener.frame(new Frame(data, format));
		}

		if (lastTimeMs === undefined) throw new Error('it holds no picture any more');
	}
}

async function* readPictures(file: string, rate: Rate, maxFrameBytes: number): Pictures {
	const jpegs: Buffer[] = [];
	const splitter = new JpegSplitter(maxFrameBytes, {frame: data => jpegs.push(data), garbage() {}});
	const formatOf = jpegFormats(rate);
	let count = 0;
	let isFirstChunk = true;
	for await (const chunk of fs.createReadStream(file, {highWaterMark: 256 * 1024}) as AsyncIterable<Buffer>) {
		if (isFirstChunk && isMatroska(chunk)) {
			yield* readMatroska(file);
			return;
		}

		isFirstChunk = false;
		splitter.push(chunk);
		for (const data of jpegs.splice(0))
			yield {data, format: formatOf(data), timeMs: (count++ * 1000 * rate.fpsD) / rate.fpsN};
	}
}

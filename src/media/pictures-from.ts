import {isInterCoded} from '../protocol/formats.js';
import {readMatroska} from './containers/matroska/reader.js';
import {convertArguments, frameMaker, type FrameMaker} from './convert/ffmpeg/demuxer.js';
import type {Frame} from './frame.js';
import {runPackets} from './video-file.js';

/** ffmpeg gives only what starts after a time. Where that is nothing, it is asked again from this much earlier. */
const stepsBackMs = [0, 2000, 60_000];

async function* decodedByFfmpeg(file: string, fromMs: number, signal: AbortSignal): AsyncGenerator<Frame> {
	for (const backMs of stepsBackMs) {
		const input = [
			'-copyts',
			'-ss',
			String(Math.max(0, Math.floor(fromMs - backMs)) / 1000),
			'-f',
			'matroska',
			'-i',
			`file:${file}`,
		];
		let make: FrameMaker | undefined;
		for await (const {header, data, dts} of runPackets(await convertArguments(input), file, Infinity, signal)) {
			const frame = (make ??= frameMaker(header))(data!, {pts: dts});
			if (frame) yield frame;
		}

		if (make) return;
	}
}

/** The pictures of a Matroska file, each of which stands alone, starting with the picture that shows at a time. */
export async function* picturesFrom(file: string, fromMs: number, signal: AbortSignal): AsyncGenerator<Frame> {
	let needsDecoding = false;
	for await (const {format} of readMatroska(file)) {
		needsDecoding = isInterCoded(format);
		break;
	}

	let earlier: Frame | undefined;
	for await (const frame of needsDecoding ? decodedByFfmpeg(file, fromMs, signal) : readMatroska(file, fromMs)) {
		if (earlier && frame.pts > fromMs) yield earlier;
		earlier = frame.pts < fromMs ? frame : undefined;
		if (!earlier) yield frame;
	}

	if (earlier) yield earlier;
}

import fs from 'node:fs';
import path from 'node:path';
import {reasonOf} from '../../../base/errors.js';
import {jpegTracks} from '../../../media/codecs/jpeg-splitter.js';
import {readMatroska} from '../../../media/containers/matroska/reader.js';
import {fileSource} from '../../../media/file-source.js';
import {Frame} from '../../../media/frame.js';
import {readFileSound, withSound} from '../../../media/sound/file-sound.js';
import {defaultRate, readAnnexB, readByFfmpeg, videoKindOf} from '../../../media/video-file.js';
import {resolveMediaFile} from '../../../net/media-files.js';
import type {Rate} from '../../../protocol/formats.js';
import {invalid} from '../../../protocol/status.js';
import type {ModuleParts, NodeContext} from '../../core/module.js';
import {JpegFile, photoName} from './jpeg-file.js';

const prefix = 'file:';

const realPathOf = async (file: string): Promise<string> => fs.promises.realpath(file).catch(() => file);

/** `file:PATH`: a JPEG, joined JPEGs, a recording or another video file, looped. */
export const fileModule = ({config}: Pick<NodeContext, 'config'>): ModuleParts => ({
	provider: {
		async resolve({name, rights, mode}) {
			if (!name.toLowerCase().startsWith(prefix)) return undefined;
			const locate = (): string => resolveMediaFile(name.slice(prefix.length), config['node.media_dir'], rights);
			const file = locate();
			const stats = await fs.promises.stat(file).catch(reasonOf);
			if (typeof stats === 'string') return `cannot read ${file}: ${stats}`;
			if (!stats.isFile()) throw invalid(`${file} is not an ordinary file`);
			const rate = mode?.fpsN ? {fpsN: mode.fpsN, fpsD: mode.fpsD || 1} : undefined;
			const source = fileSource(name, (signal, tell) => {
				const pictures = readFrames(locate(), rate, config['transport.max_message_bytes'], signal, Boolean(tell));
				return tell ? withSound(pictures, readFileSound(locate(), signal), tell) : pictures;
			});
			const [real, media] = await Promise.all([realPathOf(file), realPathOf(config['node.media_dir'])]);
			const adHoc = {id: prefix + real, name: path.basename(file), isPrivate: !real.startsWith(path.join(media, '/'))};
			return {key: `${prefix}${file} ${rate ? `${rate.fpsN}/${rate.fpsD}` : 'own rate'}`, name, adHoc, ...source};
		},
	},
});

async function* readFrames(
	file: string,
	askedRate: Rate | undefined,
	maxFrameBytes: number,
	signal: AbortSignal,
	hasSound: boolean,
): AsyncGenerator<Frame> {
	const kind = await videoKindOf(file);
	const jpegs = (): AsyncGenerator<Frame> => readJpegs(file, askedRate ?? defaultRate, maxFrameBytes);
	if (kind === 'matroska') yield* readMatroska(file);
	else if (!kind || photoName.test(file)) yield* jpegs();
	else if (kind === 'annex b') yield* readAnnexB(file, askedRate, maxFrameBytes);
	else {
		try {
			// With the format given, a peer's file cannot be a playlist that leads out of the media directory.
			yield* readByFfmpeg(file, kind, maxFrameBytes, signal, {isOnce: hasSound});
		} catch (error) {
			if (kind !== 'avi' || signal.aborted) throw error;
			// The pictures of an MJPEG AVI can be found without ffmpeg, though not their times.
			let hasJpegs = false;
			for await (const frame of jpegs()) {
				hasJpegs = true;
				yield frame;
			}

			if (!hasJpegs) throw error;
		}
	}
}

async function* readJpegs(file: string, rate: Rate, maxFrameBytes: number): AsyncGenerator<Frame> {
	const jpegs = new JpegFile(file, maxFrameBytes);
	const trackOf = jpegTracks(rate);
	let count = 0;
	const frameOf = (data: Buffer): Frame =>
		new Frame(data, trackOf(data), {pts: (count++ * 1000 * rate.fpsD) / rate.fpsN});
	for await (const chunk of fs.createReadStream(file, {highWaterMark: 256 * 1024}) as AsyncIterable<Buffer>) {
		yield* jpegs.push(chunk).map(frameOf);
	}

	yield* jpegs.end().map(frameOf);
}

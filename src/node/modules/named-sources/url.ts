import fs from 'node:fs/promises';
import type {NamedSource} from '../../../config/config.js';
import {fileSource} from '../../../media/file-source.js';
import {videoTrack, type Frame} from '../../../media/frame.js';
import {readFileSound, withSound} from '../../../media/sound/file-sound.js';
import type {TellSound} from '../../../media/sound/news.js';
import {readWithSideSound, type FileMemory} from '../../../media/sound/side-sound.js';
import type {Source} from '../../../media/source.js';
import {readAnnexB, readByFfmpeg, videoKindOf} from '../../../media/video-file.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {httpSource} from './http-camera.js';
import {liveUrlSource} from './live-url.js';

/** Any file that ffmpeg reads, looped. The path may also be a FIFO or a pattern, so nothing is read before the start. */
function pathSource(path: string, maxFrameBytes: number): Source {
	const memory: FileMemory = {};
	async function* read(signal: AbortSignal, tell?: TellSound): AsyncGenerator<Frame> {
		const stats = await fs.stat(path).catch(() => undefined);
		const kind = stats?.isFile() ? await videoKindOf(path) : undefined;
		const pictures = (): AsyncGenerator<Frame> =>
			kind === 'annex b'
				? readAnnexB(path, undefined, maxFrameBytes)
				: readByFfmpeg(path, kind === 'matroska' ? undefined : kind, maxFrameBytes, signal, {isOnce: Boolean(tell)});
		if (!tell) yield* pictures();
		else if (kind) yield* withSound(pictures(), readFileSound(path, signal, {isByFfmpeg: true}), tell);
		else yield* readWithSideSound(path, maxFrameBytes, signal, {tell, memory});
	}

	return {...fileSource(path, read), open: async () => [videoTrack(unannouncedFormat)]};
}

/** A stream or a video file. MJPEG over HTTP needs no ffmpeg. */
export function urlSource(url: string, maxFrameBytes: number, options: NamedSource = {}): Source {
	if (!/^[a-z]+:\/\/|\.sdp$/i.test(url)) return pathSource(url, maxFrameBytes);
	const ffmpeg = liveUrlSource(url, maxFrameBytes);
	return /^https?:/i.test(url) ? httpSource(url, maxFrameBytes, ffmpeg, options) : ffmpeg;
}

import fs from 'node:fs/promises';
import type {NamedSource} from '../../../config/config.js';
import {fileSource} from '../../../media/file-source.js';
import {videoTrack, type Frame} from '../../../media/frame.js';
import {readFileSound} from '../../../media/sound/file-sound.js';
import type {Source} from '../../../media/source.js';
import {readAnnexB, readByFfmpeg, videoKindOf} from '../../../media/video-file.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {httpSource} from './http-camera.js';
import {liveUrlSource} from './live-url.js';

/** Any file that ffmpeg reads, looped. The path may also be a FIFO or a pattern, so nothing is read before the start. */
function pathSource(path: string, maxFrameBytes: number): Source {
	async function* read(signal: AbortSignal, hasSound?: boolean): AsyncGenerator<Frame> {
		const stats = await fs.stat(path).catch(() => undefined);
		const kind = stats?.isFile() ? await videoKindOf(path) : undefined;
		if (kind === 'annex b') yield* readAnnexB(path, undefined, maxFrameBytes);
		else
			yield* readByFfmpeg(
				path,
				kind === 'matroska' ? undefined : kind,
				maxFrameBytes,
				signal,
				hasSound && Boolean(kind),
			);
	}

	return {
		...fileSource(path, read, signal => readFileSound(path, signal, {isByFfmpeg: true})),
		open: async () => [videoTrack(unannouncedFormat)],
	};
}

/** A stream or a video file. MJPEG over HTTP needs no ffmpeg. */
export function urlSource(url: string, maxFrameBytes: number, options: NamedSource = {}): Source {
	if (!/^[a-z]+:\/\/|\.sdp$/i.test(url)) return pathSource(url, maxFrameBytes);
	const ffmpeg = liveUrlSource(url, maxFrameBytes);
	return /^https?:/i.test(url) ? httpSource(url, maxFrameBytes, ffmpeg, options) : ffmpeg;
}

import type {ClientRequest, IncomingMessage} from 'node:http';
import {reasonOf} from '../../../base/errors.js';
import type {Program} from '../../../base/program.js';
import {runFfmpeg} from '../../../media/convert/ffmpeg/ffmpeg.js';
import type {Source} from '../../../media/source.js';
import {programSource, splitMjpeg} from './byte-streams.js';

const silenceMicroseconds = '10000000';

function inputArguments(url: string): string[] {
	const live = ['-fflags', 'nobuffer', '-analyzeduration', '500000'];
	if (/^rtsps?:/i.test(url)) return [...live, '-rtsp_transport', 'tcp', '-timeout', silenceMicroseconds, '-i', url];
	if (/^(rtp|sap):/i.test(url)) return [...live, '-i', url];
	if (/^(rtmps?|srt|udp):/i.test(url)) return [...live, '-rw_timeout', silenceMicroseconds, '-i', url];
	if (/^https?:/i.test(url)) return ['-re', '-rw_timeout', silenceMicroseconds, '-i', url];
	if (/\.sdp$/i.test(url))
		return [...live, '-protocol_whitelist', 'file,udp,rtp', '-buffer_size', '8000000', '-i', `file:${url}`];
	return ['-re', '-stream_loop', '-1', '-i', `file:${url}`];
}

/** A stream or a video file, which ffmpeg turns into MJPEG. MJPEG over HTTP needs no ffmpeg, and passes unchanged. */
export function urlSource(url: string, maxFrameBytes: number): Source {
	const output = '-map 0:v:0 -vsync vfr -c:v mjpeg -q:v 3 -pix_fmt yuvj420p -f mjpeg pipe:1'.split(' ');
	const run = (): Program => runFfmpeg([...inputArguments(url), ...output], {url});
	// ffmpeg's own time-outs notice a silent server, and a sender of RTP may start late.
	const ffmpeg = {...programSource(run, maxFrameBytes), mayIdle: true};
	return /^https?:/i.test(url) ? httpSource(url, maxFrameBytes, ffmpeg) : ffmpeg;
}

const silenceMs = 10_000;

/** MJPEG from a web server. Any other answer, a redirect or a login that is not Basic, is left to `fallback`. */
function httpSource(url: string, maxFrameBytes: number, fallback: Source): Source {
	let request: ClientRequest | undefined;
	return {
		mayIdle: true,
		open: async mode => fallback.open(mode),
		async start(listener) {
			const {get} = await (/^https:/i.test(url) ? import('node:https') : import('node:http'));
			const lose = (reason: string): unknown => request === current && listener.lost(`${new URL(url).host}: ${reason}`);
			const read = (response: IncomingMessage): void => {
				if (response.statusCode === 200 && /^multipart\/|mjpe?g/i.test(response.headers['content-type'] ?? '')) {
					const take = splitMjpeg(maxFrameBytes, listener);
					response.on('data', (chunk: Buffer) => request === current && take(chunk));
					response.on('close', () => lose('the server ended the stream'));
				} else if (request === current) {
					request = undefined;
					current.destroy();
					void fallback.start(listener);
				}
			};

			const current = get(url, {timeout: silenceMs, agent: false}, read);
			current.on('timeout', () => lose(`nothing came for ${silenceMs / 1000} s`));
			current.on('error', error => lose(reasonOf(error)));
			request = current;
		},
		async stop() {
			const current = request;
			request = undefined;
			current?.destroy();
			await fallback.stop();
		},
		close: async () => fallback.close(),
	};
}

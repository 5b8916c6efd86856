import type {ClientRequest, IncomingMessage} from 'node:http';
import {reasonOf} from '../../../base/errors.js';
import type {Program} from '../../../base/program.js';
import {runFfmpeg} from '../../../media/convert/ffmpeg/ffmpeg.js';
import type {Source} from '../../../media/source.js';
import {networkPatienceMs, programSource, splitMjpeg} from './byte-streams.js';

/** ffmpeg gets no time-outs. The watchdog notices silence, and can tell a slow source from a dead source. */
function inputArguments(url: string): string[] {
	const live = ['-fflags', 'nobuffer', '-analyzeduration', '500000'];
	if (/^rtsps?:/i.test(url)) return [...live, '-rtsp_transport', 'tcp', '-i', url];
	if (/^(rtp|sap|rtmps?|srt|udp):/i.test(url)) return [...live, '-i', url];
	if (/^https?:/i.test(url)) return ['-re', '-i', url];
	if (/\.sdp$/i.test(url))
		return [...live, '-protocol_whitelist', 'file,udp,rtp', '-buffer_size', '8000000', '-i', `file:${url}`];
	return ['-re', '-stream_loop', '-1', '-i', `file:${url}`];
}

/** A stream or a video file, which ffmpeg turns into MJPEG. MJPEG over HTTP needs no ffmpeg, and passes unchanged. */
export function urlSource(url: string, maxFrameBytes: number): Source {
	const output = '-map 0:v:0 -vsync vfr -c:v mjpeg -q:v 3 -pix_fmt yuvj420p -f mjpeg pipe:1'.split(' ');
	const run = (): Program => runFfmpeg([...inputArguments(url), ...output], {url});
	const ffmpeg = {...programSource(run, maxFrameBytes), patienceMs: networkPatienceMs};
	return /^https?:/i.test(url) ? httpSource(url, maxFrameBytes, ffmpeg) : ffmpeg;
}

const connectMs = 5000;

/** A Basic login that is tried first at these would count as a failed login each time. */
const urlsWithDigest = new Set<string>();

/** MJPEG from a web server. Any other answer, a redirect or a login that is not Basic, is left to `fallback`. */
function httpSource(url: string, maxFrameBytes: number, fallback: Source): Source {
	let request: ClientRequest | undefined;
	return {
		patienceMs: networkPatienceMs,
		open: async mode => fallback.open(mode),
		async start(listener) {
			if (urlsWithDigest.has(url)) return fallback.start(listener);
			const {get} = await (/^https:/i.test(url) ? import('node:https') : import('node:http'));
			const lose = (reason: string): unknown => request === current && listener.lost(`${new URL(url).host}: ${reason}`);
			const read = (response: IncomingMessage): void => {
				const {statusCode, headers} = response;
				if (statusCode === 401 && /digest/i.test(headers['www-authenticate'] ?? '')) urlsWithDigest.add(url);
				if (statusCode === 200 && /^multipart\/|mjpe?g/i.test(headers['content-type'] ?? '')) {
					const take = splitMjpeg(maxFrameBytes, listener);
					response.on('data', (chunk: Buffer) => request === current && take(chunk));
					response.on('close', () => lose('the server ended the stream'));
				} else if (statusCode === 403 || (statusCode === 401 && !urlsWithDigest.has(url))) {
					// To hand this to ffmpeg would cost a second failed login.
					const answer = statusCode === 401 ? '401 Unauthorized' : '403 Forbidden';
					lose(`the server answers ${answer}. Check the user name and password`);
				} else if (request === current) {
					request = undefined;
					current.destroy();
					void fallback.start(listener);
				}
			};

			const current = get(url, {timeout: connectMs, agent: false}, read);
			current.on('timeout', () => current.socket?.connecting && lose('the connection timed out'));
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

import type {ClientRequest, IncomingMessage} from 'node:http';
import {reasonOf} from '../../../base/errors.js';
import type {Source} from '../../../media/source.js';
import {splitMjpeg} from './mjpeg-bytes.js';

const silenceMs = 10_000;

/** MJPEG from a web server. Any other answer, a redirect or a login that is not Basic, is left to `fallback`. */
export function httpSource(url: string, maxFrameBytes: number, fallback: Source): Source {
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

import {reasonOf} from '../../../base/errors.js';
import type {Source} from '../../../media/source.js';
import {networkPatienceMs} from './byte-streams.js';
import type {HttpJpegs, HttpOptions} from './http-jpegs.js';

/** MJPEG from a web server, or one JPEG that is polled. Any other video is left to `fallback`. */
export function httpSource(url: string, maxFrameBytes: number, fallback: Source, options: HttpOptions = {}): Source {
	let jpegs: HttpJpegs | undefined;
	let running: AbortController | undefined;
	let run: Promise<void> | undefined;
	return {
		patienceMs: networkPatienceMs + (options.poll_ms ?? 0),
		sound: 'own',
		open: async mode => fallback.open(mode),
		async start(listener) {
			// HTTP and TLS take time to load, which a node without such a camera saves.
			jpegs ??= new (await import('./http-jpegs.js')).HttpJpegs(url, maxFrameBytes, options);
			running = new AbortController();
			const {signal} = running;
			listener.sound?.({problem: 'MJPEG over HTTP has no sound. Use the RTSP URL of the camera, or audio=alsa:NAME'});
			run = jpegs
				.read(listener, signal)
				.then(async () => (signal.aborted ? undefined : fallback.start(listener)))
				.catch((error: unknown) => void (signal.aborted || listener.lost(`${new URL(url).host}: ${reasonOf(error)}`)));
		},
		async stop() {
			running?.abort();
			await run;
			await fallback.stop();
		},
		close: async () => fallback.close(),
	};
}

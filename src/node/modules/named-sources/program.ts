import type {Program} from '../../../base/program.js';
import {videoTrack} from '../../../media/frame.js';
import type {Source} from '../../../media/source.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {splitMjpeg} from './mjpeg-bytes.js';

/** The MJPEG that a program writes to its standard output. The program runs only while frames are wanted. */
export function programSource(run: () => Program, maxFrameBytes: number): Source {
	let running: Program | undefined;
	return {
		open: async () => [videoTrack(unannouncedFormat)],
		async start(listener) {
			const program = run();
			const take = splitMjpeg(maxFrameBytes, listener);
			running = program;
			program.stdin.end();
			program.stdout.on('data', (chunk: Buffer) => running === program && take(chunk));
			void program.ended.then(reason => running === program && listener.lost(reason));
		},
		async stop() {
			const program = running;
			running = undefined;
			await program?.stop();
		},
		async close() {},
	};
}

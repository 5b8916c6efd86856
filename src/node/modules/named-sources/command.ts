import {Program} from '../../../base/program.js';
import {splitMjpeg} from '../../../media/codecs/mjpeg-bytes.js';
import type {Source} from '../../../media/source.js';
import {unannouncedFormat} from '../../../protocol/formats.js';

/** The MJPEG that a program writes to its standard output. The program runs only while frames are wanted. */
export function commandSource(
	words: string[],
	maxFrameBytes: number,
	explain = (reason: string): string => reason,
): Source {
	let running: Program | undefined;
	return {
		open: async () => unannouncedFormat,
		async start(listener) {
			const program = new Program(words);
			const take = splitMjpeg(maxFrameBytes, listener);
			running = program;
			program.stdin.end();
			program.stdout.on('data', (chunk: Buffer) => running === program && take(chunk));
			void program.ended.then(reason => running === program && listener.lost(explain(reason)));
		},
		async stop() {
			const program = running;
			running = undefined;
			await program?.stop();
		},
		async close() {},
	};
}

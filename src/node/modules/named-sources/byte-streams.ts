import net from 'node:net';
import type {Address} from '../../../base/address.js';
import type {Program} from '../../../base/program.js';
import {JpegSplitter, jpegTracks} from '../../../media/codecs/jpeg-splitter.js';
import {Frame, videoTrack} from '../../../media/frame.js';
import type {Source, SourceListener} from '../../../media/source.js';
import {listenOn} from '../../../net/listener.js';
import {unannouncedFormat} from '../../../protocol/formats.js';

/** Gives the function that takes the chunks of a bare MJPEG byte stream, and delivers its frames. */
export function splitMjpeg(
	maxFrameBytes: number,
	listener: Pick<SourceListener, 'frame' | 'drop'>,
): (chunk: Buffer) => void {
	const trackOf = jpegTracks();
	const splitter = new JpegSplitter(maxFrameBytes, {
		frame: data => listener.frame(new Frame(data, trackOf(data))),
		garbage(bytes) {
			// Padding and multipart headers between frames are no loss.
			if (bytes > 256) listener.drop('its bytes are not MJPEG');
		},
	});
	return chunk => splitter.push(chunk);
}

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

/** Wi-Fi drops out for seconds at a time, and a new connection takes seconds too. */
export const networkPatienceMs = 8000;

const takeoverMs = 1000;

/** The bare MJPEG that a sender writes to a TCP port. A second sender takes over once the first has fallen silent. */
export function portSource(address: Address, maxFrameBytes: number): Source {
	let listener: SourceListener | undefined;
	let sender: net.Socket | undefined;
	let heardAt = 0;

	const server = net.createServer(socket => {
		socket.on('error', () => {});
		if (sender && performance.now() - heardAt < takeoverMs) return void socket.destroy();
		const take = splitMjpeg(maxFrameBytes, {
			frame: frame => listener?.frame(frame),
			drop: reason => listener?.drop(reason),
		});
		const isAwaited = !sender;
		sender?.destroy();
		sender = socket;
		heardAt = performance.now();
		if (isAwaited) listener?.idle?.(`the sender to port ${address.port} has sent no frame yet`);
		socket.on('data', (chunk: Buffer) => {
			heardAt = performance.now();
			take(chunk);
		});
		socket.on('close', () => {
			if (sender !== socket) return;
			sender = undefined;
			listener?.idle?.(`the sender to port ${address.port} has gone`);
		});
	});

	server.on('error', () => {});

	return {
		patienceMs: networkPatienceMs,
		waitsForSender: true,
		async open() {
			await listenOn(server, address, 'Choose another in the config.');
			return [videoTrack(unannouncedFormat)];
		},
		async start(started) {
			listener = started;
			if (!sender) listener.idle?.(`nothing sends to port ${address.port} yet`);
		},
		stop: async () => (listener = undefined),
		async close() {
			sender?.destroy();
			server.close();
		},
	};
}

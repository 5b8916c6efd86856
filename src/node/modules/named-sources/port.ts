import net from 'node:net';
import type {Address} from '../../../base/address.js';
import {videoTrack} from '../../../media/frame.js';
import type {Source, SourceListener} from '../../../media/source.js';
import {listenOn} from '../../../net/listener.js';
import {unannouncedFormat} from '../../../protocol/formats.js';
import {splitMjpeg} from './mjpeg-bytes.js';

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
		sender?.destroy();
		sender = socket;
		heardAt = performance.now();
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
		mayIdle: true,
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

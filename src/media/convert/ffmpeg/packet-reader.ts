import type {Readable} from 'node:stream';
import {readline} from '../../../base/lazy-builtins.js';
import type {Size} from '../../size.js';

/** One frame of ffmpeg's output. */
export type Packet = Size & {data: Buffer; timestamp: number};

/** ffmpeg's arguments for writing bare frames to stdout, and a line about each to descriptor 3. */
export const packetOutput = ['-f', 'tee', '[f=framecrc:flush_packets=1]pipe:3|[f=rawvideo:flush_packets=1]pipe:1'];

/** Cuts the two streams of `packetOutput` into frames, each as soon as its last byte is there. */
export function readPackets(bytes: Readable, index: Readable, deliver: (packet: Packet) => void): void {
	const announced: Array<{timestamp: number; length: number}> = [];
	let size: Size = {width: 0, height: 0};
	let chunks: Buffer[] = [];
	let buffered = 0;

	function drain(): void {
		while (announced[0] && buffered >= announced[0].length) {
			const {timestamp, length} = announced.shift()!;
			const joined = Buffer.concat(chunks, buffered);
			buffered -= length;
			chunks = buffered > 0 ? [joined.subarray(length)] : [];
			deliver({...size, data: joined.subarray(0, length), timestamp});
		}
	}

	bytes.on('data', (chunk: Buffer) => {
		chunks.push(chunk);
		buffered += chunk.length;
		drain();
	});
	readline()
		.createInterface({input: index})
		.on('line', line => {
			const dimensions = /^#dimensions 0: (\d+)x(\d+)/.exec(line);
			if (dimensions) size = {width: Number(dimensions[1]), height: Number(dimensions[2])};
			if (line.startsWith('#')) return;
			// The columns are stream, decoding time, showing time, duration, length and checksum.
			const columns = line.split(',').map(Number);
			announced.push({timestamp: columns[2]!, length: columns[4]!});
			drain();
		});
}

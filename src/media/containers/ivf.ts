// IVF is the simplest container that ffmpeg reads. With bare H.264 it would hold each frame until the next began.
import type {Size} from '../size.js';

/** The start of an IVF stream whose timestamps are milliseconds. */
export function ivfHeader(fourcc: string, {width, height}: Size): Buffer {
	const header = Buffer.alloc(32);
	header.write('DKIF');
	header.writeUInt16LE(header.length, 6);
	header.write(fourcc, 8);
	header.writeUInt16LE(width, 12);
	header.writeUInt16LE(height, 14);
	header.writeUInt32LE(1000, 16);
	header.writeUInt32LE(1, 20);
	return header;
}

/** What goes before each frame. */
export function ivfFrameHeader(length: number, timestamp: number): Buffer {
	const header = Buffer.alloc(12);
	header.writeUInt32LE(length);
	header.writeBigUInt64LE(BigInt(timestamp), 4);
	return header;
}

// The log beside a recording: a signature and a version, then for each entry an f64 time and one framed message.
import {WireError} from './bytes.js';
import {headerSize} from './framing.js';

const signature = Buffer.from('VCLOG\0');
const version = 1;
const timeSize = 8;
const maxEntryBytes = 2 ** 21;

/** The bytes that a log starts with. */
export const logHeader = Buffer.concat([signature, Buffer.of(version, 0)]);

/** A whole message with its time, in milliseconds since 1970. */
export function encodeLogEntry(time: number, message: Buffer): Buffer {
	const stamp = Buffer.alloc(timeSize);
	stamp.writeDoubleLE(time);
	return Buffer.concat([stamp, message]);
}

export type LogEntry = {time: number; type: number; payload: Buffer};

/** The entries of a log. One that was cut off by a crash ends at its last whole entry. */
export async function* readLog(chunks: AsyncIterable<Buffer>): AsyncGenerator<LogEntry> {
	let pending = Buffer.alloc(0);
	let hasHeader = false;
	for await (const chunk of chunks) {
		pending = Buffer.concat([pending, chunk]);
		if (!hasHeader) {
			if (!signature.subarray(0, pending.length).equals(pending.subarray(0, signature.length))) {
				throw new WireError("it is not a recording's log. Logs end in .vclog.");
			}

			if (pending.length < logHeader.length) continue;
			if (pending.readUInt16LE(signature.length) > version)
				throw new WireError('a later vconsole wrote it. Upgrade to read it.');
			pending = pending.subarray(logHeader.length);
			hasHeader = true;
		}

		while (pending.length >= timeSize + headerSize) {
			const time = pending.readDoubleLE();
			const end = timeSize + headerSize + pending.readUInt32LE(timeSize + 2);
			if (end > maxEntryBytes || Number.isNaN(new Date(time).getTime()))
				throw new WireError('the rest of it is damaged');
			if (end > pending.length) break;
			yield {time, type: pending.readUInt16LE(timeSize), payload: pending.subarray(timeSize + headerSize, end)};
			pending = pending.subarray(end);
		}
	}
}

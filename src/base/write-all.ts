import type {FileHandle} from 'node:fs/promises';

/** Writes every byte, at `offset` or else where the file stands, or throws why not. Gives how many there were. */
export async function writeAll(file: FileHandle, parts: Buffer[], offset?: number): Promise<number> {
	const total = parts.reduce((sum, part) => sum + part.length, 0);
	const {bytesWritten} = await file.writev(parts, offset);
	// A disk that fills takes part of a write, and names the cause only on the next.
	if (bytesWritten < total)
		await writeAll(
			file,
			[Buffer.concat(parts).subarray(bytesWritten)],
			offset === undefined ? offset : offset + bytesWritten,
		);
	return total;
}

import type {FileHandle} from 'node:fs/promises';

/** Appends every byte, or throws why not. Gives how many there were. */
export async function writeAll(file: FileHandle, parts: Buffer[]): Promise<number> {
	const total = parts.reduce((sum, part) => sum + part.length, 0);
	const {bytesWritten} = await file.writev(parts);
	// A disk that fills takes part of a write, and names the cause only on the next.
	if (bytesWritten < total) await file.writeFile(Buffer.concat(parts).subarray(bytesWritten));
	return total;
}

import type {FileHandle} from 'node:fs/promises';

/** The bytes from `offset` on, which are fewer than `length` at the end of the file. */
export async function readAt(file: FileHandle, offset: number, length: number): Promise<Buffer> {
	const {buffer, bytesRead} = await file.read(Buffer.allocUnsafe(length), 0, length, offset);
	return buffer.subarray(0, bytesRead);
}

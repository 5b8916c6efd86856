import {createHash} from 'node:crypto';
import fs, {type FileHandle} from 'node:fs/promises';
import {errorCode, reasonOf} from '../base/errors.js';
import {recordingLimits} from '../protocol/recording-commands.js';
import type {CommandContext} from './command.js';
import {inspectRecording, readRecording} from './recording-reader.js';

type Context = Pick<CommandContext, 'session' | 'signal' | 'gauge'>;

/** `keptBytes` were there already, and passed the check. */
export type Fetched = {bytes: number; keptBytes: number; sha256: string};

const blockBytes = recordingLimits.hashedBytes;

/** Copies one recording, a block at a time. Each block is read back from the disk, and compared with the node's own hash. */
class Copy {
	done = 0;
	keptBytes = 0;
	readonly whole = createHash('sha256');

	constructor(
		private readonly context: Context,
		private readonly name: string,
		private readonly local: FileHandle,
	) {}

	/** Takes up the local bytes from `done` on, as far as they go in this block, if they are right. */
	async check(end: number): Promise<boolean> {
		const {session, signal} = this.context;
		signal.throwIfAborted();
		const offset = this.done;
		const {buffer, bytesRead: length} = await this.local.read(
			Buffer.allocUnsafe(end - offset),
			0,
			end - offset,
			offset,
		);
		const bytes = buffer.subarray(0, length);
		const theirs = length > 0 && (await session.request('hashRecording', {name: this.name, offset, length})).sha256;
		if (theirs !== createHash('sha256').update(bytes).digest('hex')) return false;
		this.whole.update(bytes);
		this.done += length;
		return true;
	}

	async fetchUpTo(end: number, onProgress: (bytes: number) => void): Promise<void> {
		const {session, signal} = this.context;
		const start = this.done;
		await this.check(end);
		this.keptBytes += this.done - start;
		let offset = this.done;
		if (offset === end) return;
		for await (const piece of readRecording(session, this.name, {start: offset, end}, signal)) {
			// A disk that is filling up takes part of a write, and refuses the rest.
			for (let at = 0; at < piece.length;)
				at += (await this.local.write(piece, at, piece.length - at, offset + at)).bytesWritten;
			onProgress((offset += piece.length));
		}

		if (!(await this.check(end))) throw new Error(`what came differs from the file on ${session.name}`);
	}
}

async function isSameFile(copy: Copy, bytes: number): Promise<boolean> {
	while (copy.done < bytes) if (!(await copy.check(Math.min(bytes, copy.done + blockBytes)))) return false;
	return true;
}

/** Copies a node's recording to `file`, by way of `draft`. It goes on from whatever part of the draft is right. */
export async function fetchRecording(context: Context, name: string, file: string, draft: string): Promise<Fetched> {
	const {bytes, modified, isOpen} = await inspectRecording(context.session, name);
	if (isOpen) throw new Error(`${name} is still being recorded. Use stop-record first, or wait for the next file.`);
	const existing = await fs.stat(file).catch(() => undefined);
	const taken = `${file} exists, and is another file. Give another FILE.`;
	if (existing && (!existing.isFile() || existing.size !== bytes)) throw new Error(taken);
	const {O_CREAT, O_RDWR, O_NOFOLLOW} = fs.constants;
	const local = await fs
		.open(existing ? file : draft, existing ? 'r' : O_CREAT | O_RDWR | O_NOFOLLOW)
		.catch((error: unknown) => {
			throw new Error(`cannot write ${file}: ${reasonOf(error)}`, {cause: error});
		});
	const copy = new Copy(context, name, local);
	let arrived = 0;
	context.gauge(() => ({done: Math.max(arrived, copy.done), total: bytes, unit: 'bytes'}));
	try {
		if (existing && !(await isSameFile(copy, bytes))) throw new Error(taken);
		if (existing) return {bytes, keptBytes: bytes, sha256: copy.whole.digest('hex')};
		while (copy.done < bytes)
			await copy.fetchUpTo(Math.min(bytes, copy.done + blockBytes), offset => (arrived = offset));
		await local.truncate(bytes);
		await local.utimes(new Date(), new Date(modified)).catch(() => {});
		await local.sync();
	} catch (error) {
		if (existing) throw error;
		throw new Error(`${reasonOf(error).replace(/\.$/, '')}. The same command goes on from ${draft}.`, {cause: error});
	} finally {
		await local.close();
	}

	// Unlike a rename, a link replaces no file that has come meanwhile. FAT has no links.
	await fs.link(draft, file).catch(async (error: unknown) => {
		if (errorCode(error) === 'EEXIST') throw new Error(taken);
		await fs.rename(draft, file);
	});
	await fs.rm(draft, {force: true});
	return {bytes, keptBytes: copy.keptBytes, sha256: copy.whole.digest('hex')};
}

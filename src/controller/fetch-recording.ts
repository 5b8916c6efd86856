import {createHash} from 'node:crypto';
import {existsSync} from 'node:fs';
import fs, {type FileHandle} from 'node:fs/promises';
import {errorCode, reasonOf} from '../base/errors.js';
import {readAt} from '../base/read-at.js';
import {writeAll} from '../base/write-all.js';
import {recordingLimits, stillRecorded} from '../protocol/recording-commands.js';
import {RequestError, Status} from '../protocol/status.js';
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
		const bytes = await readAt(this.local, offset, end - offset);
		const {length} = bytes;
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
			await writeAll(this.local, [piece], offset);
			onProgress((offset += piece.length));
		}

		if (!(await this.check(end))) throw new Error(`what came differs from the file on ${session.name}`);
	}
}

const taken = (file: string): Error => new Error(`${file} exists, and is another file. Give another FILE.`);

/** A file that is there already will do if it is the recording. */
async function checkExisting(context: Context, name: string, file: string, bytes: number): Promise<Fetched> {
	const stats = await fs.stat(file);
	if (!stats.isFile() || stats.size !== bytes) throw taken(file);
	const local = await fs.open(file);
	try {
		const copy = new Copy(context, name, local);
		context.gauge(() => ({done: copy.done, total: bytes, unit: 'bytes'}));
		while (copy.done < bytes) if (!(await copy.check(Math.min(bytes, copy.done + blockBytes)))) throw taken(file);
		return {bytes, keptBytes: bytes, sha256: copy.whole.digest('hex')};
	} finally {
		await local.close();
	}
}

/** With a lock, since a second fetch would write over blocks that the first has checked. */
async function openDraft(draft: string, file: string): Promise<FileHandle> {
	const {O_CREAT, O_RDWR, O_NOFOLLOW} = fs.constants;
	const native = await import('../native/lock.js').catch(() => undefined);
	const local = await fs.open(draft, O_CREAT | O_RDWR | O_NOFOLLOW).catch((error: unknown) => {
		throw new Error(`cannot write ${file}: ${reasonOf(error)}`, {cause: error});
	});
	// The other fetch may have finished just now, and then this is the finished file.
	const isOurs =
		(native?.tryLock(local.fd) ?? true) &&
		(await fs.lstat(draft).catch(() => undefined))?.ino === (await local.stat()).ino;
	if (isOurs) return local;
	await local.close();
	throw new Error(`another fetch is writing ${file}. Wait for that, or give another FILE.`);
}

/** Unlike a rename, a link replaces no file that has come meanwhile. FAT has no links. */
async function giveFinalName(draft: string, file: string): Promise<void> {
	await fs.link(draft, file).catch(async (error: unknown) => {
		if (errorCode(error) === 'EEXIST') throw taken(file);
		await fs.rename(draft, file);
	});
	await fs.rm(draft, {force: true});
}

/** Copies a node's recording to `file`, by way of a draft. It goes on from whatever part of the draft is right. */
export async function fetchRecording(context: Context, name: string, file: string): Promise<Fetched> {
	const {bytes, modified, isOpen} = await inspectRecording(context.session, name);
	if (isOpen) throw new Error(stillRecorded(name));
	if (existsSync(file)) return checkExisting(context, name, file, bytes);
	const draft = `${file}.vconsole-part`;
	const local = await openDraft(draft, file);
	const copy = new Copy(context, name, local);
	let arrived = 0;
	context.gauge(() => ({done: Math.max(arrived, copy.done), total: bytes, unit: 'bytes'}));
	try {
		while (copy.done < bytes)
			await copy.fetchUpTo(Math.min(bytes, copy.done + blockBytes), offset => (arrived = offset));
		await local.truncate(bytes);
		await local.utimes(new Date(), new Date(modified)).catch(() => {});
		await local.sync();
		await giveFinalName(draft, file);
		return {bytes, keptBytes: copy.keptBytes, sha256: copy.whole.digest('hex')};
	} catch (error) {
		if (error instanceof RequestError && error.status === Status.notFound)
			throw new Error(`${name} is no longer on ${context.session.name}. What came is in ${draft}.`, {cause: error});
		throw new Error(`${reasonOf(error).replace(/\.$/, '')}. The same command goes on from ${draft}.`, {cause: error});
	} finally {
		await local.close();
	}
}

import fs, {type FileHandle} from 'node:fs/promises';
import path from 'node:path';
import {errorCode} from '../../../../base/errors.js';
import {writeAll} from '../../../../base/write-all.js';
import type {Frame} from '../../../../media/frame.js';
import {decodeFile, encodeHeader, type Sequenced} from './spool-file.js';

/** The sequence numbers in a file follow each other. A file that is being written has only `first` in its name. */
export type SpoolFile = {path: string; first: number; last: number; bytes: number; isRecovered?: boolean};

const syncEveryMs = 1000;

/** The files of one spool, oldest first. Its calls must come one at a time. */
export class SpoolDirectory {
	readonly files: SpoolFile[] = [];
	#open: {file: SpoolFile; handle: FileHandle; syncedAt: number; isDirty: boolean} | undefined;
	/** How far the earlier run's times lie in the future. A box with no battery for its clock can boot into the past. */
	#aheadMs = 0;

	/** @param fileBytes A file that has reached this size is closed. Files are read and deleted whole. */
	constructor(
		readonly directory: string,
		private readonly fileBytes: number,
	) {}

	get bytes(): number {
		return this.files.reduce((sum, {bytes}) => sum + bytes, 0);
	}

	/** The last sequence number on disk, or 0. */
	get last(): number {
		return this.files.at(-1)?.last ?? 0;
	}

	get needsSync(): boolean {
		return this.#open !== undefined && this.#open.isDirty && performance.now() - this.#open.syncedAt >= syncEveryMs;
	}

	isOpen(file: SpoolFile): boolean {
		return file === this.#open?.file;
	}

	/** Lists what an earlier run left, and gives the newest frame of that. */
	async recover(): Promise<Frame | undefined> {
		const names = await fs.readdir(this.directory).catch((error: unknown) => {
			if (errorCode(error) === 'ENOENT') return [];
			throw error;
		});
		for (const name of names) {
			const [, first, named] = /^(\d+)(?:-(\d+))?\.spool$/.exec(name) ?? [];
			if (!first) continue;
			const file = path.join(this.directory, name);
			const last = named ? Number(named) : decodeFile(await fs.readFile(file)).at(-1)?.sequence;
			const {size: bytes} = await fs.stat(file);
			if (last === undefined) await fs.rm(file);
			else this.files.push({path: file, first: Number(first), last, bytes, isRecovered: true});
		}

		const newest = this.files.sort((a, b) => a.first - b.first).at(-1);
		const frame = newest && (await this.read(newest)).at(-1)?.frame;
		this.#aheadMs = Math.max(0, (frame?.dts ?? 0) - performance.now());
		return frame;
	}

	/** A file's frames, up to any damage. */
	async read(file: SpoolFile): Promise<Sequenced[]> {
		if (this.isOpen(file)) await this.close();
		const bytes = await fs.readFile(file.path).catch(() => Buffer.alloc(0));
		const entries = decodeFile(bytes, file.isRecovered ? {aheadMs: this.#aheadMs} : undefined);
		return entries.filter(({sequence}) => sequence <= file.last);
	}

	/** Adds the records of the frames from `first` to `last`. After a failure, none of them counts. */
	async append(first: number, last: number, records: Buffer[]): Promise<void> {
		const before = this.#open?.file;
		if (before && (before.last + 1 !== first || before.bytes >= this.fileBytes)) await this.close();
		if (!this.#open) {
			await fs.mkdir(this.directory, {recursive: true, mode: 0o700});
			const file = {path: path.join(this.directory, `${first}.spool`), first, last: first - 1, bytes: 0};
			this.#open = {file, handle: await fs.open(file.path, 'w', 0o600), syncedAt: performance.now(), isDirty: false};
		}

		const {file, handle} = this.#open;
		const bytes = await writeAll(handle, file.bytes === 0 ? [encodeHeader(), ...records] : records);
		if (file.bytes === 0) this.files.push(file);
		Object.assign(file, {last, bytes: file.bytes + bytes});
		this.#open.isDirty = true;
	}

	async syncIfDue(): Promise<void> {
		if (!this.needsSync) return;
		await Object.assign(this.#open!, {syncedAt: performance.now(), isDirty: false}).handle.datasync();
	}

	/** Closes the open file, and names it by all that it holds, so that a restart need not read every file. */
	async close(): Promise<void> {
		if (!this.#open) return;
		const {file, handle} = this.#open;
		const named = path.join(this.directory, `${file.first}-${file.last}.spool`);
		this.#open = undefined;
		try {
			await handle.datasync().finally(async () => handle.close());
			await (file.bytes > 0 ? fs.rename(file.path, named) : fs.rm(file.path));
			file.path = named;
		} catch {
			// Under its first name the file is still read, up to any damage.
		}
	}

	async remove(file: SpoolFile): Promise<void> {
		this.files.splice(this.files.indexOf(file), 1);
		if (this.isOpen(file)) await this.close();
		await fs.rm(file.path, {force: true}).catch(() => {});
	}

	async delete(): Promise<void> {
		await this.close();
		this.files.length = 0;
		await fs.rm(this.directory, {recursive: true, force: true}).catch(() => {});
	}
}

import fs, {type FileHandle} from 'node:fs/promises';
import path from 'node:path';
import {errorCode, reasonOf} from '../../../../base/errors.js';
import {Mutex} from '../../../../base/mutex.js';
import {withParameterSets} from '../../../../media/codecs/frame-parser.js';
import type {StreamFormat} from '../../../../media/frame.js';
import {decodeFile, encodeHeader, encodeRecord, type Sequenced} from './spool-file.js';

export type SpoolOptions = {directory: string; maxBytes: number; drop: 'oldest' | 'newest'; memoryBytes: number};

export type SpoolListener = {
	/** There may be a frame to take, or room for another. */
	progressed(): void;
	lost(frames: number): void;
	warn(text: string): void;
};

/** The sequence numbers in a file follow each other. A file that is being written has only `first` in its name. */
type SpoolFile = {path: string; first: number; last: number; bytes: number; isRecovered?: boolean};

const tickMs = 200;
/** A healthy receiver acknowledges well within this, so a healthy link writes nothing and wears out no SD card. */
const unacknowledgedMs = 3000;
const syncEveryMs = 1000;
const retryMs = 5000;

/** A queue of frames that goes to disk whenever frames wait, and is still there after a restart. */
export class Spool {
	/** Why the disk takes no frames. */
	problem = '';
	/** Frames up to this sequence number are on disk, or no longer needed. */
	savedUpTo = 0;
	/** The format of the frames that an earlier run left. */
	recoveredFormat: StreamFormat | undefined;
	readonly #files: SpoolFile[] = [];
	/** Frames that are not on disk, whether or not they have been taken. */
	#unsaved: Array<Sequenced & {since: number}> = [];
	#untakenBytes = 0;
	/** Frames that were read back from a file, and are the next to be taken. */
	#loaded: Sequenced[] = [];
	#takenUpTo = 0;
	#acknowledged = 0;
	#writing: {file: SpoolFile; handle: FileHandle; syncedAt: number; isDirty: boolean} | undefined;
	#aheadMs = 0;
	#isFull = false;
	#isLoading = false;
	#isSaving = false;
	#retryAt = 0;
	readonly #fileBytes: number;
	readonly #mutex = new Mutex();
	readonly #timer = setInterval(() => this.#saveIfDue(), tickMs).unref();

	constructor(
		private readonly options: SpoolOptions,
		private readonly listener: SpoolListener,
	) {
		this.#fileBytes = Math.min(4 * 2 ** 20, options.maxBytes / 8, options.memoryBytes / 16);
	}

	get hasRoom(): boolean {
		return this.#untakenBytes < 2 * this.#fileBytes;
	}

	/** Whether frames that wait can be written. */
	get isWorking(): boolean {
		return !this.problem && !this.#isFull;
	}

	/** The frames that have not been taken. */
	waiting(): {frames: number; bytes: number} {
		const total = {frames: this.#unsaved.length - this.#firstUntaken(), bytes: this.#untakenBytes};
		for (const {first, last, bytes} of this.#files) {
			const frames = Math.max(0, last - Math.max(first - 1, this.#takenUpTo));
			total.frames += frames;
			total.bytes += frames && Math.round((bytes * frames) / (last - first + 1));
		}

		return total;
	}

	get isEmpty(): boolean {
		return Math.max(this.#unsaved.at(-1)?.sequence ?? 0, this.#files.at(-1)?.last ?? 0) <= this.#takenUpTo;
	}

	/** Takes up what an earlier run left. Gives the last sequence number of that, or 0. */
	async recover(): Promise<number> {
		await this.#mutex.run(async () => this.#recover()).catch((error: unknown) => this.#fail(error));
		return (this.savedUpTo = this.#files.at(-1)?.last ?? 0);
	}

	push(entry: Sequenced): void {
		this.#unsaved.push({...entry, frame: entry.frame.keep(), since: performance.now()});
		this.#untakenBytes += entry.frame.data.length;
		if (this.#untakenBytes >= this.#fileBytes) queueMicrotask(() => this.#saveIfDue());
	}

	/** The oldest frame that has not been taken. Nothing while that is being read from disk. */
	shift(): Sequenced | undefined {
		let entry = this.#loaded.shift();
		if (!entry && (this.#files.at(-1)?.last ?? 0) > this.#takenUpTo) return void this.#load();
		if (!entry) {
			entry = this.#unsaved[this.#firstUntaken()];
			this.#untakenBytes -= entry?.frame.data.length ?? 0;
		}

		if (entry) this.#takenUpTo = entry.sequence;
		return entry;
	}

	/** Frames up to `acknowledged` are safe elsewhere, and those before `keepFrom` will never be sent again. */
	release(acknowledged: number, keepFrom: number): void {
		this.#acknowledged = acknowledged;
		while (this.#unsaved[0] && this.#unsaved[0].sequence < keepFrom) this.#unsaved.shift();
		if (!this.#files[0] || this.#files[0].last >= keepFrom) return;
		void this.#mutex.run(async () => {
			while (this.#files[0] && this.#files[0].last < keepFrom) await this.#remove(this.#files[0]);
			this.#isFull = false;
		});
	}

	/** Writes all that is not safe elsewhere, and leaves it for the next run. Gives how many frames did not fit. */
	async close(): Promise<number> {
		clearInterval(this.#timer);
		await this.#mutex.run(async () => {
			if (this.#unsaved.some(({sequence}) => sequence > this.#acknowledged)) await this.#save();
			await this.#seal();
		});
		return this.#unsaved.length - this.#firstUntaken();
	}

	async delete(): Promise<void> {
		clearInterval(this.#timer);
		this.#unsaved = [];
		await this.#mutex.run(async () => {
			await this.#seal();
			this.#files.length = 0;
			await fs.rm(this.options.directory, {recursive: true, force: true}).catch(() => {});
		});
	}

	#firstUntaken(): number {
		const before = this.#takenUpTo + 1 - (this.#unsaved[0]?.sequence ?? 0);
		return Math.min(Math.max(0, before), this.#unsaved.length);
	}

	async #recover(): Promise<void> {
		const {directory} = this.options;
		const names = await fs.readdir(directory).catch((error: unknown) => {
			if (errorCode(error) === 'ENOENT') return [];
			throw error;
		});
		for (const name of names) {
			const [, first, last] = /^(\d+)(?:-(\d+))?\.spool$/.exec(name) ?? [];
			if (!first) continue;
			const file = path.join(directory, name);
			const end = last ? Number(last) : decodeFile(await fs.readFile(file)).at(-1)?.sequence;
			if (end === undefined) await fs.rm(file);
			else
				this.#files.push({
					path: file,
					first: Number(first),
					last: end,
					bytes: (await fs.stat(file)).size,
					isRecovered: true,
				});
		}

		this.#files.sort((a, b) => a.first - b.first);
		const newest = this.#files.at(-1);
		const frame = newest && decodeFile(await fs.readFile(newest.path), {aheadMs: 0}).at(-1)?.frame;
		this.recoveredFormat = frame?.format;
		// A box with no battery for its clock can boot into the past.
		this.#aheadMs = Math.max(0, (frame?.dts ?? 0) - performance.now());
	}

	#load(): void {
		if (this.#isLoading) return;
		this.#isLoading = true;
		void this.#mutex.run(async () => {
			const file = this.#files.find(({last}) => last > this.#takenUpTo);
			if (file === this.#writing?.file) await this.#seal();
			if (file) await this.#read(file);
			this.#isLoading = false;
			this.listener.progressed();
		});
	}

	async #read(file: SpoolFile): Promise<void> {
		const bytes = await fs.readFile(file.path).catch(() => Buffer.alloc(0));
		const entries = decodeFile(bytes, file.isRecovered ? {aheadMs: this.#aheadMs} : undefined);
		this.#loaded = entries.filter(({sequence}) => sequence > this.#takenUpTo && sequence <= file.last);
		const readUpTo = Math.max(this.#loaded.at(-1)?.sequence ?? 0, this.#takenUpTo, file.first - 1);
		if (readUpTo >= file.last) return;
		this.listener.warn(`${file.path} is damaged or missing, so ${file.last - readUpTo} frames are lost`);
		if (this.#loaded.length > 0) file.last = readUpTo;
		else await this.#remove(file);
	}

	#saveIfDue(): void {
		const now = performance.now();
		if (this.#isSaving || now < this.#retryAt) return;
		const isOlder = (entry: {since: number} | undefined, ms: number): boolean => now - (entry?.since ?? now) >= ms;
		const isDue =
			this.#untakenBytes >= this.#fileBytes ||
			isOlder(this.#unsaved[this.#firstUntaken()], tickMs) ||
			isOlder(
				this.#unsaved.find(({sequence}) => sequence > this.#acknowledged),
				unacknowledgedMs,
			);
		if (!isDue && !this.#writing?.isDirty) return;
		this.#isSaving = true;
		void this.#mutex.run(async () => {
			await (isDue ? this.#save() : this.#syncIfDue().catch((error: unknown) => this.#fail(error)));
			this.#isSaving = false;
			this.listener.progressed();
		});
	}

	async #save(): Promise<void> {
		const upTo = this.#unsaved.at(-1)?.sequence ?? 0;
		try {
			while (this.#unsaved[0] && this.#unsaved[0].sequence <= upTo && (await this.#appendBatch()));
			await this.#syncIfDue();
			this.problem = '';
		} catch (error) {
			await this.#seal();
			this.#fail(error);
		}
	}

	/** Gives whether there was room. */
	async #appendBatch(): Promise<boolean> {
		const batch: Sequenced[] = [];
		let bytes = 0;
		for (const entry of this.#unsaved) {
			if (bytes >= this.#fileBytes) break;
			// A file may be all that is left, so each key frame brings its parameter sets.
			batch.push(entry.frame.isKey ? {...entry, frame: withParameterSets(entry.frame)} : entry);
			bytes += entry.frame.data.length;
		}

		const [first, last] = [batch[0]!.sequence, batch.at(-1)!.sequence];
		const parts = batch.flatMap(entry => encodeRecord(entry));
		const open = this.#writing?.file;
		if (open && (open.last + 1 !== first || open.bytes >= this.#fileBytes)) await this.#seal();
		if (!this.#writing) parts.unshift(encodeHeader());
		const size = parts.reduce((sum, part) => sum + part.length, 0);
		if (!(await this.#makeRoom(size))) return false;

		const writing = (this.#writing ??= await this.#create(first));
		const {file, handle} = writing;
		const {bytesWritten} = await handle.writev(parts);
		// A disk that fills takes part of a write, and names the cause only on the next.
		if (bytesWritten < size) await handle.writeFile(Buffer.concat(parts).subarray(bytesWritten));
		if (file.bytes === 0) this.#files.push(file);
		Object.assign(file, {last, bytes: file.bytes + size});
		writing.isDirty = true;
		this.savedUpTo = last;
		while (this.#unsaved[0] && this.#unsaved[0].sequence <= last) {
			const {sequence, frame} = this.#unsaved.shift()!;
			if (sequence > this.#takenUpTo) this.#untakenBytes -= frame.data.length;
		}

		return true;
	}

	async #makeRoom(size: number): Promise<boolean> {
		const {maxBytes, drop} = this.options;
		let total = this.#files.reduce((sum, {bytes}) => sum + bytes, size);
		while (total > maxBytes) {
			const inHand = this.#loaded.at(-1)?.sequence ?? this.#takenUpTo;
			const oldest = this.#files.find(file => file.first > inHand && file !== this.#writing?.file);
			this.#isFull = drop === 'newest' || !oldest;
			if (this.#isFull) return false;
			total -= oldest!.bytes;
			this.listener.lost(oldest!.last - oldest!.first + 1);
			await this.#remove(oldest!);
		}

		this.#isFull = false;
		return true;
	}

	async #create(first: number): Promise<{file: SpoolFile; handle: FileHandle; syncedAt: number; isDirty: boolean}> {
		await fs.mkdir(this.options.directory, {recursive: true, mode: 0o700});
		const file = {path: path.join(this.options.directory, `${first}.spool`), first, last: first - 1, bytes: 0};
		return {file, handle: await fs.open(file.path, 'w', 0o600), syncedAt: performance.now(), isDirty: false};
	}

	async #syncIfDue(): Promise<void> {
		const writing = this.#writing;
		if (!writing?.isDirty || performance.now() - writing.syncedAt < syncEveryMs) return;
		Object.assign(writing, {syncedAt: performance.now(), isDirty: false});
		await writing.handle.datasync();
	}

	/** Closes the open file, and names it by all that it holds, so that a restart need not read every file. */
	async #seal(): Promise<void> {
		if (!this.#writing) return;
		const {file, handle} = this.#writing;
		const sealed = path.join(this.options.directory, `${file.first}-${file.last}.spool`);
		this.#writing = undefined;
		try {
			await handle.datasync().finally(async () => handle.close());
			await (file.bytes > 0 ? fs.rename(file.path, sealed) : fs.rm(file.path));
			file.path = sealed;
		} catch {
			// Under its first name the file is still read, up to any damage.
		}
	}

	async #remove(file: SpoolFile): Promise<void> {
		this.#files.splice(this.#files.indexOf(file), 1);
		if (file === this.#writing?.file) await this.#seal();
		await fs.rm(file.path, {force: true}).catch(() => {});
	}

	#fail(error: unknown): void {
		const problem = `cannot spool to ${this.options.directory}: ${reasonOf(error)}`;
		if (!this.problem) this.listener.warn(`${problem}. Frames wait in memory until that is put right.`);
		this.problem = problem;
		this.#retryAt = performance.now() + retryMs;
	}
}

import {reasonOf} from '../../../../base/errors.js';
import {Mutex} from '../../../../base/mutex.js';
import {withParameterSets} from '../../../../media/codecs/frame-parser.js';
import type {StreamFormat} from '../../../../media/frame.js';
import type {SpoolPlace} from './queue.js';
import {SpoolDirectory} from './spool-directory.js';
import {encodeRecord, headerBytes, type Sequenced} from './spool-file.js';

export type SpoolOptions = SpoolPlace & {drop: 'oldest' | 'newest'; memoryBytes: number};

export type SpoolListener = {
	/** There may be a frame to take, or room for another. */
	progressed(): void;
	lost(frames: number): void;
	warn(text: string): void;
};

const tickMs = 200;
/** A healthy receiver acknowledges well within this, so a healthy link writes nothing and wears out no SD card. */
const unacknowledgedMs = 3000;
const retryMs = 5000;

/** A queue of frames that goes to disk whenever frames wait, and is still there after a restart. */
export class Spool {
	/** Why the disk takes no frames. */
	problem = '';
	/** Frames up to this sequence number are on disk, or no longer needed. */
	savedUpTo = 0;
	/** The format of the frames that an earlier run left. */
	recoveredFormat: StreamFormat | undefined;
	readonly #disk: SpoolDirectory;
	readonly #fileBytes: number;
	/** Frames that are not on disk, whether or not they have been taken. */
	#unsaved: Array<Sequenced & {since: number}> = [];
	#untakenBytes = 0;
	/** Frames that were read back from a file, and are the next to be taken. */
	#loaded: Sequenced[] = [];
	#takenUpTo = 0;
	#acknowledged = 0;
	#isFull = false;
	#isLoading = false;
	#isSaving = false;
	#isClosed = false;
	#retryAt = 0;
	readonly #mutex = new Mutex();
	readonly #timer = setInterval(() => this.#saveIfDue(), tickMs).unref();

	constructor(
		private readonly options: SpoolOptions,
		private readonly listener: SpoolListener,
	) {
		this.#fileBytes = Math.min(4 * 2 ** 20, options.maxBytes / 16, options.memoryBytes / 16);
		this.#disk = new SpoolDirectory(options.directory, this.#fileBytes);
	}

	get hasRoom(): boolean {
		return this.#untakenBytes < 2 * this.#fileBytes;
	}

	/** Whether frames that wait can be written. */
	get isWorking(): boolean {
		return !this.problem && !this.#isFull;
	}

	/** Whether every frame has been taken. */
	get isEmpty(): boolean {
		return Math.max(this.#unsaved.at(-1)?.sequence ?? 0, this.#disk.last) <= this.#takenUpTo;
	}

	/** The frames that have not been taken. */
	waiting(): {frames: number; bytes: number} {
		const total = {frames: this.#unsaved.length - this.#firstUntaken(), bytes: this.#untakenBytes};
		for (const {first, last, bytes} of this.#disk.files) {
			const frames = Math.max(0, last - Math.max(first - 1, this.#takenUpTo));
			total.frames += frames;
			total.bytes += frames && Math.round((bytes * frames) / (last - first + 1));
		}

		return total;
	}

	/** Takes up what an earlier run left. Gives the last sequence number of that, or 0. */
	async recover(): Promise<number> {
		const newest = await this.#mutex.run(async () => this.#disk.recover()).catch((error: unknown) => this.#fail(error));
		this.recoveredFormat = newest?.format;
		return (this.savedUpTo = this.#disk.last);
	}

	push(entry: Sequenced): void {
		this.#unsaved.push({...entry, frame: entry.frame.keep(), since: performance.now()});
		this.#untakenBytes += entry.frame.data.length;
		// By then a frame that can be sent at once has been taken.
		if (this.#untakenBytes >= this.#fileBytes) queueMicrotask(() => this.#saveIfDue());
	}

	/** The oldest frame that has not been taken. Nothing while that is being read from disk. */
	shift(): Sequenced | undefined {
		let entry = this.#loaded.shift();
		if (!entry && this.#disk.last > this.#takenUpTo) return void this.#load();
		if (!entry) {
			entry = this.#unsaved[this.#firstUntaken()];
			this.#untakenBytes -= entry?.frame.data.length ?? 0;
		}

		if (entry) this.#takenUpTo = entry.sequence;
		return entry;
	}

	/** Frames up to `acknowledged` are safe elsewhere, and those before `keepFrom` will never be sent again. */
	release(acknowledged: number, keepFrom: number): void {
		// A closed spool's files belong to the next run.
		if (this.#isClosed) return;
		const {files} = this.#disk;
		const isDone = (): boolean => files[0] !== undefined && files[0].last < keepFrom;
		this.#acknowledged = acknowledged;
		while (this.#unsaved[0] && this.#unsaved[0].sequence < keepFrom) this.#unsaved.shift();
		if (!isDone()) return;
		void this.#mutex.run(async () => {
			while (isDone()) await this.#disk.remove(files[0]!);
			this.#isFull = false;
		});
	}

	saveNow(): void {
		if (this.#isSaving || this.#isClosed || performance.now() < this.#retryAt) return;
		this.#isSaving = true;
		void this.#mutex.run(async () => {
			await this.#save();
			this.#isSaving = false;
			this.listener.progressed();
		});
	}

	/** Writes all that is not safe elsewhere, and leaves it for the next run. Gives how many frames did not fit. */
	async close(): Promise<number> {
		this.#stop();
		await this.#mutex.run(async () => {
			if (this.#unsaved.some(({sequence}) => sequence > this.#acknowledged)) await this.#save();
			await this.#disk.close();
		});
		return this.#unsaved.length - this.#firstUntaken();
	}

	async delete(): Promise<void> {
		this.#stop();
		this.#unsaved = [];
		await this.#mutex.run(async () => this.#disk.delete());
	}

	#stop(): void {
		this.#isClosed = true;
		clearInterval(this.#timer);
	}

	#firstUntaken(): number {
		const before = this.#takenUpTo + 1 - (this.#unsaved[0]?.sequence ?? 0);
		return Math.min(Math.max(0, before), this.#unsaved.length);
	}

	#load(): void {
		if (this.#isLoading) return;
		this.#isLoading = true;
		void this.#mutex.run(async () => {
			await this.#readNextFile();
			this.#isLoading = false;
			this.listener.progressed();
		});
	}

	async #readNextFile(): Promise<void> {
		const file = this.#disk.files.find(({last}) => last > this.#takenUpTo);
		if (!file) return;
		this.#loaded = (await this.#disk.read(file)).filter(({sequence}) => sequence > this.#takenUpTo);
		const readUpTo = Math.max(this.#loaded.at(-1)?.sequence ?? 0, this.#takenUpTo, file.first - 1);
		if (readUpTo >= file.last) return;
		this.listener.warn(`${file.path} is damaged or missing, so ${file.last - readUpTo} frames are lost`);
		if (this.#loaded.length > 0) file.last = readUpTo;
		else await this.#disk.remove(file);
	}

	#saveIfDue(): void {
		const now = performance.now();
		const hasWaited = (entry: {since: number} | undefined, ms: number): boolean => now - (entry?.since ?? now) >= ms;
		const firstUnacknowledged = this.#unsaved.find(({sequence}) => sequence > this.#acknowledged);
		const isDue =
			this.#untakenBytes >= this.#fileBytes ||
			hasWaited(this.#unsaved[this.#firstUntaken()], tickMs) ||
			hasWaited(firstUnacknowledged, unacknowledgedMs);
		if (isDue || this.#disk.needsSync) this.saveNow();
	}

	async #save(): Promise<void> {
		const upTo = this.#unsaved.at(-1)?.sequence ?? 0;
		try {
			while (this.#unsaved[0] && this.#unsaved[0].sequence <= upTo && (await this.#saveBatch()));
			await this.#disk.syncIfDue();
			this.problem = '';
		} catch (error) {
			await this.#disk.close();
			this.#fail(error);
		}
	}

	/** Gives whether there was room. */
	async #saveBatch(): Promise<boolean> {
		const first = this.#unsaved[0]!.sequence;
		const records: Buffer[] = [];
		let [last, bytes] = [first, headerBytes];
		for (const entry of this.#unsaved) {
			if (bytes >= this.#fileBytes) break;
			// A file may be all that is left, so each key frame brings its parameter sets.
			const parts = encodeRecord(entry.frame.isKey ? {...entry, frame: withParameterSets(entry.frame)} : entry);
			records.push(...parts);
			bytes += parts.reduce((sum, part) => sum + part.length, 0);
			last = entry.sequence;
		}

		this.#isFull = !(await this.#makeRoom(bytes));
		if (this.#isFull) return false;
		await this.#disk.append(first, last, records);
		this.#forgetSaved(last);
		return true;
	}

	#forgetSaved(last: number): void {
		this.savedUpTo = last;
		while (this.#unsaved[0] && this.#unsaved[0].sequence <= last) {
			const {sequence, frame} = this.#unsaved.shift()!;
			if (sequence > this.#takenUpTo) this.#untakenBytes -= frame.data.length;
		}
	}

	async #makeRoom(bytes: number): Promise<boolean> {
		const {maxBytes, drop} = this.options;
		const disk = this.#disk;
		while (disk.bytes + bytes > maxBytes) {
			const inHand = this.#loaded.at(-1)?.sequence ?? this.#takenUpTo;
			const oldest = disk.files.find(file => file.first > inHand && !disk.isOpen(file));
			if (drop === 'newest' || !oldest) return false;
			this.listener.lost(oldest.last - oldest.first + 1);
			await disk.remove(oldest);
		}

		return true;
	}

	#fail(error: unknown): undefined {
		const problem = `cannot spool to ${this.options.directory}: ${reasonOf(error)}`;
		if (!this.problem) this.listener.warn(`${problem}. Frames wait in memory until that is put right.`);
		this.problem = problem;
		this.#retryAt = performance.now() + retryMs;
	}
}

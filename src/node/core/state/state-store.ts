import fs from 'node:fs';
import path from 'node:path';
import {errorCode, reasonOf} from '../../../base/errors.js';
import {readTextFile} from '../../../base/text/decoding.js';
import {tryLock} from '../../../native/lock.js';
import {formatState, NewerState, parseState, type WantedState} from './state-format.js';

const maxStateBytes = 64 * 2 ** 20;
const retryMs = 5000;

/** Keeps a node's wanted state in a directory that no other node may use. A disk that fails is only a warning. */
export class StateStore {
	readonly #file: string;
	#lock: number | undefined;
	/** Set when a file that could not be read is still in place, and so must not be written over. */
	#isFrozen = false;
	#isClosed = false;
	#written = '';
	#writing: Promise<void> = Promise.resolve();
	#queued: Promise<void> | undefined;
	#retry: NodeJS.Timeout | undefined;

	/** Throws if another node has the directory. */
	constructor(
		readonly directory: string,
		private readonly current: () => WantedState,
		private readonly warn: (text: string) => void,
	) {
		this.#file = path.join(directory, 'state.json');
		try {
			this.#takeDirectory();
		} catch (error) {
			if (!errorCode(error)) throw error;
			this.#warnUnsaved(error);
		}
	}

	/** What was stored. Throws if a later version wrote it. */
	load(): WantedState | undefined {
		try {
			return fs.existsSync(this.#file) ? parseState(readTextFile(this.#file, maxStateBytes)) : undefined;
		} catch (error) {
			if (!(error instanceof NewerState)) return void this.#setAside(reasonOf(error));
			this.#release();
			throw new Error(`${this.#file} ${error.message}. Upgrade vconsole, or choose another --state-dir.`, {
				cause: error,
			});
		}
	}

	/** Resolves when the state as it is now is on disk, or could not be put there. Calls in a burst share one write. */
	async save(): Promise<void> {
		this.#queued ??= this.#writing.then(async () => {
			this.#queued = undefined;
			this.#writing = this.#write();
			return this.#writing;
		});
		return this.#queued;
	}

	async close(): Promise<void> {
		await (this.#queued ?? this.#writing);
		this.#isClosed = true;
		clearTimeout(this.#retry);
		this.#release();
	}

	#takeDirectory(): void {
		fs.mkdirSync(this.directory, {recursive: true, mode: 0o700});
		const descriptor = fs.openSync(this.directory, 'r');
		if (!tryLock(descriptor)) {
			fs.closeSync(descriptor);
			throw new Error(`another node keeps its state in ${this.directory}. Stop it, or choose another --state-dir.`);
		}

		this.#lock = descriptor;
	}

	#release(): void {
		if (this.#lock !== undefined) fs.closeSync(this.#lock);
		this.#lock = undefined;
	}

	#setAside(reason: string): void {
		const aside = `${this.#file}.damaged-${new Date().toISOString().replaceAll(':', '')}`;
		try {
			fs.renameSync(this.#file, aside);
			this.warn(
				`${this.#file} is damaged (${reason}). It is kept as ${aside}, and the node starts with nothing wanted.`,
			);
		} catch (error) {
			this.#isFrozen = true;
			this.warn(
				`${this.#file} is damaged (${reason}) and cannot be moved (${reasonOf(error)}). No state is saved until you move it and restart.`,
			);
		}
	}

	async #write(): Promise<void> {
		const text = formatState(this.current());
		if (this.#isFrozen || this.#isClosed || text === this.#written) return;
		const draft = `${this.#file}.new`;
		clearTimeout(this.#retry);
		try {
			if (this.#lock === undefined) this.#takeLateDirectory();
			await fs.promises.writeFile(draft, text, {mode: 0o600, flush: true});
			await fs.promises.rename(draft, this.#file);
			// The new name is safe from a power cut only once the directory is on disk too.
			await new Promise(resolve => fs.fsync(this.#lock!, resolve));
			this.#written = text;
		} catch (error) {
			await fs.promises.rm(draft, {force: true}).catch(() => {});
			this.#warnUnsaved(error);
			this.#retry = setTimeout(() => void this.save(), retryMs).unref();
		}
	}

	/** A disk that is mounted after the start may hold state that this node has never read. */
	#takeLateDirectory(): void {
		this.#takeDirectory();
		if (fs.existsSync(this.#file)) fs.renameSync(this.#file, `${this.#file}.unread-${Date.now()}`);
	}

	#warnUnsaved(error: unknown): void {
		this.warn(
			`cannot save wanted state in ${this.directory}: ${reasonOf(error)}. Streams go on, but a restart would lose the changes.`,
		);
	}
}

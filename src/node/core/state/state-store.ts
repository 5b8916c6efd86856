import fs from 'node:fs';
import path from 'node:path';
import {errorCode, reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import {replaceFile} from '../../../base/replace-file.js';
import {readTextFile} from '../../../base/text/decoding.js';
import {tryLock} from '../../../native/lock.js';
import type {AnyTaskKind} from '../tasks.js';
import {formatState, NewerState, parseState, stateVersion, type WantedState} from './state-format.js';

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
	readonly #mutex = new Mutex();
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
	load(kinds: AnyTaskKind[]): WantedState | undefined {
		try {
			if (!fs.existsSync(this.#file)) return undefined;
			const text = readTextFile(this.#file, maxStateBytes);
			const state = parseState(text, kinds);
			this.#keepOlderVersion((JSON.parse(text) as {version: number}).version);
			return state;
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
		this.#queued ??= this.#mutex.run(async () => {
			this.#queued = undefined;
			await this.#write();
		});
		return this.#queued;
	}

	async close(): Promise<void> {
		await this.#mutex.run(async () => {});
		this.#isClosed = true;
		clearTimeout(this.#retry);
		this.#release();
	}

	/** An earlier vconsole refuses the file once it has been migrated, so a copy is the way back. */
	#keepOlderVersion(version: number): void {
		try {
			if (version < stateVersion) fs.copyFileSync(this.#file, `${this.#file}.v${version}`);
		} catch {
			// A disk that takes no copy takes no new state either, and that is reported.
		}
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
		clearTimeout(this.#retry);
		try {
			if (this.#lock === undefined) this.#takeLateDirectory();
			await replaceFile(this.#file, text, {mode: 0o600, isDurable: true, draft: 'state.json.new'});
			this.#written = text;
		} catch (error) {
			this.#warnUnsaved((error as Error).cause ?? error);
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

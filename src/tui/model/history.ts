import fs from 'node:fs';
import path from 'node:path';
import {withoutSecrets} from '../../base/text/sanitize.js';
import {stateDirectory} from '../../config/directories.js';

const maxLines = 1000;
const maxStoredLength = 2000;

/** The lines typed at the REPL, in this run and earlier ones. Without its file it lasts for the run. */
export class History {
	readonly #file = path.join(stateDirectory(), 'history');
	readonly #lines = this.#read().slice(-maxLines);
	#place = this.#lines.length;
	#draft = '';

	constructor(private readonly mayWrite: boolean) {}

	add(line: string): void {
		if (line.trim() && line !== this.#lines.at(-1)) {
			this.#lines.push(line);
			if (this.mayWrite && line.length <= maxStoredLength) this.#store(withoutSecrets(line));
		}

		this.#place = this.#lines.length;
	}

	/** The line before (-1) or after (1) the one shown. After the last comes the one that was being typed. */
	step(direction: -1 | 1, shown: string): string {
		if (this.#place === this.#lines.length) this.#draft = shown;
		this.#place = Math.max(0, Math.min(this.#lines.length, this.#place + direction));
		return this.#lines[this.#place] ?? this.#draft;
	}

	/** The lines that hold some text, in any case: newest first, and each once. */
	containing(text: string): string[] {
		const wanted = text.toLowerCase();
		return [...new Set(this.#lines.filter(line => line.toLowerCase().includes(wanted)).reverse())];
	}

	#read(): string[] {
		try {
			return fs.readFileSync(this.#file, 'utf8').split(/\r?\n/).filter(Boolean);
		} catch {
			return [];
		}
	}

	/** Appends, so that consoles which run side by side keep each other's lines. */
	#store(line: string): void {
		try {
			fs.mkdirSync(path.dirname(this.#file), {recursive: true, mode: 0o700});
			fs.appendFileSync(this.#file, `${line}\n`, {mode: 0o600});
			const stored = this.#read();
			if (stored.length > 2 * maxLines) fs.writeFileSync(this.#file, `${stored.slice(-maxLines).join('\n')}\n`);
		} catch {
			// A read-only or full disk must not stop the command.
		}
	}
}

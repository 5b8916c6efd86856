import fs from 'node:fs';
import {printable} from '../base/text/sanitize.js';
import type {NodeEvent} from '../protocol/state.js';

const repeatWindowMs = 60_000;
const maxLinesPerWindow = 1000;
const maxLogBytes = 2 ** 20;

/** Adds a line to a log file. One older file is kept. */
export function appendToLog(file: string, line: string): void {
	try {
		if ((fs.statSync(file, {throwIfNoEntry: false})?.size ?? 0) > maxLogBytes) fs.renameSync(file, `${file}.1`);
		fs.appendFileSync(file, line);
	} catch {
		// A full disk must not stop the video.
	}
}

/** Writes one line an event. Within a minute, a line that comes again is counted instead of written. */
export class EventLog {
	readonly #repeats = new Map<string, number>();
	#overflow = 0;
	#timer: NodeJS.Timeout | undefined;

	constructor(private readonly write: (line: string) => void) {}

	add({kind, text, time}: NodeEvent): void {
		const line = `${kind}: ${printable(text)}`;
		const repeats = this.#repeats.get(line);
		this.#timer ??= setTimeout(() => this.flush(), repeatWindowMs).unref();
		if (repeats !== undefined) {
			this.#repeats.set(line, repeats + 1);
		} else if (this.#repeats.size >= maxLinesPerWindow) {
			this.#overflow++;
		} else {
			this.#repeats.set(line, 0);
			this.#print(line, time);
		}
	}

	/** Writes the counts that are owed. */
	flush(): void {
		for (const [line, repeats] of this.#repeats) {
			if (repeats > 0) this.#print(`${line} (${repeats} more ${repeats === 1 ? 'time' : 'times'})`, Date.now());
		}

		if (this.#overflow > 0) this.#print(`warning: ${this.#overflow} further events were not logged`, Date.now());
		clearTimeout(this.#timer);
		this.#timer = undefined;
		this.#repeats.clear();
		this.#overflow = 0;
	}

	#print(line: string, time: number): void {
		this.write(`${new Date(time).toISOString()} ${line}\n`);
	}
}

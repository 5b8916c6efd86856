import type {Style} from '../text/line.js';

/** One command with its output, or one event. */
export type LogEntry = {
	lines: Array<{text: string; tone?: Style['tone']}>;
	/** An entry replaces the one before it if both have the same topic, so that a held key leaves one. */
	topic?: string;
};

const maxEntries = 1000;
const maxLinesPerEntry = 2000;

/** The REPL's scrollback. */
export class Log {
	readonly entries: LogEntry[] = [];
	#repeats = 1;

	constructor(private readonly changed: () => void) {}

	/** Starts an entry, and gives the function that adds lines to it. */
	begin(text: string, tone?: Style['tone'], topic?: string): (text: string, tone?: Style['tone']) => void {
		const entry: LogEntry = {lines: [{text, tone}], topic};
		if (topic && this.entries.at(-1)?.topic === topic) this.entries.pop();
		if (this.entries.push(entry) > maxEntries) this.entries.shift();
		this.changed();
		return (more, moreTone) => {
			if (entry.lines.push({text: more, tone: moreTone}) > maxLinesPerEntry) entry.lines.splice(1, 1);
			this.changed();
		};
	}

	/** Notes something that happened, with its time. Repeats are counted. */
	event(text: string, tone: Style['tone'] = 'muted'): void {
		this.#repeats = this.entries.at(-1)?.topic === text ? this.#repeats + 1 : 1;
		const time = new Date().toTimeString().slice(0, 8);
		this.begin(`${time} ${text}${this.#repeats > 1 ? ` (${this.#repeats} times)` : ''}`, tone, text);
	}
}

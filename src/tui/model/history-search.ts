import type {History} from './history.js';
import {LineEditor} from './line-editor.js';

/** A search back through the history, as Ctrl-R is in a shell. */
export class HistorySearch {
	readonly editor = new LineEditor();
	#skipped = {query: '', count: 0};

	constructor(private readonly history: History) {}

	/** The line that is found, if any. A change to the query starts again from the newest line. */
	get match(): string | undefined {
		return this.#matches[this.#place];
	}

	/** Goes to the match before (-1) or after (1) this one. */
	step(direction: -1 | 1): void {
		const place = this.#place - direction;
		if (this.#matches[place] !== undefined) this.#skipped = {query: this.editor.text, count: place};
	}

	get #matches(): string[] {
		return this.history.containing(this.editor.text);
	}

	get #place(): number {
		if (this.#skipped.query !== this.editor.text) this.#skipped = {query: this.editor.text, count: 0};
		return this.#skipped.count;
	}
}

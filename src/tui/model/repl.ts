import {complete} from '../../controller/completion.js';
import {rememberIndexes} from '../../controller/find-device.js';
import {HistorySearch} from './history-search.js';
import {History} from './history.js';
import {LineEditor} from './line-editor.js';
import type {Log} from './log.js';
import type {Runner} from './runner.js';

/** The command line of the Console pane. Lines run one after another, while the next can be typed. */
export class Repl {
	readonly editor = new LineEditor();
	/** How many rows the log is scrolled back. */
	scrolledBack = 0;
	/** The last answer, which the pane grows to show. */
	answer: string[] = [];
	/** Whether the pane has the whole screen, for reading back. */
	isReading = false;
	/** How many rows of the log are in view. */
	shownRows = 1;
	/** Set while the history is being searched. */
	search: HistorySearch | undefined;
	readonly #history: History;
	readonly #waiting: string[] = [];
	#running: AbortController | undefined;

	constructor(
		private readonly runner: Runner,
		private readonly log: Log,
		private readonly changed: () => void,
	) {
		this.#history = new History(!runner.shell.controller.config['node.read_only']);
	}

	get isBusy(): boolean {
		return this.#running !== undefined;
	}

	/** Types text. Each line of it that is complete runs. */
	type(text: string): void {
		if (!this.editor.text) this.#beginLine();
		for (const [place, line] of text.split(/\r\n|\r|\n/).entries()) {
			if (place > 0) this.submit();
			this.editor.insert(line.replace(/^\uFEFF/, ''));
		}
	}

	submit(): void {
		const line = this.editor.text;
		this.editor.text = '';
		this.scrolledBack = 0;
		this.isReading = false;
		this.#history.add(line);
		if (line.trim()) this.#waiting.push(line);
		if (!this.#running) void this.#runWaiting();
	}

	recall(direction: -1 | 1): void {
		this.editor.text = this.#history.step(direction, this.editor.text);
	}

	startSearch(): void {
		if (!this.editor.text) this.#beginLine();
		this.search = new HistorySearch(this.#history);
	}

	/** Ends the search, and puts its match on the command line. Gives whether there was a match. */
	takeMatch(): boolean {
		const match = this.search?.match;
		this.search = undefined;
		if (match !== undefined) this.editor.text = match;
		return match !== undefined;
	}

	/** Scrolls the log forth by so many rows, in the room that the pane has. */
	scroll(count: number): void {
		this.scrolledBack = Math.max(0, this.scrolledBack - count);
	}

	/** Scrolls the log back (-1) or forth (1). The pane grows as far as it can to show it. */
	page(direction: -1 | 1): void {
		if (this.isReading || this.answer.length >= this.shownRows)
			this.scroll(direction * Math.max(1, this.shownRows - 1));
		this.isReading = true;
	}

	/** Goes back to the end of the log, and to the pane's usual size. */
	shrink(): void {
		this.search = undefined;
		this.answer = [];
		this.isReading = false;
		this.scrolledBack = 0;
	}

	/** Gives up on the running command and those behind it, or else clears the line. */
	cancel(): void {
		this.#waiting.length = 0;
		if (this.#running) this.#running.abort();
		else this.editor.text = '';
	}

	/** Completes the word before the cursor as far as its candidates agree, and lists them if that adds nothing. */
	async complete(): Promise<void> {
		const typed = this.editor.before;
		const {start, candidates} = await complete(this.runner.shell, typed);
		if (this.editor.before !== typed || candidates.length === 0) return;
		const shared = candidates.reduce(sharedStart);
		if (candidates.length === 1) {
			this.editor.before = typed.slice(0, start) + shared + (/[=/]$/.test(shared) ? '' : ' ');
		} else if (shared.length > typed.length - start) {
			this.editor.before = typed.slice(0, start) + shared;
		} else {
			const listing = candidates.join('  ');
			this.log.begin(listing, 'muted', 'candidates');
			this.answer = [listing];
		}

		this.changed();
	}

	/** An index in a new line means the device that the screen shows now, even if it shifts before Enter. */
	#beginLine(): void {
		for (const session of this.runner.shell.controller.sessions) rememberIndexes(session, session.tree.devices);
	}

	async #runWaiting(): Promise<void> {
		for (let line; !this.runner.shell.hasQuit && (line = this.#waiting.shift()) !== undefined;) {
			const {signal} = (this.#running = new AbortController());
			// A request to a silent node takes its time to fail, and the prompt should not wait for that.
			const cancelled = new Promise<void>(resolve => signal.addEventListener('abort', () => resolve()));
			const outcome = await Promise.race([this.runner.runTyped(line, signal), cancelled]);
			if (outcome) this.answer = [`> ${line}`, ...(outcome.ok ? outcome.lines : [`  ${outcome.error}`])];
			this.#running = undefined;
			this.changed();
		}
	}
}

function sharedStart(a: string, b: string): string {
	let length = 0;
	while (length < a.length && a[length]!.toLowerCase() === b[length]?.toLowerCase()) length++;
	return a.slice(0, length);
}

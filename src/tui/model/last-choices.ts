import fs from 'node:fs';
import path from 'node:path';
import {Mutex} from '../../base/mutex.js';
import {replaceFile} from '../../base/replace-file.js';
import {stateDirectory} from '../../config/directories.js';
import type {Choice} from './dialogs.js';

type Entry = [topic: string, label: string, note: string];

const maxEntries = 100;

/** What was last picked in each picker, in this run or an earlier one. Without its file it lasts for the run. */
export class LastChoices {
	readonly #file = path.join(stateDirectory(), 'choices.json');
	readonly #writing = new Mutex();
	#entries = this.#read();

	/** The place of the last choice among these, or -1. The note tells apart two nodes of one name. */
	placeIn(topic: string, choices: Array<Choice<unknown>>): number {
		const [, label, note] = this.#entries.find(entry => entry[0] === topic) ?? [];
		const exact = choices.findIndex(choice => choice.label === label && choice.note === note);
		return exact >= 0 ? exact : choices.findIndex(choice => choice.label === label);
	}

	remember(topic: string, {label, note = ''}: Choice<unknown>): void {
		const others = this.#entries.filter(entry => entry[0] !== topic);
		this.#entries = [...others.slice(1 - maxEntries), [topic, label, note]];
		// A read-only or full disk must not stop the action.
		this.#writing.run(async () => this.#store()).catch(() => {});
	}

	#read(): Entry[] {
		try {
			return (JSON.parse(fs.readFileSync(this.#file, 'utf8')) as Entry[]).filter(entry => Array.isArray(entry));
		} catch {
			return [];
		}
	}

	async #store(): Promise<void> {
		await fs.promises.mkdir(path.dirname(this.#file), {recursive: true, mode: 0o700});
		await replaceFile(this.#file, JSON.stringify(this.#entries), {mode: 0o600});
	}
}

import {setImmediate as nextTurn} from 'node:timers/promises';
import type {Model} from '../model/model.js';
import type {Keystroke} from '../terminal/keyboard.js';
import {pressKey} from './dispatch.js';

/** Handles keys in order, and draws once for all that came together. Keys typed ahead of a picker reach it. */
export class KeyQueue {
	readonly #waiting: Keystroke[] = [];
	#isWorking = false;

	constructor(
		private readonly model: Model,
		private readonly draw: () => void,
	) {}

	push(keystroke: Keystroke): void {
		this.#waiting.push(keystroke);
		if (!this.#isWorking) void this.#work();
	}

	async #work(): Promise<void> {
		const {model} = this;
		this.#isWorking = true;
		for (let keystroke; (keystroke = this.#waiting.shift());) {
			const isForPicker = model.dialog?.kind === 'picker';
			// The picker hears nothing until it has been drawn, and Ink hands it its input a turn later.
			if (isForPicker) this.draw();
			pressKey(model, keystroke);
			model.changed();
			if (!isForPicker && !model.keyHold) continue;
			await model.keyHold;
			model.keyHold = undefined;
			await nextTurn();
		}

		this.#isWorking = false;
	}
}

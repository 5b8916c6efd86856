import {setImmediate as nextTurn} from 'node:timers/promises';
import type {Model} from '../model/model.js';
import type {Pointer} from '../mouse/pointer.js';
import type {Keystroke} from '../terminal/keyboard.js';
import type {MouseReport} from '../terminal/mouse.js';
import {pressKey} from './dispatch.js';

/** Handles keys and the mouse in order, and draws once for all that came together. Keys typed ahead reach a picker. */
export class InputQueue {
	readonly #waiting: Array<Keystroke | MouseReport> = [];
	#isWorking = false;

	constructor(
		private readonly model: Model,
		private readonly pointer: Pointer,
		private readonly draw: () => void,
	) {}

	push(input: Keystroke | MouseReport): void {
		this.#waiting.push(input);
		if (!this.#isWorking) void this.#work();
	}

	async #work(): Promise<void> {
		const {model} = this;
		this.#isWorking = true;
		for (let input; (input = this.#waiting.shift());) {
			const isForPicker = model.dialog?.kind === 'picker';
			// The picker hears nothing until it has been drawn, and Ink hands it its input a turn later.
			if (isForPicker && 'name' in input) this.draw();
			if ('name' in input) pressKey(model, input);
			else this.pointer.handle(input);
			model.changed();
			if (!isForPicker && !model.keyHold) continue;
			await model.keyHold;
			model.keyHold = undefined;
			await nextTurn();
		}

		this.#isWorking = false;
	}
}

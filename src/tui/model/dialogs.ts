import {clamp} from '../terminal/area.js';
import type {Line} from '../text/line.js';
import type {LineEditor} from './line-editor.js';
import {matches, type Scroll} from './list.js';

/** One thing that can be picked. */
export type Choice<T> = {label: string; note?: string; value: T};

let pickersStarted = 0;

/** A list to pick from. ink-select-input moves its cursor by rows, and is started anew for a longer jump. */
export class Picker<T = unknown> {
	readonly kind = 'picker';
	filter = '';
	/** Differs for each such start, of any picker. */
	start = pickersStarted++;
	/** The places in `shown` of the rows on the screen. */
	inView: number[] = [];

	constructor(
		readonly title: string,
		readonly choices: Array<Choice<T>>,
		public index: number,
		readonly pick: (place: number) => void,
	) {}

	/** The choices that pass the filter. */
	get shown(): Array<Choice<T>> {
		return this.choices.filter(({label, note = ''}) => matches(this.filter, label, note));
	}

	move(count: number): void {
		this.index = clamp(this.index + count, 0, this.shown.length - 1);
		this.start = pickersStarted++;
	}

	page(count: number): void {
		this.move(count * 10);
	}
}

/** Asks for a line of text. `accept` throws to keep it open, and its reason is shown. */
export type Prompt = {
	kind: 'prompt';
	title: string;
	help: string;
	problem?: string;
	editor: LineEditor;
	accept: (text: string) => void;
};

/** Asks for `y` before something is done. */
export type Question = {
	kind: 'question';
	title: string;
	text: string;
	isAboutQuitting?: boolean;
	offersDetach?: boolean;
	agree: () => Promise<void> | void;
	decline?: () => void;
};

/** Shows text that may need scrolling. */
export type Page = {kind: 'page'; title: string; linesFor: (width: number) => Line[]; scroll: Scroll};

/** A box over the panes, which takes the keys while it is open. */
export type Dialog = Picker | Prompt | Question | Page;

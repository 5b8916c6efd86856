import {maxLineLength} from '../../base/text/lines.js';
import {graphemesOf} from '../text/width.js';

/** One line of text being typed, as what lies before the cursor and after it. */
export class LineEditor {
	after = '';

	constructor(public before = '') {}

	get text(): string {
		return this.before + this.after;
	}

	set text(text: string) {
		this.before = text;
		this.after = '';
	}

	/** It keeps one character past the limit, so that a line which is too long is refused rather than cut. */
	insert(text: string): void {
		this.before += text.replaceAll(/[\t\r\n]/g, ' ').slice(0, Math.max(0, maxLineLength + 1 - this.text.length));
	}

	/** Removes text on the left of the cursor, and gives it. */
	eraseLeft(unit: Unit): string {
		const erased = {
			character: () => graphemesOf(this.before.slice(-64)).at(-1) ?? '',
			word: () => this.before.slice(this.before.trimEnd().lastIndexOf(' ') + 1),
			line: () => this.before,
		}[unit]();
		this.before = this.before.slice(0, this.before.length - erased.length);
		return erased;
	}

	/** Removes text on the right of the cursor, and gives it. */
	eraseRight(unit: Unit): string {
		const erased = {
			character: () => graphemesOf(this.after.slice(0, 64))[0] ?? '',
			word: () => /^ *[^ ]*/.exec(this.after)![0],
			line: () => this.after,
		}[unit]();
		this.after = this.after.slice(erased.length);
		return erased;
	}

	moveLeft(unit: Unit): void {
		this.after = this.eraseLeft(unit) + this.after;
	}

	moveRight(unit: Unit): void {
		this.before += this.eraseRight(unit);
	}
}

type Unit = 'character' | 'word' | 'line';

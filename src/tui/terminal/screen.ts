import {isNarrow} from '../text/width.js';
import type {Abilities} from './abilities.js';
import {contains, overlaps, type Area, type Size} from './area.js';
import {blank, changePen, plainPen, sameCell, toCells, type Cell, type Pen} from './cells.js';

/** A picture in a terminal's own graphics protocol, with the codes that draw it at the cursor and remove it. */
export type Image = {area: Area; draw: string; erase: string};

/** Rows that are painted over the text, since a picture is too slow to pass through Ink. */
export type Inset = {area: Area; rows: Cell[][]; image?: Image};

const unknown: Cell = {...plainPen, text: 'unknown'};
const moveTo = (x: number, y: number): string => `\x1B[${y + 1};${x + 1}H`;

/** Knows what the terminal shows, and writes only the cells that differ. */
export class Screen {
	#shown: Cell[][] = [];
	#text: Array<{row: string; cells: Cell[]}> = [];
	#inset: Inset | undefined;
	#cover: Area | undefined;
	#shownImage: Image | undefined;
	#nextInsetRow = 0;

	constructor(
		private readonly write: (bytes: string) => void,
		private readonly abilities: Abilities,
	) {}

	/** Starts afresh, for a terminal whose size or content is no longer known. */
	clear({width, height}: Size): void {
		this.write(`${this.#eraseImage()}\x1B[0m\x1B[2J`);
		this.#shown = Array.from({length: height}, () => Array<Cell>(width).fill(blank));
	}

	/** Shows a whole screen of text. Within `cover` it hides the inset. */
	showText(text: string, cover: Area | undefined): void {
		this.#cover = cover;
		this.#text = text
			.split('\n')
			.map((row, y) => (this.#text[y]?.row === row ? this.#text[y] : {row, cells: toCells(row, this.abilities)}));
		let bytes = this.#wantedImage() ? '' : this.#eraseImage();
		for (const y of this.#shown.keys()) {
			bytes += this.#paintRow(y, x => (this.#isInset(x, y) ? undefined : (this.#text[y]?.cells[x] ?? blank)));
		}

		if (bytes) this.write(bytes);
	}

	/** Replaces the inset. `paintInset` then shows it, and `showText` shows what an old one has uncovered. */
	setInset(inset: Inset | undefined): void {
		this.#inset = inset;
	}

	/** Paints the inset until about this many bytes are written. Gives their count: 0 if all was shown. */
	paintInset(budget: number): number {
		if (!this.#inset) return 0;
		const {area, rows} = this.#inset;
		const image = this.#wantedImage();
		const isMoved = JSON.stringify(image?.area) !== JSON.stringify(this.#shownImage?.area);
		let bytes = isMoved ? this.#eraseImage() : '';
		for (let count = 0; count < area.height && bytes.length < budget; count++) {
			const row = this.#nextInsetRow % area.height;
			const y = area.y + row;
			const wantedAt = (x: number): Cell | undefined =>
				this.#isInset(x, y) ? (rows[row]?.[x - area.x] ?? blank) : undefined;
			bytes += this.#paintRow(y, wantedAt, budget - bytes.length);
			if (bytes.length < budget) this.#nextInsetRow++;
		}

		if (image && image.draw !== this.#shownImage?.draw && bytes.length < budget) {
			bytes += moveTo(image.area.x, image.area.y) + image.draw;
			this.#shownImage = image;
		}

		if (bytes) this.write(bytes);
		return bytes.length;
	}

	#isInset(x: number, y: number): boolean {
		return contains(this.#inset?.area, x, y) && !contains(this.#cover, x, y);
	}

	#wantedImage(): Image | undefined {
		const image = this.#inset?.image;
		return image && this.#cover && overlaps(image.area, this.#cover) ? undefined : image;
	}

	#eraseImage(): string {
		if (!this.#shownImage) return '';
		const {area, erase} = this.#shownImage;
		this.#shownImage = undefined;
		// An iTerm image goes only when its cells are written again.
		for (const row of this.#shown.slice(area.y, area.y + area.height)) row.fill(unknown, area.x, area.x + area.width);
		return erase;
	}

	#paintRow(y: number, wantedAt: (x: number) => Cell | undefined, budget = Infinity): string {
		const shown = this.#shown[y] ?? [];
		let bytes = '';
		let pen: Pen = plainPen;
		let cursor = -1;
		for (let x = 0; x < shown.length && bytes.length < budget; x++) {
			const cell = wantedAt(x);
			if (!cell || sameCell(cell, shown[x]!)) continue;
			shown[x] = cell;
			if (!cell.text) continue;
			const isPlain = isNarrow(cell.text);
			// Terminals disagree on the width of emoji, so both cells are cleared first and the next is addressed anew.
			if (wantedAt(x + 1)?.text === '') bytes += `${moveTo(x, y)}${changePen(pen, cell)}  ${moveTo(x, y)}`;
			else bytes += (cursor === x ? '' : moveTo(x, y)) + changePen(pen, cell);
			bytes += cell.text;
			pen = cell;
			cursor = isPlain ? x + 1 : -1;
		}

		return bytes + (changePen(pen, plainPen) && '\x1B[m');
	}
}

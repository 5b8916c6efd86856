import {isDeepStrictEqual} from 'node:util';
import {isNarrow} from '../text/width.js';
import type {Abilities} from './abilities.js';
import {contains, overlaps, type Area, type Size} from './area.js';
import {blank, changePen, plainPen, sameCell, toCells, type Cell, type Pen} from './cells.js';

/** A picture in a terminal's own graphics protocol. */
export type Image = {
	area: Area;
	/** The codes that draw it, each with the cursor on a row of the area. Text can go out between two pieces. */
	pieces: Array<{row: number; codes: string}>;
	/** Ends a transfer whose last pieces will not come. */
	abort: string;
	erase: string;
};

/** Rows that are painted over the text, since a picture is too slow to pass through Ink. */
export type Inset = {area: Area; rows: Cell[][]; image?: Image};

const unknown: Cell = {...plainPen, text: 'unknown'};
const moveTo = (x: number, y: number): string => `\x1B[${y + 1};${x + 1}H`;

/** Knows what the terminal shows, and writes only the cells that differ. */
export class Screen {
	#shown: Cell[][] = [];
	#text: Array<{row: string; cells: Cell[]}> = [];
	/** By owner, as are the images. */
	readonly #insets = new Map<object, Inset>();
	readonly #shownImages = new Map<object, Image>();
	/** The image that is partly sent. Terminals take one at a time. */
	#sending: {owner: object; image: Image; sent: number} | undefined;
	#cover: Area | undefined;

	constructor(
		private readonly write: (bytes: string) => void,
		private readonly abilities: Abilities,
	) {}

	/** Starts afresh, for a terminal whose size or content is no longer known. */
	clear({width, height}: Size): void {
		this.write(`${[...this.#shownImages.keys()].map(owner => this.#eraseImage(owner)).join('')}\x1B[0m\x1B[2J`);
		this.#shown = Array.from({length: height}, () => Array<Cell>(width).fill(blank));
	}

	/** Shows a whole screen of text. Within `cover` it hides the insets. */
	showText(text: string, cover: Area | undefined): void {
		this.#cover = cover;
		this.#text = text
			.split('\n')
			.map((row, y) => (this.#text[y]?.row === row ? this.#text[y] : {row, cells: toCells(row, this.abilities)}));
		let bytes = this.#eraseStaleImages();
		const areas = [...this.#insets.values()].map(({area}) => area);
		for (const y of this.#shown.keys()) {
			const isInset = (x: number): boolean => areas.some(area => contains(area, x, y)) && !contains(cover, x, y);
			bytes += this.#paintRow(y, x => (isInset(x) ? undefined : (this.#text[y]?.cells[x] ?? blank)));
		}

		if (bytes) this.write(bytes);
	}

	/** Replaces an owner's inset. `paintInsets` then shows it, and `showText` shows what an old one has uncovered. */
	setInset(owner: object, inset: Inset | undefined): void {
		if (inset) this.#insets.set(owner, inset);
		else this.#insets.delete(owner);
	}

	/** Paints the insets until about this many bytes are written. Gives their count: 0 if all was shown. */
	paintInsets(budget: number): number {
		let bytes = this.#eraseStaleImages();
		const cover = this.#cover;
		for (const {area, rows} of this.#insets.values()) {
			const left = area.x;
			for (let y = area.y; y < area.y + area.height && bytes.length < budget; y++) {
				const row = rows[y - area.y];
				const wantedAt = (x: number): Cell | undefined =>
					contains(cover, x, y) ? undefined : (row?.[x - left] ?? blank);
				bytes += this.#paintRow(y, wantedAt, {from: left, to: left + area.width, budget: budget - bytes.length});
			}
		}

		for (let piece; (piece = this.#nextPiece(bytes ? budget - bytes.length : Infinity));) bytes += piece;
		if (bytes) this.write(bytes);
		return bytes.length;
	}

	/** Nothing if the next piece is larger than `room`. */
	#nextPiece(room: number): string {
		for (const owner of this.#sending ? [] : this.#insets.keys()) {
			const image = this.#wantedImage(owner);
			if (!image || image.pieces === this.#shownImages.get(owner)?.pieces) continue;
			this.#shownImages.set(owner, image);
			this.#sending = {owner, image, sent: 0};
			break;
		}

		if (!this.#sending) return '';
		const {area, pieces} = this.#sending.image;
		const {row, codes} = pieces[this.#sending.sent]!;
		if (codes.length > room) return '';
		if (++this.#sending.sent === pieces.length) this.#sending = undefined;
		return moveTo(area.x, area.y + row) + codes;
	}

	#wantedImage(owner: object): Image | undefined {
		const image = this.#insets.get(owner)?.image;
		return image && this.#cover && overlaps(image.area, this.#cover) ? undefined : image;
	}

	/** Those that have gone, moved or been covered. */
	#eraseStaleImages(): string {
		return [...this.#shownImages]
			.filter(([owner, {area}]) => !isDeepStrictEqual(area, this.#wantedImage(owner)?.area))
			.map(([owner]) => this.#eraseImage(owner))
			.join('');
	}

	#eraseImage(owner: object): string {
		const {area, erase} = this.#shownImages.get(owner)!;
		const cutShort = this.#sending;
		this.#sending = undefined;
		// An erase cannot come in the middle of any image, so that image starts again.
		if (cutShort) this.#shownImages.set(cutShort.owner, {...cutShort.image, pieces: []});
		this.#shownImages.delete(owner);
		let bytes = (cutShort?.image.abort ?? '') + erase;
		// An iTerm or sixel image goes only when its cells are written again, and tmux writes no blank over a blank.
		for (const [offset, row] of this.#shown.slice(area.y, area.y + area.height).entries()) {
			row.fill(unknown, area.x, area.x + area.width);
			bytes += `${moveTo(area.x, area.y + offset)}\x1B[${area.width}X`;
		}

		return bytes;
	}

	#paintRow(
		y: number,
		wantedAt: (x: number) => Cell | undefined,
		{from = 0, to = Infinity, budget = Infinity} = {},
	): string {
		const shown = this.#shown[y] ?? [];
		let bytes = '';
		let pen: Pen = plainPen;
		let cursor = -1;
		for (let x = from, end = Math.min(to, shown.length); x < end && bytes.length < budget; x++) {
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

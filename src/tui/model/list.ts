import {clamp} from '../terminal/area.js';

/** A row is known by its key. The cursor passes over a heading. */
export type Row = {key: string; isHeading?: boolean};

/** Whether each word of a filter is somewhere in these texts. */
export function matches(filter: string, ...texts: string[]): boolean {
	if (!filter) return true;
	const all = texts.join(' ').toLowerCase();
	return filter
		.toLowerCase()
		.split(' ')
		.every(word => all.includes(word));
}

/** Rows with a cursor that stays on its row while others come and go. */
export class List<R extends Row> {
	rows: R[] = [];
	filter = '';
	index = 0;
	/** The first row in view. */
	top = 0;
	#height = 1;
	/** While the cursor is on the row with this key, the view stays where the mouse left it. */
	#pinnedAt: string | undefined;

	get selected(): R | undefined {
		return this.rows[this.index];
	}

	update(rows: R[]): void {
		const key = this.selected?.key;
		this.rows = rows;
		if (!this.select(key)) this.move(0);
	}

	select(key: string | undefined): boolean {
		const index = this.rows.findIndex(row => row.key === key);
		if (index >= 0) this.index = index;
		return index >= 0;
	}

	move(count: number): void {
		this.index = clamp(this.index + count, 0, this.rows.length - 1);
		if (this.selected?.isHeading) this.index += count < 0 && this.index > 0 ? -1 : 1;
	}

	page(count: number): void {
		this.move(count * Math.max(1, this.#height - 1));
	}

	/** Selects a row that is in view, and leaves it under the pointer. Gives whether that worked. */
	selectInPlace(row: Row | undefined): boolean {
		if (!row || row.isHeading || !this.select(row.key)) return false;
		this.#pinnedAt = row.key;
		return true;
	}

	/** Moves the view and not the cursor, so that the keys and the preview keep their subject. */
	scroll(count: number): void {
		this.top = clamp(this.top + count, 0, this.rows.length - this.#height);
		this.#pinnedAt = this.selected?.key;
	}

	/** Has the view follow the cursor again. */
	unpin(): void {
		this.#pinnedAt = undefined;
	}

	/** Scrolls so that the cursor and its neighbours are in view, and gives the rows that are. */
	scrollInto(height: number): R[] {
		const margin = height > 2 ? 1 : 0;
		this.#height = height;
		if (this.#pinnedAt !== this.selected?.key) this.unpin();
		if (this.#pinnedAt === undefined) this.top = clamp(this.top, this.index + margin - height + 1, this.index - margin);
		this.top = clamp(this.top, 0, this.rows.length - height);
		return this.rows.slice(this.top, this.top + height);
	}
}

/** A place in text that has no cursor. */
export class Scroll {
	top = 0;
	#height = 1;

	move(count: number): void {
		this.top = clamp(this.top + count, 0, Number.MAX_SAFE_INTEGER);
	}

	page(count: number): void {
		this.move(count * Math.max(1, this.#height - 1));
	}

	scroll(count: number): void {
		this.move(count);
	}

	/** The lines that are in view. */
	through<T>(lines: T[], height: number): T[] {
		this.#height = height;
		this.top = clamp(this.top, 0, lines.length - height);
		return lines.slice(this.top, this.top + height);
	}
}

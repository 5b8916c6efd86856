import {clamp, type Point, type Size} from '../terminal/area.js';

export type Aid = 'peaking' | 'zebra';

/** How closely the preview looks, where, and what it marks. */
export class Loupe {
	/** Pixels on the screen for each of the source's. 0 shows the whole picture. */
	zoom = 0;
	/** From 0 to 1, across and down the picture. */
	centre: Point = {x: 0.5, y: 0.5};
	aid: Aid | undefined;
	#span: Size = {width: 0, height: 0};

	cycleZoom(): void {
		this.zoom = (this.zoom + 1) % 3;
	}

	cycleAid(): void {
		this.aid = this.aid === 'zebra' ? undefined : this.aid ? 'zebra' : 'peaking';
	}

	/** Says what share of the picture's width and height shows. */
	fit(span: Size): void {
		this.#span = span;
		this.move(0, 0);
	}

	/** Moves by so many times what shows, and stops at the picture's edge. */
	move(across: number, down: number, from: Point = this.centre): void {
		const moved = (centre: number, count: number, span: number): number =>
			span < 1 ? clamp(centre + count * span, span / 2, 1 - span / 2) : 0.5;
		this.centre = {x: moved(from.x, across, this.#span.width), y: moved(from.y, down, this.#span.height)};
	}
}

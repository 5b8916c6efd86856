import type {Subject} from '../model/model.js';
import {mostTiles} from '../model/wall.js';
import type {Area} from '../terminal/area.js';
import type {Terminal} from '../terminal/terminal.js';
import {Canvas} from './canvas.js';
import {LivePicture, type Stage} from './live-picture.js';
import {Pacer} from './pacer.js';
import {Preview} from './preview.js';

const tileIntervalMs = 200;
/** An image's id is also a colour from 16 to 255. Two consoles in one tmux should seldom share ids. */
const idsEach = 2 * (mostTiles + 1);
const firstImageId = 16 + (process.pid % Math.floor(240 / idsEach)) * idsEach;

/** All the pictures on the screen: the preview, or the wall's tiles. They share the link to the terminal. */
export class Pictures {
	readonly preview: Preview;
	/** By their place on the page. */
	readonly tiles: LivePicture[];
	readonly #stage: Stage;

	constructor(terminal: Terminal, changed: () => void) {
		const stage = {screen: terminal.screen, pacer: new Pacer(terminal), canvas: new Canvas(terminal.graphics), changed};
		this.#stage = stage;
		this.preview = new Preview(stage, firstImageId);
		this.tiles = Array.from(
			{length: mostTiles},
			(_, place) => new LivePicture(stage, {imageId: firstImageId + 2 * (place + 1), minIntervalMs: tileIntervalMs}),
		);
		terminal.on('graphics', () => {
			stage.canvas.close();
			stage.canvas = new Canvas(terminal.graphics);
			changed();
		});
	}

	/** Only the tiles that are given are shown or fetched. */
	showTiles(tiles: Array<{subject: Subject | undefined; area: Area}>): void {
		for (const [place, picture] of this.tiles.entries()) {
			const {subject, area} = tiles[place] ?? {};
			if (!subject || !area || area.width < 1 || area.height < 1) picture.hide();
			else picture.show(subject, area, {room: {width: area.width, height: area.height}});
		}
	}

	/** Paints what a dialog or a cleared screen has wiped. */
	repaint(): void {
		void this.#stage.pacer.flush();
	}
}

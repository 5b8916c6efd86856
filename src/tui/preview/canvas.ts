import {Mutex} from '../../base/mutex.js';
import type {Scratch} from '../../media/convert/pixels/scratch.js';
import {fastestScratch} from '../../media/convert/pixels/vector-scratch.js';
import type {Aid} from '../model/loupe.js';
import {bySide, type Point, type Size} from '../terminal/area.js';
import type {Graphics} from '../terminal/graphics.js';
import {grids} from './blocks.js';
import {mostPlaceholderRows} from './images/kitty.js';
import {ImageMaker} from './images/maker.js';

/** How a frame is shown in so many cells. With a `zoom`, that is the part around `centre`, and otherwise all of it. */
export type Look = {room: Size; zoom?: number; centre?: Point; aid?: Aid};

/** A larger image would show few frames a second even on a fast link. kitty and iTerm enlarge it to fill the pane. */
const largestImage = {width: 800, height: 600};

/** What all pictures on a terminal share: the choice of pixels for cells, working memory, and the images' thread. */
export class Canvas {
	#images: ImageMaker | undefined;
	#scratch: Scratch | undefined;
	readonly #mutex = new Mutex();

	constructor(readonly graphics: Graphics) {}

	/** The thread starts on first use. Use it early, so that it loads while a camera warms up. */
	get images(): ImageMaker | undefined {
		return this.graphics.protocol && (this.#images ??= new ImageMaker(this.graphics));
	}

	/** The square pixels that a cell spans. The loupe needs each one to show, which in text only half blocks allow. */
	cellFor({zoom}: Look): Size {
		const {protocol, glyphs, cell} = this.graphics;
		if (protocol) return cell;
		const {width} = grids[zoom ? 'blocks' : glyphs];
		return {width, height: 2 * width};
	}

	/** The cells that a picture can cover. */
	roomFor(look: Look): Size {
		const {protocol, cell, tmux} = this.graphics;
		const {room, zoom} = look;
		if (protocol === 'sixel' || (protocol && zoom))
			return bySide(side => Math.min(room[side], Math.floor(largestImage[side] / cell[side]) || 1));
		return protocol && tmux ? {...room, height: Math.min(room.height, mostPlaceholderRows)} : room;
	}

	/** The most pixels of a frame that can show. */
	pixelsFor(look: Look): Size {
		const [room, cell] = [this.roomFor(look), this.cellFor(look)];
		return bySide(side => Math.ceil(Math.min(room[side] * cell[side], largestImage[side]) / (look.zoom || 1)));
	}

	async withScratch<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
		return this.#mutex.run(async () => {
			this.#scratch ??= fastestScratch();
			this.#scratch.reset();
			return work(this.#scratch);
		});
	}

	close(): void {
		this.#images?.close();
	}
}

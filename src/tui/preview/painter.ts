import {Mutex} from '../../base/mutex.js';
import {decodePicture, type CodedPicture} from '../../media/convert/decode.js';
import {cropPicture} from '../../media/convert/pixels/crop.js';
import {lumaOf, toRgbBytes} from '../../media/convert/pixels/draw.js';
import type {Scratch} from '../../media/convert/pixels/scratch.js';
import {fastestScratch} from '../../media/convert/pixels/vector-scratch.js';
import type {Aid} from '../model/loupe.js';
import type {Point, Size} from '../terminal/area.js';
import type {Cell} from '../terminal/cells.js';
import type {Graphics} from '../terminal/graphics.js';
import {drawAid} from './aids.js';
import {Blocks, grids} from './blocks.js';
import {ImageMaker, type ImageCodes} from './images/maker.js';
import {mostPlaceholderRows, placeholdersFor} from './images/placeholders.js';
import {measure, type Measures} from './measure.js';

/** How a frame is shown in so many cells. With a `zoom`, that is the part around `centre`, and otherwise all of it. */
export type Look = {room: Size; zoom?: number; centre?: Point; aid?: Aid};

/** A frame as rows of cells, as an image, or both. `part` is the size of what shows, in the frame's pixels. */
export type Painting = {size: Size; rows: Cell[][]; image?: ImageCodes; measures: Measures; part: Size};

/** A larger image would show few frames a second even on a fast link. kitty and iTerm enlarge it to fill the pane. */
const largestImage = {width: 800, height: 600};
const middle = {x: 0.5, y: 0.5};

const times = (a: Size, b: Size): Size => ({width: a.width * b.width, height: a.height * b.height});
const bySide = (of: (side: keyof Size) => number): Size => ({width: of('width'), height: of('height')});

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
		const {protocol, cell, isInTmux} = this.graphics;
		const {room, zoom} = look;
		if (protocol === 'sixel' || (protocol && zoom))
			return bySide(side => Math.min(room[side], Math.floor(largestImage[side] / cell[side]) || 1));
		return protocol && isInTmux ? {...room, height: Math.min(room.height, mostPlaceholderRows)} : room;
	}

	/** The most pixels of a frame that can show. */
	pixelsFor(look: Look): Size {
		const pixels = times(this.roomFor(look), this.cellFor(look));
		return bySide(side => Math.ceil(Math.min(pixels[side], largestImage[side]) / (look.zoom || 1)));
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

/** Turns one source's frames into terminal pictures. */
export class Painter {
	readonly #blocks: Blocks;

	/** @param imageId From 16 to 255, and its own among the pictures on the screen. */
	constructor(
		readonly canvas: Canvas,
		private readonly imageId: number,
	) {
		this.#blocks = new Blocks(canvas.graphics);
	}

	async paint(frame: CodedPicture, look: Look): Promise<Painting> {
		const {graphics, images} = this.canvas;
		const {rgb, pixels, ...painting} = await this.canvas.withScratch(async scratch => this.#draw(frame, look, scratch));
		const {size} = painting;
		if (!images) return {...painting, rows: this.#blocks.cellsOf(rgb, size, look.zoom ? 'blocks' : graphics.glyphs)};
		const image = await images.make({rgb, pixels, cells: size, id: this.imageId});
		const rows = graphics.isInTmux && graphics.protocol === 'kitty' ? placeholdersFor(this.imageId, size) : [];
		return {...painting, rows, image};
	}

	async #draw(
		frame: CodedPicture,
		look: Look,
		scratch: Scratch,
	): Promise<Omit<Painting, 'rows'> & {rgb: Uint8Array; pixels: Size}> {
		const {canvas} = this;
		const {protocol, glyphs} = canvas.graphics;
		const {zoom = 0, centre = middle, aid} = look;
		const [room, cell] = [canvas.roomFor(look), canvas.cellFor(look)];
		let picture = await decodePicture(frame, scratch);
		const whole = picture;
		const scale = zoom || Math.min(...Object.values(bySide(side => (room[side] * cell[side]) / whole[side])));
		const round = zoom ? Math.floor : Math.round;
		const size = bySide(side => Math.min(room[side], round((whole[side] * scale) / cell[side])) || 1);
		const exact = times(size, protocol || zoom ? cell : grids[glyphs]);
		const part = zoom ? bySide(side => Math.ceil(exact[side] / zoom)) : bySide(side => whole[side]);
		if (zoom) picture = cropPicture(whole, {...centre, ...part});

		const luma = lumaOf(picture, scratch);
		const drawn = zoom || protocol === 'kitty' || protocol === 'iterm' ? part : exact;
		const rgb = toRgbBytes(picture, drawn, scratch);
		if (aid) drawAid(aid, rgb, drawn, luma, protocol ? 4 : 2);
		const measures = measure(luma.planes[0]!, luma.range);
		if (zoom) return {size, measures, part, pixels: exact, rgb: enlarge(rgb, drawn.width, zoom, exact)};
		return {size, measures, part, pixels: drawn, rgb: new Uint8Array(rgb)};
	}
}

/** Repeats each pixel, so that each stays a square of one colour. */
function enlarge(rgb: Uint8Array, width: number, zoom: number, size: Size): Uint8Array {
	const enlarged = new Uint8Array(3 * size.width * size.height);
	for (let y = 0, to = 0; y < size.height; y++) {
		for (let x = 0; x < size.width; x++) {
			const from = 3 * (Math.floor(y / zoom) * width + Math.floor(x / zoom));
			for (let channel = 0; channel < 3; channel++) enlarged[to++] = rgb[from + channel]!;
		}
	}

	return enlarged;
}

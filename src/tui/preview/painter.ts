import {decodePicture, type CodedPicture} from '../../media/convert/decode.js';
import {cropPicture} from '../../media/convert/pixels/crop.js';
import {lumaOf, toRgbBytes} from '../../media/convert/pixels/draw.js';
import type {Scratch} from '../../media/convert/pixels/scratch.js';
import {sameSize} from '../../media/size.js';
import {bySide, type Size} from '../terminal/area.js';
import type {Cell} from '../terminal/cells.js';
import {drawAid} from './aids.js';
import {Blocks, grids} from './blocks.js';
import type {Canvas, Look} from './canvas.js';
import type {ImageCodes, ImageJob} from './images/maker.js';
import {measure, type Measures} from './measure.js';

/** A frame as rows of cells, or else as an image. `part` is the size of what shows, in the frame's pixels. */
export type Painting = {size: Size; rows: Cell[][]; image?: ImageCodes; measures?: Measures; part: Size};

const middle = {x: 0.5, y: 0.5};

/** Turns one source's frames into terminal pictures. */
export class Painter {
	readonly #blocks: Blocks;
	#lastImage: {job: ImageJob; codes: ImageCodes} | undefined;

	/**
	 * @param imageId Even. It and the next are this picture's own on the screen.
	 * @param hasMeters Without, there are no measures and no aids.
	 */
	constructor(
		readonly canvas: Canvas,
		private readonly imageId: number,
		private readonly hasMeters = true,
	) {
		this.#blocks = new Blocks(canvas.graphics);
	}

	async paint(frame: CodedPicture, look: Look): Promise<Painting> {
		const {graphics, images} = this.canvas;
		const {rgb, pixels, ...painting} = await this.canvas.withScratch(async scratch => this.#draw(frame, look, scratch));
		const {size} = painting;
		if (!images) return {...painting, rows: this.#blocks.cellsOf(rgb, size, look.zoom ? 'blocks' : graphics.glyphs)};
		const last = this.#lastImage;
		// tmux drops an image while it redraws, so there even a still picture is sent again.
		const isSame = !graphics.tmux && last && sameSize(last.job.cells, size) && Buffer.compare(last.job.rgb, rgb) === 0;
		const job = {rgb, pixels, cells: size, id: last ? last.job.id ^ 1 : this.imageId};
		this.#lastImage = isSame ? last : {job, codes: await images.make(job)};
		return {...painting, rows: [], image: this.#lastImage.codes};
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
		const exact = bySide(side => size[side] * (protocol || zoom ? cell : grids[glyphs])[side]);
		const part = zoom ? bySide(side => Math.ceil(exact[side] / zoom)) : bySide(side => whole[side]);
		if (zoom) picture = cropPicture(whole, {...centre, ...part});

		const luma = this.hasMeters ? lumaOf(picture, scratch) : undefined;
		const drawn = zoom || protocol === 'kitty' || protocol === 'iterm' ? part : exact;
		const rgb = toRgbBytes(picture, drawn, scratch);
		if (aid && luma) drawAid(aid, rgb, drawn, luma, protocol ? 4 : 2);
		const measures = luma && measure(luma.planes[0]!, luma.range);
		if (zoom > 1) return {size, measures, part, pixels: exact, rgb: enlarge(rgb, drawn.width, zoom, exact)};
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

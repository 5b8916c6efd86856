import {decodePicture, type CodedPicture} from '../../media/convert/decode.js';
import {lumaOf, toRgbBytes} from '../../media/convert/pixels/draw.js';
import type {Scratch} from '../../media/convert/pixels/scratch.js';
import {fastestScratch} from '../../media/convert/pixels/vector-scratch.js';
import {convertedSize} from '../../media/rendition.js';
import type {Abilities} from '../terminal/abilities.js';
import type {Size} from '../terminal/area.js';
import type {Cell} from '../terminal/cells.js';
import {Blocks} from './blocks.js';
import {ImageMaker, mayShowImages, type ImageCodes} from './images.js';
import {measure, type Measures} from './measure.js';

/** A frame as rows of cells, or else as an image. */
export type Painting = {size: Size; rows: Cell[][]; image?: ImageCodes; measures: Measures};

/** Turns frames into terminal pictures, one at a time. */
export class Painter {
	readonly #blocks: Blocks;
	#images: ImageMaker | undefined;
	#scratch: Scratch | undefined;

	constructor(abilities: Abilities) {
		this.#blocks = new Blocks(abilities);
		this.#images = mayShowImages(abilities) ? new ImageMaker() : undefined;
	}

	/**
	 * The box that frames should fit. Blocks show far fewer pixels, but the sharpness meter needs these to judge focus by.
	 * A 1080p JPEG decodes straight to that width.
	 */
	get wantedSize(): Size {
		return this.#images ? {width: 640, height: 480} : {width: 480, height: 360};
	}

	/** Loads what a picture needs, while a camera warms up. */
	start(): void {
		this.#images?.start();
	}

	/** Fits a frame into so many cells. `imageWidth` limits a kitty or iTerm image, in pixels. */
	async paint(frame: CodedPicture, room: Size, imageWidth: number): Promise<Painting> {
		const scratch = (this.#scratch ??= fastestScratch());
		scratch.reset();
		const picture = await decodePicture(frame, scratch);
		// A cell is about twice as tall as it is wide.
		const scale = Math.min(room.width / picture.width, (2 * room.height) / picture.height);
		const size = {width: Math.round(picture.width * scale) || 1, height: Math.round((picture.height * scale) / 2) || 1};
		const {planes, range} = lumaOf(picture, scratch);
		const measures = measure(planes[0]!, range);
		if (this.#images) {
			const pixels = convertedSize(picture, {codec: 0, width: imageWidth});
			const rgb = new Uint8Array(toRgbBytes(picture, pixels, scratch));
			const image = await this.#images.make({rgb, pixels, cells: size});
			if (image) return {size, rows: [], image, measures};
			this.#images = undefined;
		}

		const rgb = toRgbBytes(picture, {width: size.width, height: 2 * size.height}, scratch);
		return {size, rows: this.#blocks.cellsOf(rgb, size), measures};
	}
}

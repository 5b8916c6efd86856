import type {Picture} from '../../../../../media/convert/pixels/picture.js';
import type {Size} from '../../../../../media/size.js';
import {rendererOf, type Gl} from '../../../../../native/gl/functions.js';
import {SquareProgram, type Vector} from '../../../../../native/gl/program.js';
import {Texture} from '../../../../../native/gl/texture.js';
import type {Rectangle} from '../../../../../native/x11/monitors.js';
import {sourcePoint, turned, type Orientation, type Point} from './layout.js';
import {fragmentShader, shadingOf, toneUniform, vertexShader, type Shading, type Tone} from './shading.js';

const asItIs = {rotation: 0, flipX: 0, flipY: 0, brightness: 0, contrast: 100, gamma: 100};

/** Chroma is drawn unblended by a software renderer, unless its texels would be wider than this many pixels. */
const coarsestPlainChroma = 3;

/** One picture on the graphics card, which can be drawn again and again. */
export class Layer {
	readonly #textures: Texture[];
	readonly #programs = new Map<string, SquareProgram>();
	readonly #isInSoftware: boolean;
	#shading: Shading | undefined;

	/** @param isSmooth Whether pixels blend when it is scaled. */
	constructor(
		private readonly gl: Gl,
		private readonly isSmooth: boolean,
	) {
		this.#isInSoftware = rendererOf(gl).isSoftware;
		this.#textures = [0, 1, 2].map(unit => new Texture(gl, unit));
	}

	load(picture: Picture): void {
		const shading = shadingOf(picture);
		for (const [index, texels] of shading.textures.entries()) this.#textures[index]!.upload(texels);
		this.#shading = shading;
	}

	draw(area: Rectangle, window: Size, look: Orientation & Tone = asItIs): void {
		const shading = this.#shading;
		if (!shading) return;
		const source = fragmentShader(shading, look);
		const program = this.#programs.get(source) ?? new SquareProgram(this.gl, vertexShader, source);
		this.#programs.set(source, program);

		const shown = turned(area, look);
		for (const [index, {extent}] of shading.textures.entries()) {
			// Blending is most of a software renderer's work.
			const scales = [shown.width / extent.width, shown.height / extent.height];
			const isPlainChroma = index > 0 && this.#isInSoftware && Math.max(...scales) <= coarsestPlainChroma;
			this.#textures[index]!.use(this.isSmooth && !isPlainChroma && scales.some(scale => scale !== 1));
		}

		const origin = placeOf([0, 0], shading, look);
		const fromOrigin = (point: Point): Vector =>
			placeOf(point, shading, look).map((value, index) => value - origin[index]!) as unknown as Vector;
		const [unitX, unitY] = [2 / window.width, -2 / window.height];
		program.draw({
			area: [area.x * unitX - 1, area.y * unitY + 1, area.width * unitX, area.height * unitY],
			origin,
			across: fromOrigin([1, 0]),
			down: fromOrigin([0, 1]),
			tone: toneUniform(look),
		});
	}
}

/** Where a point of the area lies in the first texture, and in the others. */
function placeOf(point: Point, {textures}: Shading, orientation: Orientation): Vector {
	const [x, y] = sourcePoint(point, orientation);
	const within = ({extent, width, height}: Shading['textures'][number]): Point => [
		(x * extent.width) / width,
		(y * extent.height) / height,
	];
	return [...within(textures[0]!), ...within(textures.at(-1)!)];
}

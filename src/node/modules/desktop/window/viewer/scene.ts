import type {Picture} from '../../../../../media/convert/pixels/picture.js';
import {Scratch} from '../../../../../media/convert/pixels/scratch.js';
import type {Size} from '../../../../../media/size.js';
import {GL, type Gl} from '../../../../../native/gl/functions.js';
import type {Rectangle} from '../../../../../native/x11/monitors.js';
import type {Settings} from '../controls.js';
import type {Captions} from '../window.js';
import {letterSize, staticPicture, textPicture, wrap} from './grey-pictures.js';
import {Layer} from './layer.js';
import {pictureArea} from './layout.js';

const noSignal = 'NO SIGNAL';

/** Lettering that is made anew only when it changes. */
class Label {
	readonly #layer: Layer;
	#text = '';
	#size: Size = {width: 0, height: 0};

	constructor(gl: Gl) {
		this.#layer = new Layer(gl, false);
	}

	/** Draws it with dots of `scale` pixels, at the corner that `place` gives for its size. Gives its lower edge. */
	draw(text: string, scale: number, window: Size, place: (size: Size) => [x: number, y: number]): number {
		const lines = wrap(text, window.width / scale);
		if (lines.length === 0) return 0;
		if (lines.join('\n') !== this.#text) {
			const picture = textPicture(lines);
			this.#layer.load(picture);
			this.#text = lines.join('\n');
			this.#size = picture;
		}

		const size = {width: this.#size.width * scale, height: this.#size.height * scale};
		const [x, y] = place(size).map(Math.round) as [number, number];
		this.#layer.draw({x, y, ...size}, window);
		return y + size.height;
	}
}

/** All that a window shows: the picture or static, and the lettering over it. */
export class Scene {
	/** The true size of the picture, which may have been decoded smaller. */
	pictureSize: Size | undefined;
	readonly #picture: Layer;
	readonly #static: Layer;
	readonly #labels: Record<'overlay' | 'heading' | 'reason', Label>;
	readonly #scratch = new Scratch();

	constructor(private readonly gl: Gl) {
		this.#picture = new Layer(gl, true);
		this.#static = new Layer(gl, false);
		this.#labels = {overlay: new Label(gl), heading: new Label(gl), reason: new Label(gl)};
	}

	load(picture: Picture, size: Size): void {
		this.#picture.load(picture);
		this.pictureSize = size;
	}

	draw(window: Size, settings: Settings, captions: Captions): void {
		const textScale = Math.max(1, Math.round(Math.min(window.width / 720, window.height / 400)));
		this.gl.viewport(0, 0, window.width, window.height);
		if (captions.noSignal === undefined) this.#drawPicture(window, settings);
		else this.#drawNoSignal(window, captions.noSignal, textScale);
		if (settings.overlay) this.#labels.overlay.draw(captions.overlay, textScale, window, () => [0, 0]);
	}

	#drawPicture(window: Size, settings: Settings): void {
		const area = this.pictureSize && onWholePixels(pictureArea(this.pictureSize, window, settings));
		if (!area || !covers(area, window)) this.gl.clear(GL.COLOR_BUFFER_BIT);
		if (area) this.#picture.draw(area, window, settings);
	}

	#drawNoSignal(window: Size, reason: string, textScale: number): void {
		const grain = 2 * textScale;
		const dots = {width: Math.ceil(window.width / grain), height: Math.ceil(window.height / grain)};
		this.#scratch.reset();
		this.#static.load(staticPicture(this.#scratch.take(dots.width * dots.height), dots));
		this.#static.draw({x: 0, y: 0, width: dots.width * grain, height: dots.height * grain}, window);

		const halfWide = window.width / 2 / (noSignal.length * letterSize.width);
		const scale = Math.max(1, Math.floor(Math.min(halfWide, window.height / 4 / letterSize.height)));
		const centred = ({width}: Size): number => (window.width - width) / 2;
		const {heading, reason: explanation} = this.#labels;
		const bottom = heading.draw(noSignal, scale, window, size => [centred(size), (window.height - size.height) / 2]);
		explanation.draw(reason, textScale, window, size => [centred(size), bottom + 2 * grain]);
	}
}

/** Half a pixel would blur a picture at 1:1. */
function onWholePixels({x, y, width, height}: Rectangle): Rectangle {
	return {x: Math.round(x), y: Math.round(y), width: Math.round(width), height: Math.round(height)};
}

const covers = ({x, y, width, height}: Rectangle, window: Size): boolean =>
	x <= 0 && y <= 0 && x + width >= window.width && y + height >= window.height;

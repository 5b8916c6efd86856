// From a decoded picture to textures, and the shaders that turn those into the colours on the screen.
import {levels, lumaWeights, type Picture, type Plane} from '../../../../../media/convert/pixels/picture.js';
import type {Size} from '../../../../../media/size.js';
import type {Vector} from '../../../../../native/gl/program.js';
import type {Texels} from '../../../../../native/gl/texture.js';
import type {Settings} from '../controls.js';

export type Tone = Pick<Settings, 'brightness' | 'contrast' | 'gamma'>;

/** A picture as the shaders take it. */
export type Shading = {
	/** `extent` is how many texels the picture spans, which is fewer where its last ones lie partly outside it. */
	textures: Array<Texels & {extent: Size}>;
	/** GLSL for a pixel's three components. */
	sample: string;
	/** Red, green and blue: the weight of each component, then a constant. */
	matrix: Vector[];
};

const luma = 'texture2D(texture0, place.xy).r';
const identity: Vector[] = [
	[1, 0, 0, 0],
	[0, 1, 0, 0],
	[0, 0, 1, 0],
];

/** Takes the pictures that the wire's formats decode to: packed RGB, grey, planar YUV and YUYV. */
export function shadingOf(picture: Picture): Shading {
	if (picture.kind === 'rgb') {
		const {order} = picture;
		const swizzle = [...'rgb'].map(name => 'rgba'[order.indexOf(name)]).join('');
		const textures = [{...picture, step: order.length, extent: picture}];
		return {textures, sample: `texture2D(texture0, place.xy).${swizzle}`, matrix: identity};
	}

	const spanned = (plane: Plane, side: keyof Size): number => picture[side] / Math.ceil(picture[side] / plane[side]);
	const planes = picture.planes.map(plane => ({
		...plane,
		extent: plane.extent ?? {width: spanned(plane, 'width'), height: spanned(plane, 'height')},
	}));
	const [y, u] = planes;
	const matrix = yuvMatrix(picture.matrix, picture.range);
	if (!u) return {textures: planes, sample: `vec3(${luma}, vec2(128.0 / 255.0))`, matrix};
	if (u.step === 1) {
		const sample = `vec3(${luma}, texture2D(texture1, place.zw).r, texture2D(texture2, place.zw).r)`;
		return {textures: planes, sample, matrix};
	}

	// YUYV goes up twice, in pairs of bytes for luma and in fours for chroma, so that each is filtered by itself.
	return {textures: [y!, {...u, data: y!.data}], sample: `vec3(${luma}, texture2D(texture1, place.zw).ga)`, matrix};
}

function yuvMatrix(standard: keyof typeof lumaWeights, range: keyof typeof levels): Vector[] {
	const [red, blue] = lumaWeights[standard];
	const green = 1 - red - blue;
	const level = levels[range];
	const row = (u: number, v: number): Vector => {
		const [gainY, gainU, gainV] = [255 / level.luma, (510 * u) / level.chroma, (510 * v) / level.chroma];
		return [gainY, gainU, gainV, -(gainY * level.black + (gainU + gainV) * 128) / 255];
	};

	return [row(0, 1 - red), row((-blue * (1 - blue)) / green, (-red * (1 - red)) / green), row(1 - blue, 0)];
}

/** The fragment shader's `tone`: a gain, an offset and a power. */
export function toneUniform({brightness, contrast, gamma}: Tone): Vector {
	return [contrast / 100, 0.5 - contrast / 200 + brightness / 100, 100 / gamma, 0];
}

/** `area` is the square's corner and size in clip space. `place` is a point of the first texture, then of the others. */
export const vertexShader = `#version 120
attribute vec2 corner;
uniform vec4 area, origin, across, down;
varying vec4 place;
void main() {
	place = origin + corner.x * across + corner.y * down;
	gl_Position = vec4(area.xy + corner * area.zw, 0.0, 1.0);
}`;

/** A software renderer pays for each uniform at each pixel, so the matrix is written in, and an idle step left out. */
export function fragmentShader({sample, matrix}: Shading, {brightness, contrast, gamma}: Tone): string {
	const channels = matrix.map(row => `dot(pixel, vec4(${row.map(weight => weight.toFixed(6)).join()}))`);
	return `#version 120
uniform sampler2D texture0, texture1, texture2;
uniform vec4 tone;
varying vec4 place;
void main() {
	vec4 pixel = vec4(${sample}, 1.0);
	vec3 colour = vec3(${channels.join()});
	${brightness === 0 && contrast === 100 ? '' : 'colour = clamp(colour, 0.0, 1.0) * tone.x + tone.y;'}
	${gamma === 100 ? '' : 'colour = pow(clamp(colour, 0.0, 1.0), tone.zzz);'}
	gl_FragColor = vec4(colour, 1.0);
}`;
}

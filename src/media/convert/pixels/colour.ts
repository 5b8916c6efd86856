import {channelsOf, levels, lumaWeights, type Plane, type RgbPicture, type YuvPicture} from './picture.js';

// Coefficients are whole numbers, with 16 bits after the point.
const one = 1 << 16;
const fixed = (value: number): number => Math.round(value * one) | 0;
const toByte = (value: number): number => Math.max(0, Math.min(255, (value + 0x8000) >> 16));

/** What one unit of U, and one of V, adds to red, green and blue. */
function chromaEffects(matrix: YuvPicture['matrix']): Record<'u' | 'v', [number, number, number]> {
	const [red, blue] = lumaWeights[matrix];
	const green = 1 - red - blue;
	return {
		u: [0, (-2 * blue * (1 - blue)) / green, 2 * (1 - blue)],
		v: [2 * (1 - red), (-2 * red * (1 - red)) / green, 0],
	};
}

/** The BT.601 Y, U and V of a colour, with no offsets. */
function bt601([red, green, blue]: number[]): [number, number, number] {
	const [redWeight, blueWeight] = lumaWeights.bt601;
	const luma = redWeight * red! + (1 - redWeight - blueWeight) * green! + blueWeight * blue!;
	return [luma, (blue! - luma) / (2 * (1 - blueWeight)), (red! - luma) / (2 * (1 - redWeight))];
}

/** How far to shift a luma coordinate to get the chroma one. */
const shiftOf = (luma: number, chroma: number): number => Math.ceil(Math.log2(luma / chroma));

/** Converts a colour picture into RGB of the same size. */
export function yuvToRgb(source: YuvPicture, target: RgbPicture): void {
	const [luma, u, v] = source.planes as [Plane, Plane, Plane];
	const level = levels[source.range];
	const effects = chromaEffects(source.matrix);
	const gain = (effect: number): number => fixed((effect * 255) / level.chroma);
	const [redV, greenV, greenU, blueU] = [
		gain(effects.v[0]),
		gain(effects.v[1]),
		gain(effects.u[1]),
		gain(effects.u[2]),
	];
	const brightness = Int32Array.from({length: 256}, (_, value) => fixed(((value - level.black) * 255) / level.luma));
	const [shiftX, shiftY] = [shiftOf(luma.width, u.width), shiftOf(luma.height, u.height)];
	const {data: output, order, width, height} = target;
	const [red, green, blue, step] = [order.indexOf('r'), order.indexOf('g'), order.indexOf('b'), order.length];
	const [lumaData, uData, vData, lumaStep, chromaStep] = [luma.data, u.data, v.data, luma.step, u.step];
	for (let y = 0; y < height; y++) {
		const chromaRow = (y >> shiftY) * u.stride;
		for (let x = 0, from = y * luma.stride, to = y * target.stride; x < width; x++, from += lumaStep, to += step) {
			const chromaAt = chromaRow + (x >> shiftX) * chromaStep;
			const uValue = uData[chromaAt]! - 128;
			const vValue = vData[chromaAt]! - 128;
			const base = brightness[lumaData[from]!]!;
			output[to + red] = toByte(base + Math.imul(redV, vValue));
			output[to + green] = toByte(base + Math.imul(greenU, uValue) + Math.imul(greenV, vValue));
			output[to + blue] = toByte(base + Math.imul(blueU, uValue));
		}
	}
}

/** Fills a BT.601 plane from RGB of the same size. `component` is 0 for Y, 1 for U and 2 for V. */
export function rgbToPlane(source: RgbPicture, target: Plane, component: number, range: YuvPicture['range']): void {
	const level = levels[range];
	const gain = (colour: number[]): number =>
		fixed((bt601(colour)[component]! * (component ? level.chroma : level.luma)) / 255);
	const [redGain, greenGain, blueGain] = [gain([1, 0, 0]), gain([0, 1, 0]), gain([0, 0, 1])];
	const base = fixed(component ? 128 : level.black);
	const [{data: red, step}, {data: green}, {data: blue}] = channelsOf(source) as [Plane, Plane, Plane];
	const {data: output, width, height, step: targetStep} = target;
	for (let y = 0; y < height; y++) {
		for (let x = 0, from = y * source.stride, to = y * target.stride; x < width; x++, from += step, to += targetStep) {
			output[to] = toByte(base + redGain * red[from]! + greenGain * green[from]! + blueGain * blue[from]!);
		}
	}
}

/** Turns a colour picture's samples from another matrix into BT.601, in place. */
export function changeToBt601({planes, range}: YuvPicture, matrix: YuvPicture['matrix']): void {
	const [luma, u, v] = planes as [Plane, Plane, Plane];
	const effects = chromaEffects(matrix);
	const [fromU, fromV] = [bt601(effects.u), bt601(effects.v)];
	const lumaPerChroma = levels[range].luma / levels[range].chroma;
	const [lumaU, lumaV] = [fixed(fromU[0] * lumaPerChroma), fixed(fromV[0] * lumaPerChroma)];
	const [shiftX, shiftY] = [shiftOf(luma.width, u.width), shiftOf(luma.height, u.height)];
	const [lumaData, uData, vData, lumaStep, chromaStep] = [luma.data, u.data, v.data, luma.step, u.step];
	for (let y = 0; y < luma.height; y++) {
		const chromaRow = (y >> shiftY) * u.stride;
		for (let x = 0, at = y * luma.stride; x < luma.width; x++, at += lumaStep) {
			const chromaAt = chromaRow + (x >> shiftX) * chromaStep;
			lumaData[at] = toByte(
				(lumaData[at]! << 16) + Math.imul(lumaU, uData[chromaAt]! - 128) + Math.imul(lumaV, vData[chromaAt]! - 128),
			);
		}
	}

	const [uFromU, uFromV, vFromU, vFromV] = [fixed(fromU[1]), fixed(fromV[1]), fixed(fromU[2]), fixed(fromV[2])];
	for (let y = 0; y < u.height; y++) {
		for (let x = 0, at = y * u.stride; x < u.width; x++, at += chromaStep) {
			const uValue = uData[at]! - 128;
			const vValue = vData[at]! - 128;
			uData[at] = toByte(128 * one + uFromU * uValue + uFromV * vValue);
			vData[at] = toByte(128 * one + vFromU * uValue + vFromV * vValue);
		}
	}
}

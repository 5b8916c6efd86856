import {Precision, sameLevels, type Kernels, type Levels, type Term} from './kernels.js';
import {channelsOf, levels, lumaWeights, type Plane, type RgbPicture, type YuvPicture} from './picture.js';
import {blankPlane, type Scratch} from './scratch.js';

type Range = YuvPicture['range'];
type Triple = [number, number, number];

/** The sample that stands for none of a component, and the span of the component's samples. Y is component 0. */
function scaleOf(range: Range, component: number): {zero: number; span: number} {
	const {black, luma, chroma} = levels[range];
	return component ? {zero: 128, span: chroma} : {zero: black, span: luma};
}

/** The change that takes a component from one range to another. */
export function levelsBetween(from: Range, to: Range, component: number): Levels {
	const [source, target] = [scaleOf(from, component), scaleOf(to, component)];
	return {from: source.zero, gain: Math.round((sameLevels.gain * target.span) / source.span), to: target.zero};
}

/** What one unit of Y, of U and of V adds to red, green and blue. */
function effectsIn(matrix: YuvPicture['matrix']): Triple[] {
	const [red, blue] = lumaWeights[matrix];
	const green = 1 - red - blue;
	return [
		[1, 1, 1],
		[0, (-2 * blue * (1 - blue)) / green, 2 * (1 - blue)],
		[2 * (1 - red), (-2 * red * (1 - red)) / green, 0],
	];
}

/** The BT.601 Y, U and V of a colour, with no offsets. */
function bt601([red, green, blue]: Triple): Triple {
	const [redWeight, blueWeight] = lumaWeights.bt601;
	const luma = redWeight * red + (1 - redWeight - blueWeight) * green + blueWeight * blue;
	return [luma, (blue - luma) / (2 * (1 - blueWeight)), (red - luma) / (2 * (1 - redWeight))];
}

/** A plane, and how to read its samples. */
type Component = {plane: Plane; zero: number; span: number};

const componentsOf = (picture: YuvPicture | RgbPicture): Component[] =>
	picture.kind === 'rgb'
		? channelsOf(picture).map(plane => ({plane, zero: 0, span: 255}))
		: picture.planes.map((plane, component) => ({plane, ...scaleOf(picture.range, component)}));

/** How far to shift a luma coordinate to get the chroma one. */
const shiftOf = (luma: number, chroma: number): number => Math.max(0, Math.ceil(Math.log2(luma / chroma)));

/** Fills a component with so much of each of three others, which may be subsampled. */
function mix(sources: Component[], shares: number[], target: Component, kernels: Kernels): void {
	const one = 1 << Precision.mix;
	const {width, height} = target.plane;
	const terms = sources.map(({plane, span}, place) => ({
		plane,
		gain: Math.round((one * shares[place]! * target.span) / span),
		shiftX: shiftOf(width, plane.width),
		shiftY: shiftOf(height, plane.height),
	}));
	const base = terms.reduce((sum, {gain}, place) => sum - gain * sources[place]!.zero, one * (target.zero + 0.5));
	kernels.mix(terms as [Term, Term, Term], target.plane, base);
}

/** Converts a colour picture into RGB of the same size. */
export function yuvToRgb(source: YuvPicture, target: RgbPicture, kernels: Kernels): void {
	for (const [place, channel] of componentsOf(target).entries()) {
		const shares = effectsIn(source.matrix).map(effect => effect[place]!);
		mix(componentsOf(source), shares, channel, kernels);
	}
}

const primaries: Triple[] = [
	[1, 0, 0],
	[0, 1, 0],
	[0, 0, 1],
];

/** Fills one component of a BT.601 picture, from RGB of that component's size. */
export function rgbToComponent(source: RgbPicture, target: YuvPicture, component: number, kernels: Kernels): void {
	const shares = primaries.map(colour => bt601(colour)[component]!);
	mix(componentsOf(source), shares, componentsOf(target)[component]!, kernels);
}

/** Turns a colour picture's samples from another matrix into BT.601, in place. */
export function changeToBt601(picture: YuvPicture, matrix: YuvPicture['matrix'], scratch: Scratch): void {
	const {kernels} = scratch;
	const [luma, u, v] = componentsOf(picture) as [Component, Component, Component];
	const sharesOf = (component: number): number[] => effectsIn(matrix).map(effect => bt601(effect)[component]!);
	mix([luma, u, v], sharesOf(0), luma, kernels);
	const oldU = {...u, plane: blankPlane(u.plane, scratch)};
	kernels.copy(u.plane, oldU.plane, sameLevels);
	// Luma has no share in chroma, so a plane of chroma's size stands in for it.
	mix([oldU, oldU, v], sharesOf(1), u, kernels);
	mix([oldU, oldU, v], sharesOf(2), v, kernels);
}

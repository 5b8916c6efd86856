import type {RawLayout} from '../../frame.js';
import type {Size} from '../../size.js';

/** One 8-bit component of a picture. Its sample at x, y is `data[y * stride + x * step]`. */
export type Plane = Size & {
	data: Buffer;
	stride: number;
	step: number;
	/** How many samples the picture spans, where its last ones lie partly outside it, as in a reduced JPEG. */
	extent?: Size;
};

/** Y, U and V; or Y alone for grey. U and V have one size, which says how they are subsampled. */
export type YuvPicture = Size & Pick<RawLayout, 'range' | 'matrix'> & {kind: 'yuv'; planes: Plane[]};

/** The order of a pixel's bytes in memory. `x` is alpha or padding: ignored when read, and written as 255. */
export type RgbOrder = 'rgb' | 'bgr' | 'rgbx' | 'bgrx' | 'xrgb' | 'xbgr';

/** Packed pixels. */
export type RgbPicture = Size & {kind: 'rgb'; order: RgbOrder; data: Buffer; stride: number};

/** A decoded picture. It is a view of a frame's bytes or of scratch memory, and lives no longer than they do. */
export type Picture = YuvPicture | RgbPicture;

/** The red, green and blue of packed pixels, as planes. */
export function channelsOf({data, order, width, height, stride}: RgbPicture): Plane[] {
	return [...'rgb'].map(name => ({
		data: data.subarray(order.indexOf(name)),
		width,
		height,
		stride,
		step: order.length,
	}));
}

/** The luma weights of red and blue that define each matrix. */
export const lumaWeights = {bt601: [0.299, 0.114], bt709: [0.2126, 0.0722], bt2020: [0.2627, 0.0593]} as const;

/** In each range: the luma of black, the distance from there to white, and the span of chroma. */
export const levels = {limited: {black: 16, luma: 219, chroma: 224}, full: {black: 0, luma: 255, chroma: 255}} as const;

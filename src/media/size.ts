import {Anchor, ScaleMode} from '../protocol/devices.js';

/** A picture's size in pixels. */
export type Size = {width: number; height: number};

/** A part of a picture, in its own pixels. `x` and `y` are the part's centre, from 0 to 1 across and down the picture. */
export type Crop = Size & {x: number; y: number};

/** A crop's size in a picture that may be smaller. */
export const croppedSize = (picture: Size, crop: Size = picture): Size => ({
	width: Math.min(picture.width, crop.width),
	height: Math.min(picture.height, crop.height),
});

/** The largest picture that is decoded or made. 8K video has 33 million pixels. */
export const sizeLimit = {side: 16_384, pixels: 40_000_000} as const;

/** Whether two sizes are equal. */
export const sameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

/** Throws unless a picture of this size may be decoded or made. */
export function checkSize({width, height}: Size): void {
	if (!(width > 0 && height > 0)) throw new Error('the size of the picture is unknown or zero');
	if (Math.max(width, height) > sizeLimit.side || width * height > sizeLimit.pixels) {
		const limit = `${sizeLimit.side} a side and ${sizeLimit.pixels / 1e6} megapixels`;
		throw new Error(`a picture of ${width}x${height} is over the limit of ${limit}. Use a smaller size`);
	}
}

/** Where a picture goes in a frame such as a window, which it may reach past. It is not rounded. */
export function placePicture(
	picture: Size,
	frame: Size,
	{scaleMode, anchor, zoom = 100}: {scaleMode: number; anchor: number; zoom?: number},
): Size & {x: number; y: number} {
	const stretch = [frame.width / picture.width, frame.height / picture.height] as const;
	const uniform = {[ScaleMode.fit]: Math.min(...stretch), [ScaleMode.fill]: Math.max(...stretch)}[scaleMode] ?? 1;
	const [scaleX, scaleY] = scaleMode === ScaleMode.stretch ? stretch : [uniform, uniform];
	const [width, height] = [(picture.width * scaleX * zoom) / 100, (picture.height * scaleY * zoom) / 100];
	const share = anchor === Anchor.center ? 0.5 : 0;
	return {x: (frame.width - width) * share, y: (frame.height - height) * share, width, height};
}

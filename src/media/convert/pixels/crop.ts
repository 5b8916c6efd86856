import {croppedSize, type Crop} from '../../size.js';
import type {Picture, Plane} from './picture.js';

/** A part of a picture, as a view of the same memory. The part is moved as far as it must be to lie inside. */
export function cropPicture(picture: Picture, crop: Crop): Picture {
	const {width, height} = croppedSize(picture, crop);
	const startOf = (centre: number, whole: number, part: number): number =>
		Math.max(0, Math.min(whole - part, Math.round(centre * whole - part / 2)));
	const [left, top] = [startOf(crop.x, picture.width, width), startOf(crop.y, picture.height, height)];
	if (picture.kind === 'rgb')
		return {...picture, width, height, data: picture.data.subarray(top * picture.stride + left * picture.order.length)};

	const partOf = (plane: Plane): Plane => {
		// Subsampled chroma may start a fraction of its own sample early, so that luma is exact.
		const [across, down] = [Math.ceil(picture.width / plane.width), Math.ceil(picture.height / plane.height)];
		const {data, stride, step} = plane;
		const start = Math.floor(top / down) * stride + Math.floor(left / across) * step;
		return {
			data: data.subarray(start),
			stride,
			step,
			width: Math.ceil(width / across),
			height: Math.ceil(height / down),
		};
	};

	return {...picture, width, height, planes: picture.planes.map(partOf)};
}

import {reasonOf} from '../../base/errors.js';
import type {TurboJpeg} from '../../native/turbojpeg.js';
import {jpegOrientation} from '../codecs/jpeg-metadata.js';
import {withHuffmanTables} from '../codecs/jpeg.js';
import {checkSize, sizeLimit, type Size} from '../size.js';
import {loadSharp, loadTurboJpeg} from './libraries.js';
import {draw, toRgb, toRgbBytes} from './pixels/draw.js';
import type {Picture, Plane, YuvPicture} from './pixels/picture.js';
import {blankPlane, type Scratch} from './pixels/scratch.js';

/** A picture in JPEG's colours, on planes padded as TurboJPEG wants them. */
function jpegPicture({width, height}: Size, planeSizes: Size[], scratch: Scratch): YuvPicture {
	const [luma, ...chroma] = planeSizes.map(size => blankPlane(size, scratch));
	return {kind: 'yuv', width, height, range: 'full', matrix: 'bt601', planes: [{...luma!, width, height}, ...chroma]};
}

function decodeToPlanes(turbo: TurboJpeg, jpeg: Buffer, wanted: Size, scratch: Scratch): Picture | undefined {
	const header = turbo.readHeader(jpeg);
	if (!header) return undefined;
	checkSize(header);
	// Only these reductions have fast code in libjpeg-turbo.
	const divisor = [8, 4, 2].find(by => header.width >= wanted.width * by && header.height >= wanted.height * by) ?? 1;
	const size = {width: Math.ceil(header.width / divisor), height: Math.ceil(header.height / divisor)};
	const picture = jpegPicture(size, turbo.planeSizes(size, header.subsampling), scratch);
	turbo.decompress(jpeg, picture.planes, size);
	for (const plane of picture.planes) {
		const extentOf = (side: keyof Size): number => header[side] / divisor / Math.ceil(size[side] / plane[side]);
		plane.extent = {width: extentOf('width'), height: extentOf('height')};
	}

	return picture;
}

async function decodeWithSharp(
	jpeg: Buffer,
	{width, height}: Size,
	autoOrient: boolean,
	scratch: Scratch,
): Promise<Picture> {
	const sharp = await loadSharp();
	const data = await sharp(jpeg, {failOn: 'none', limitInputPixels: sizeLimit.pixels, ignoreIcc: true, autoOrient})
		.resize(width, height, {fit: 'fill', kernel: 'linear'})
		.raw()
		.toBuffer();
	return {kind: 'rgb', order: 'rgb', data: scratch.hold(data), width, height, stride: width * 3};
}

/** Decodes a JPEG upright, at its own size, or at one nearer to `wanted`. Damage that leaves a picture is let through. */
export async function decodeJpeg(data: Buffer, wanted: Size, scratch: Scratch): Promise<Picture> {
	const parts = withHuffmanTables(data);
	const jpeg = parts.length === 1 ? data : scratch.take(parts.reduce((sum, part) => sum + part.length, 0));
	if (jpeg !== data) parts.reduce((offset, part) => offset + part.copy(jpeg, offset), 0);
	// Only sharp can turn a picture upright.
	const isTurned = jpegOrientation(jpeg) !== 1;
	const turbo = isTurned ? undefined : await loadTurboJpeg();
	try {
		return (
			(turbo && decodeToPlanes(turbo, jpeg, wanted, scratch)) ??
			(await decodeWithSharp(jpeg, wanted, isTurned, scratch))
		);
	} catch (error) {
		throw new Error(`the JPEG cannot be decoded: ${reasonOf(error).split('\n')[0]}`, {cause: error});
	}
}

/** Repeats the last column and row into the padding that an odd size has, so that it does not bleed into the edge. */
function padEdges({data, width, height, stride}: Plane): void {
	if (stride > width) for (let at = width; at < stride * height; at += stride) data[at] = data[at - 1]!;
	data.copyWithin(stride * height, stride * (height - 1), stride * height);
}

/** Encodes a picture at this size, as a baseline 4:2:0 JPEG with the standard Huffman tables. */
export async function encodeJpeg(source: Picture, size: Size, quality: number, scratch: Scratch): Promise<Buffer> {
	const turbo = await loadTurboJpeg();
	if (!turbo) {
		const sharp = await loadSharp();
		const raw = {width: size.width, height: size.height, channels: 3} as const;
		return sharp(toRgbBytes(source, size, scratch), {raw})
			.jpeg({quality, optimiseCoding: false})
			.toBuffer();
	}

	const output = scratch.take(turbo.worstCaseBytes(size));
	if (source.kind === 'rgb') return turbo.compressPacked(toRgb(source, size, source.order, scratch), quality, output);
	const chroma = {width: Math.ceil(size.width / 2), height: Math.ceil(size.height / 2)};
	const picture = jpegPicture(size, [{width: chroma.width * 2, height: chroma.height * 2}, chroma, chroma], scratch);
	draw(source, picture, scratch);
	padEdges(picture.planes[0]!);
	return turbo.compressPlanes(picture.planes, size, quality, output);
}

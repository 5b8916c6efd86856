import test from 'ava';
import fc from 'fast-check';
import sharp from 'sharp';
import {VectorScratch} from '#dist/media/convert/pixels/vector-scratch.js';
import {transcode} from '#dist/media/convert/transcode.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {formatOf} from '../rig/pictures.js';

test('a crop has the very pixels of that part of the picture, and stays inside it', async t => {
	const [side, share] = [fc.integer({min: 1, max: 70}), fc.constantFrom(0, 0.1, 0.37, 0.5, 0.93, 1)];
	const sizes = fc.record({width: side, height: side});
	const codings = fc.constantFrom('rgb', '4:2:0', '4:4:4');
	const scratch = new VectorScratch();
	const convert = async (frame, rendition) => {
		scratch.reset();
		const {data, format} = await transcode(
			frame,
			{codec: Codec.raw, pixelFormat: PixelFormat.yuv420, ...rendition},
			scratch,
		);
		return {...format, luma: Buffer.from(data.subarray(0, format.width * format.height))};
	};

	const property = fc.asyncProperty(sizes, sizes, share, share, codings, async (size, part, x, y, coding) => {
		const pixels = Buffer.from(Array.from({length: 3 * size.width * size.height}, (_, at) => at * at * 7));
		const image = sharp(pixels, {raw: {...size, channels: 3}});
		const frame =
			coding === 'rgb'
				? {data: pixels, format: {...formatOf(Codec.raw, size), pixelFormat: PixelFormat.bgr}}
				: {data: await image.jpeg({chromaSubsampling: coding}).toBuffer(), format: formatOf(Codec.mjpeg, size)};
		const whole = await convert(frame, {});
		const {width, height, luma} = await convert(frame, {crop: {...part, x, y}});
		t.deepEqual([width, height], [Math.min(size.width, part.width), Math.min(size.height, part.height)]);
		const startOf = (centre, all, some) => Math.min(Math.max(Math.round(centre * all - some / 2), 0), all - some);
		const [left, top] = [startOf(x, size.width, width), startOf(y, size.height, height)];
		const rowAt = row => whole.luma.subarray((top + row) * size.width + left).subarray(0, width);
		t.deepEqual(luma, Buffer.concat(Array.from({length: height}, (_, row) => rowAt(row))));
	});
	await fc.assert(property, {seed: 4, numRuns: 200});
});

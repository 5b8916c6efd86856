import {spawnSync} from 'node:child_process';
import fc from 'fast-check';
import sharp from 'sharp';
import {decodePicture} from '#dist/media/convert/decode.js';
import {jpegSize} from '#dist/media/codecs/jpeg.js';
import {toRgbBytes} from '#dist/media/convert/pixels/draw.js';
import {Scratch} from '#dist/media/convert/pixels/scratch.js';
import {convertFrame, encodeStill} from '#dist/media/convert/still.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {
	decodedByFfmpeg,
	difference,
	encodedGradient,
	formatOf,
	gradient,
	gradientFrame,
	withoutHuffmanTables,
} from '../rig/pictures.js';

const size = {width: 321, height: 243};
const frameOf = jpeg => new Frame(jpeg, videoTrack(formatOf(Codec.mjpeg)));
const jpegIn = (name, tables = 'default') =>
	encodedGradient(size, `-pix_fmt ${name} -q:v 2 -huffman ${tables} -f mjpeg`);
const pixelsOf = async jpeg => (await encodeStill(frameOf(jpeg), 'ppm')).subarray(-3 * size.width * size.height);
const gradientInSharp = () => sharp(gradient(size), {raw: {...size, channels: 3}});

/** Runs a module in a process of its own, with `convert()` to start converting a large JPEG. */
function runWithConverter(script) {
	const start = `
		import fs from 'node:fs';
		import {convertFrame} from '#dist/media/convert/still.js';
		import {Frame} from '#dist/media/frame.js';
		const frame = new Frame(fs.readFileSync(0), ${JSON.stringify(videoTrack(formatOf(Codec.mjpeg)))});
		const convert = () => convertFrame(frame, {codec: 0, quality: 50, width: 1500, exactSize: true});`;
	const damaged = Buffer.from(jpegIn('yuvj420p'));
	damaged.write('ffd3ffd1', damaged.length - 900, 'hex');
	const options = {input: damaged, encoding: 'utf8', timeout: 120_000};
	const {status, signal, stdout, stderr} = spawnSync(
		process.execPath,
		['--input-type=module', '-e', start + script],
		options,
	);
	return {status, signal, output: stdout + stderr};
}

/** The tests that each JPEG library must pass. `kind` is the kind of picture that it decodes to. */
export function testJpegCoder(test, kind) {
	test('the expected library does the work', async t => {
		t.is((await decodePicture(frameOf(jpegIn('yuvj420p')), new Scratch())).kind, kind);
	});

	test('each kind of JPEG decodes as in ffmpeg, whole and reduced, at an odd size', async t => {
		const jpegs = [
			...['yuvj420p', 'yuvj422p', 'yuvj444p'].map(name => jpegIn(name)),
			await gradientInSharp().toColourspace('b-w').jpeg().toBuffer(),
			await gradientInSharp().jpeg({progressive: true, quality: 95}).toBuffer(),
		];
		for (const [index, jpeg] of jpegs.entries()) {
			const expected = decodedByFfmpeg(jpeg, '-f mjpeg');
			t.true(difference(await pixelsOf(jpeg), expected) < 1.5, `JPEG ${index}`);
			for (const width of [200, 150, 70, 40]) {
				const {data, format} = await convertFrame(frameOf(jpeg), {
					codec: Codec.raw,
					pixelFormat: PixelFormat.rgba,
					width,
				});
				const reduced = sharp(expected, {raw: {...size, channels: 3}}).resize(width, format.height, {fit: 'fill'});
				t.true(difference(data, await reduced.ensureAlpha().raw().toBuffer()) < 3.5, `JPEG ${index} at ${width}`);
			}
		}
	});

	test('a JPEG with no end marker decodes', async t => {
		const jpeg = jpegIn('yuvj422p');
		t.true(difference(await pixelsOf(jpeg.subarray(0, -2)), await pixelsOf(jpeg)) < 0.1);
	});

	test('a CMYK JPEG decodes', async t => {
		t.true(
			difference(await pixelsOf(await gradientInSharp().toColourspace('cmyk').jpeg().toBuffer()), gradient(size)) < 25,
		);
	});

	test('a frame without Huffman tables does not get those of the frame before', async t => {
		const jpeg = jpegIn('yuvj422p');
		const expected = await pixelsOf(jpeg);
		await pixelsOf(jpegIn('yuvj422p', 'optimal'));
		t.deepEqual(await pixelsOf(withoutHuffmanTables(jpeg)), expected);
		t.is((await encodeStill(frameOf(withoutHuffmanTables(jpeg)), 'jpg')).length, jpeg.length);
		t.deepEqual(await encodeStill(frameOf(jpeg), 'jpg'), jpeg);
	});

	test('ffmpeg sees the right colours in what is encoded from RGB and YUV', async t => {
		for (const pixelFormat of Object.values(PixelFormat).filter(Boolean)) {
			const source = await convertFrame(gradientFrame(size), {codec: Codec.raw, pixelFormat});
			t.true(difference(decodedByFfmpeg(await encodeStill(source, 'jpg'), '-f mjpeg'), gradient(size)) < 2);
		}
	});

	test('quality and size are honoured, down to one pixel', async t => {
		const source = frameOf(jpegIn('yuvj422p'));
		const [low, high] = await Promise.all([20, 95].map(quality => convertFrame(source, {codec: 0, quality})));
		t.true(low.data.length * 2 < high.data.length);
		for (const [width, height] of [
			[160, 121],
			[1, 1],
		]) {
			const {data, format} = await convertFrame(source, {codec: 0, width});
			t.deepEqual(jpegSize(data), {width, height});
			t.like(format, {width, height});
		}

		t.deepEqual((await convertFrame(source, {codec: 0, width: 1000})).data, source.data);
	});

	test('a JPEG that is broken or claims an absurd size is refused', async t => {
		const jpeg = jpegIn('yuvj420p');
		const sizeAt = jpeg.indexOf('ffc00011', 'hex') + 5;
		await t.throwsAsync(pixelsOf(Buffer.from('hello')), {message: /not a JPEG/});
		await t.throwsAsync(pixelsOf(jpeg.subarray(0, sizeAt + 14)), {message: /JPEG cannot be decoded/});
		await t.throwsAsync(pixelsOf(jpeg.fill(0xf0, sizeAt, sizeAt + 4)), {message: /61680x61680 is over the limit/});
	});

	test('whatever is damaged in one frame, the next decodes as if it came first', async t => {
		const jpeg = jpegIn('yuvj420p', 'optimal');
		const decode = async data => toRgbBytes(await decodePicture(frameOf(data), new Scratch()), size, new Scratch());
		const expected = await decode(jpeg);
		const edits = fc.array(fc.tuple(fc.nat(jpeg.indexOf('ffda', 'hex') + 14), fc.nat(255)), {
			minLength: 1,
			maxLength: 2,
		});
		const check = async changes => {
			const damaged = Buffer.from(jpeg);
			for (const [at, value] of changes) damaged[at] = value;
			await decodePicture(frameOf(damaged), new Scratch(), {width: 8, height: 8}).catch(() => {});
			t.true(expected.equals(await decode(jpeg)));
		};

		await fc.assert(fc.asyncProperty(edits, check), {seed: 15, numRuns: 100});
	});

	test('a photo is turned as its Exif orientation says', async t => {
		const upright = ['', 'hflip', 'hflip,vflip', 'vflip', 'transpose=0', 'transpose=1', 'transpose=3', 'transpose=2'];
		for (const [index, filter] of upright.entries()) {
			const jpeg = await gradientInSharp()
				.withMetadata({orientation: index + 1})
				.jpeg({quality: 95})
				.toBuffer();
			const expected = encodedGradient(size, `-vf ${filter || 'null'} -f rawvideo`);
			t.true(difference(await pixelsOf(jpeg), expected) < 2, `orientation ${index + 1}`);
			const {format} = await convertFrame(frameOf(jpeg), {codec: 0, width: 81});
			t.is(format.height, index < 4 ? 61 : 107);
		}
	});

	test('warnings stay off the screen, libraries off the main thread, and idle workers let the process end', t => {
		const loaded = `Object.keys((await import('node:module')).createRequire('/').cache).filter(name => /sharp|koffi/.test(name))`;
		t.deepEqual(runWithConverter(`await convert(); console.log(${loaded}.length);`), {
			status: 0,
			signal: null,
			output: '0\n',
		});
	});

	test('exiting while workers start or work is clean', t => {
		for (const [before, delayMs] of [
			['', 0],
			['', 70],
			['await convert();', 5],
			['await convert();', 90],
		]) {
			const script = `${before} for (let count = 0; count < 50; count++) convert(); setTimeout(() => process.exit(7), ${delayMs});`;
			t.deepEqual(runWithConverter(script), {status: 7, signal: null, output: ''});
		}
	});
}

// The vector kernels give the very bytes of the plain ones. pixels.test.js holds the results to ffmpeg's.
import {createCipheriv} from 'node:crypto';
import fs from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import {draw} from '#dist/media/convert/pixels/draw.js';
import {plainKernels} from '#dist/media/convert/pixels/plain-kernels.js';
import {rawFormats} from '#dist/media/convert/pixels/raw-formats.js';
import {rawBytes, rawPicture} from '#dist/media/convert/pixels/raw-layouts.js';
import {Scratch} from '#dist/media/convert/pixels/scratch.js';
import {VectorScratch} from '#dist/media/convert/pixels/vector-scratch.js';
import {transcode} from '#dist/media/convert/transcode.js';
import {Codec, PixelFormat, unannouncedFormat} from '#dist/protocol/formats.js';
import {runVconsole} from '../rig/vconsole.js';

const runs = {seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_ROUNDS ?? 1500)};

/** Noise, or the noise's extremes, which make sums overflow if any does. */
function noise(length, seed) {
	const bytes = createCipheriv('aes-128-ctr', Buffer.alloc(16, seed), Buffer.alloc(16)).update(Buffer.alloc(length));
	return seed % 4 ? bytes : bytes.map(byte => (byte & 1) * 255);
}

/** Counts the plain kernels' runs until the test ends. */
function countPlainRuns(t) {
	const counter = {runs: 0};
	const originals = {...plainKernels};
	for (const [name, kernel] of Object.entries(originals))
		plainKernels[name] = (...all) => (counter.runs++, kernel(...all));
	t.teardown(() => Object.assign(plainKernels, originals));
	return counter;
}

const sizes = fc.record({width: fc.integer({min: 2, max: 90}), height: fc.integer({min: 2, max: 24})});
const layouts = fourccs =>
	fc.record({
		fourcc: fc.constantFrom(...fourccs),
		padding: fc.nat(19),
		range: fc.constantFrom('limited', 'full'),
		matrix: fc.constantFrom('bt601', 'bt709', 'bt2020'),
		seed: fc.nat(255),
	});

/** A picture of noise, with more noise on both sides of it. */
function pictureOf(size, {padding, seed, ...rest}, scratch) {
	const layout = {
		...rest,
		stride: Math.ceil((size.width + (size.width % 2)) * rawFormats.get(rest.fourcc).bytesPerPixel) + padding,
	};
	const memory = scratch.hold(noise(rawBytes(size, layout) + 2 * 70, seed));
	return {memory, picture: rawPicture(memory.subarray(70, -70), size, layout, scratch)};
}

test.serial('any layout is drawn into any other at any size to the same bytes, and no byte beside it changes', t => {
	const plain = countPlainRuns(t);
	const targets = layouts(['YU12', 'YUYV', 'NV12', 'RGB3', 'BGR3', 'AR24', 'RX24']);
	const scratches = [new VectorScratch(), new Scratch()];
	const property = fc.property(
		sizes,
		layouts(rawFormats.keys()),
		fc.option(sizes, {freq: 2}),
		targets,
		(size, from, other, to) => {
			const [fast, reference] = scratches.map(scratch => {
				scratch.reset();
				plain.runs = 0;
				const target = pictureOf(other ?? size, to, scratch);
				draw(pictureOf(size, from, scratch).picture, target.picture, scratch);
				return {bytes: target.memory, plainRuns: plain.runs};
			});
			return fast.bytes.equals(reference.bytes) && fast.plainRuns === 0 && reference.plainRuns > 0;
		},
	);
	t.notThrows(() => fc.assert(property, runs));
});

test.serial('the widest and the tallest picture shrink to a dot, and grow from one, to the same bytes', t => {
	const layout = {fourcc: 'UYVY', padding: 1, range: 'limited', matrix: 'bt709', seed: 4};
	const dot = {width: 1, height: 1};
	for (const large of [
		{width: 16_384, height: 3},
		{width: 3, height: 16_384},
	]) {
		for (const [from, to] of [
			[large, dot],
			[dot, large],
		]) {
			const [fast, reference] = [new VectorScratch(), new Scratch()].map(scratch => {
				const target = pictureOf(to, {...layout, fourcc: 'YU12'}, scratch);
				draw(pictureOf(from, layout, scratch).picture, target.picture, scratch);
				return target.memory;
			});
			t.true(fast.equals(reference));
		}
	}
});

const camera = {
	data: noise(2 * 640 * 360, 1),
	format: {
		...{...unannouncedFormat, codec: Codec.raw, width: 640, height: 360},
		layout: {fourcc: 'YUYV', stride: 1280, range: 'limited', matrix: 'bt709'},
	},
};

test.serial('every codec is converted by the vector kernels alone', async t => {
	const plain = countPlainRuns(t);
	const convert = async (frame, rendition, scratch) => {
		const {data, format} = await transcode(frame, rendition, scratch);
		return {data: Buffer.from(data), format};
	};

	let frame = camera;
	for (const rendition of [
		{codec: Codec.mjpeg},
		{codec: Codec.mjpeg, width: 200},
		{codec: Codec.qoi},
		{codec: Codec.raw, pixelFormat: PixelFormat.yuyv},
		{codec: Codec.raw, pixelFormat: PixelFormat.bgra},
		{codec: Codec.h264, width: 100},
	]) {
		const expected = await convert(frame, rendition, new Scratch());
		plain.runs = 0;
		frame = await convert(frame, rendition, new VectorScratch());
		t.deepEqual([frame.data.equals(expected.data), plain.runs], [true, 0], JSON.stringify(rendition));
	}
});

test.serial('a frame that outgrows the memory of WebAssembly is finished by the plain kernels', async t => {
	const plain = countPlainRuns(t);
	const rendition = {codec: Codec.raw, pixelFormat: PixelFormat.bgr, width: 400};
	const {data: expected} = await transcode(camera, rendition, new Scratch());
	const plainRuns = new Set();
	for (let pages = 1; pages <= 18; pages++) {
		plain.runs = 0;
		const {data} = await transcode(camera, rendition, new VectorScratch(pages * 65_536));
		t.true(data.equals(expected), `${pages} pages`);
		plainRuns.add(plain.runs);
	}

	t.true(plainRuns.has(0) && plainRuns.size > 2, [...plainRuns].join());
});

test('without WebAssembly a node still converts, and doctor says what is missing', async t => {
	const env = {NODE_OPTIONS: '--jitless'};
	const script = 'start-ingest 1 test:bars @local raw 64 36 5\nsnapshot 1 bars.ppm\n';
	const [{status, home}, without, usual] = await Promise.all([
		runVconsole(t, [], script, {env}),
		runVconsole(t, ['doctor'], '', {env}),
		runVconsole(t, ['doctor']),
	]);
	t.is(status, 0);
	t.regex(fs.readFileSync(`${home}/bars.ppm`, 'latin1'), /^P6\n64 36\n/);
	t.regex(without.stdout, /^note +vector instructions: .*does not start[^]*--jitless/m);
	t.regex(usual.stdout, /^ok +vector instructions/m);
});

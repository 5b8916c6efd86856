import test from 'ava';
import fc from 'fast-check';
import sharp from 'sharp';
import {JpegSplitter} from '#dist/media/codecs/jpeg-splitter.js';
import {completeJpeg, jpegSize, withHuffmanTables} from '#dist/media/codecs/jpeg.js';
import {gradient, segment, withoutHuffmanTables, withThumbnail} from '../rig/pictures.js';

const jpegOf = (width, height, options) =>
	sharp(gradient({width, height}), {raw: {width, height, channels: 3}})
		.jpeg({optimiseCoding: false, ...options})
		.toBuffer();

const plain = await jpegOf(64, 48);
const bare = withoutHuffmanTables(plain);
const nested = withThumbnail(bare, await jpegOf(8, 6));
const progressive = await jpegOf(33, 17, {progressive: true});
const withStrayBytes = Buffer.concat([
	plain.subarray(0, 2),
	segment(0xfe, Buffer.from('hi')),
	Buffer.from([1, 2, 0xff]),
	plain.subarray(2),
]);
const withRestarts = Buffer.concat([plain.subarray(0, -2), Buffer.from('ffd012ff0034ffffd156ffd9', 'hex')]);
const jpegs = [plain, bare, nested, progressive, withStrayBytes, withRestarts];
const seeded = {seed: 6, numRuns: 300};

const bytesOf = values => fc.array(fc.constantFrom(...values), {maxLength: 200, size: 'max'}).map(Buffer.from);
const markerSoup = bytesOf([0xff, 0xff, 0xff, 0xd8, 0xd9, 0xda, 0xc0, 0xc4, 0xe1, 0, 0, 2, 9]);
const chunkSizes = fc.array(fc.integer({min: 1, max: 900}), {minLength: 1});

function split(stream, sizes = [stream.length], limit = 1 << 20) {
	const result = {frames: [], garbage: 0};
	const splitter = new JpegSplitter(limit, {
		frame: data => result.frames.push(data),
		garbage: bytes => (result.garbage += bytes),
	});
	for (let offset = 0, turn = 0; offset < stream.length; turn++) {
		splitter.push(stream.subarray(offset, (offset += sizes[turn % sizes.length])));
	}

	return result;
}

test('padding after the end marker is trimmed without a copy', t => {
	for (const padding of ['', '000000', 'ffff', '00ff00']) {
		const padded = Buffer.concat([plain, Buffer.from(padding, 'hex')]);
		t.deepEqual(completeJpeg(padded, false), plain);
		t.is(completeJpeg(padded, false).buffer, padded.buffer);
	}
});

test('an unusable frame gets its reason', t => {
	const cut = plain.subarray(0, -20);
	t.regex(completeJpeg(Buffer.alloc(0), true), /empty/);
	t.regex(completeJpeg(Buffer.alloc(100), true), /not a JPEG/);
	t.regex(completeJpeg(cut, false), /capture\.accept_unterminated/);
	t.is(completeJpeg(cut, true), cut);
});

test('the size is that of the main picture', t => {
	for (const jpeg of [plain, nested, withStrayBytes]) t.deepEqual(jpegSize(jpeg), {width: 64, height: 48});
	t.deepEqual(jpegSize(progressive), {width: 33, height: 17});
	t.is(jpegSize(plain.subarray(0, 30)), undefined);
});

test("missing Huffman tables are added, and a thumbnail's do not count", async t => {
	t.deepEqual(withHuffmanTables(plain), [plain]);
	t.is(withHuffmanTables(nested).length, 3);
	const restored = Buffer.concat(withHuffmanTables(bare));
	t.deepEqual(await sharp(restored).raw().toBuffer(), await sharp(plain).raw().toBuffer());
});

test('inspecting any bytes ends without an error', t => {
	const inspect = soup => {
		const data = Buffer.concat([plain.subarray(0, 2), soup]);
		completeJpeg(data, false);
		jpegSize(data);
		t.true(Buffer.concat(withHuffmanTables(data)).length >= data.length);
	};

	fc.assert(fc.property(markerSoup, inspect), seeded);
});

test('the splitter gives every frame and counts the garbage, however the stream is cut up', t => {
	const pieces = fc.array(fc.tuple(bytesOf([0, 1, 0xff, 0xd9, 0xda]), fc.constantFrom(...jpegs)));
	const check = (pairs, sizes) => {
		const garbage = pairs.reduce((sum, [junk]) => sum + junk.length, 0);
		t.deepEqual(split(Buffer.concat(pairs.flat()), sizes), {frames: pairs.map(([, jpeg]) => jpeg), garbage});
	};

	fc.assert(fc.property(pieces, chunkSizes, check), seeded);
});

test('a frame cut at any byte costs no other, unless a cut header happens to fit the next one', t => {
	// A cut inside a length can claim 64 KiB, which must arrive before the claim is seen to be false.
	const following = Array.from({length: 100}, () => plain);
	const unlucky = [];
	for (let length = 1; length < plain.length; length++) {
		const {frames} = split(Buffer.concat([plain.subarray(0, length), ...following]));
		t.deepEqual(frames.at(-1), plain);
		if (frames.filter(frame => frame.equals(plain)).length < 100) unlucky.push(length);
	}

	t.true(unlucky.length < 20 && unlucky.every(length => length < plain.indexOf('ffda', 'hex') + 14), `${unlucky}`);
});

test('a frame over the limit is garbage, and one at the limit is not', t => {
	const stream = Buffer.concat([bare, plain, bare]);
	t.deepEqual(split(stream, [7], bare.length), {frames: [bare, bare], garbage: plain.length});
});

test('a frame that never ends is not held', t => {
	const endless = Buffer.concat([plain.subarray(0, -2), Buffer.alloc(3_000_000, 1)]);
	t.true(split(endless, [65_536], 100_000).garbage >= endless.length - 2);
});

test('the splitter finds its place after any bytes, and chunks make no difference', t => {
	const check = (soup, sizes) => {
		const stream = Buffer.concat([soup, plain, plain, plain, plain, plain]);
		const result = split(stream, sizes, 2000);
		t.deepEqual(result, split(stream, undefined, 2000));
		t.deepEqual(result.frames.at(-1), plain);
		t.is(Buffer.concat(result.frames).length + result.garbage, stream.length);
	};

	fc.assert(fc.property(markerSoup, chunkSizes, check), seeded);
});

test('megabytes of false starts, each claiming a long segment, are got through', t => {
	const stream = Buffer.concat([Buffer.alloc(1_400_000, 'ffd8ffe1fff000', 'hex'), Buffer.alloc(70_000), plain]);
	t.deepEqual(split(stream, [4096]).frames, [plain]);
});

import test from 'ava';
import sharp from 'sharp';
import {convertFrame} from '#dist/media/convert/still.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {Canvas} from '#dist/tui/preview/canvas.js';
import {Painter} from '#dist/tui/preview/painter.js';
import {graphicsOf} from '#dist/tui/terminal/graphics.js';
import {formatOf, frameOf} from '../rig/pictures.js';

const size = {width: 320, height: 160};
const look = {room: {width: 20, height: 5}};

/** A grey JPEG, from the level of each pixel. */
async function jpegOf(levelAt) {
	const pixels = Buffer.from(Array.from({length: 320 * 160}, (_, at) => levelAt(at % 320, Math.floor(at / 320))));
	const data = await sharp(pixels, {raw: {...size, channels: 1}})
		.jpeg({quality: 100})
		.toBuffer();
	return frameOf(data, formatOf(Codec.mjpeg, size));
}

function newPainter(VCONSOLE_PREVIEW = 'blocks') {
	return new Painter(new Canvas(graphicsOf({colours: 'true', hasUnicode: true}, {}, {VCONSOLE_PREVIEW})), 16);
}

test("the meters read the same from this machine's raw frames as from another's JPEGs", async t => {
	const jpeg = await jpegOf((x, y) => (x < 80 ? 0 : x >= 160 ? 255 : 90 + 70 * ((y >> 4) % 2)));
	const raw = await convertFrame(jpeg, {codec: Codec.raw, pixelFormat: PixelFormat.yuv420});
	const [far, near] = [await newPainter().paint(jpeg, look), await newPainter().paint(raw, look)];
	for (const {measures} of [far, near]) t.deepEqual(measures.clipped, {black: 0.25, white: 0.5});
	t.true(Math.abs(near.measures.sharpness / far.measures.sharpness - 1) < 0.01);
	for (const {rows} of [far, near])
		t.deepEqual([rows[0][0].background, rows[4][19].foreground], ['48;2;0;0;0', '38;2;255;255;255']);
});

test("sharpness is the root mean square of Sobel's gradients, over the mean", async t => {
	// Two columns, or two rows, see the edge. The border pixels have no gradient.
	const expected = pixelsOnEdge => (100 * Math.sqrt((pixelsOnEdge * 400 ** 2) / (320 * 160))) / 100;
	for (const [levelAt, pixelsOnEdge] of [
		[x => (x < 160 ? 50 : 150), 2 * 158],
		[(_, y) => (y < 80 ? 50 : 150), 2 * 318],
	]) {
		const {measures} = await newPainter().paint(await jpegOf(levelAt), look);
		t.is(measures.sharpness.toFixed(2), expected(pixelsOnEdge).toFixed(2));
	}
});

test('noise changes no cell, a slow drift does in the end, and a moving part changes only its own', async t => {
	const painter = newPainter();
	let before = (await painter.paint(await jpegOf(() => 100), look)).rows.flat();
	const changesBy = async levelAt => {
		const cells = (await painter.paint(await jpegOf(levelAt), look)).rows.flat();
		const {length} = cells.filter((cell, at) => cell !== before[at]);
		before = cells;
		return length;
	};

	t.is(await changesBy(() => 104), 0);
	t.is(await changesBy(() => 108), 100);
	t.is(await changesBy((x, y) => (x < 32 && y >= 16 && y < 32 ? 200 : 108)), 2);
});

test('quadrants and sextants follow an edge inside a cell, and a cell with none stays a half block', async t => {
	// A cell is 16 by 32 pixels. The first is bright at its top left, and the second in its right half.
	const jpeg = await jpegOf((x, y) => (y < 32 && ((x < 8 && y < 12) || (x >= 24 && x < 32)) ? 240 : 20));
	for (const [glyphs, expected] of Object.entries({quadrants: '▟▐▄', sextants: '\u{1FB3B}▐▄'})) {
		const [row] = (await newPainter(glyphs).paint(jpeg, look)).rows;
		t.is(
			row
				.slice(0, 3)
				.map(({text}) => text)
				.join(''),
			expected,
		);
		t.deepEqual([row[1].foreground, row[1].background], ['38;2;240;240;240', '48;2;20;20;20']);
	}
});

import {execFileSync} from 'node:child_process';
import fc from 'fast-check';
import {convertFrame, encodeStill} from '#dist/media/convert/still.js';
import {Frame} from '#dist/media/frame.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {
	decodedByFfmpeg,
	difference,
	encodedGradient,
	ffmpeg,
	formatOf,
	frameOf,
	gradient,
	gradientFrame,
} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';

const test = testWith('ffmpeg', 'zstd');

const size = {width: 128, height: 96};
const oddSize = {width: 127, height: 95};
const wireNames = {bgra: 'bgra', rgba: 'rgba', bgr: 'bgr24', yuv420: 'yuv420p', yuyv: 'yuyv422'};

const rawGradient = (name, at = size, options = '') => encodedGradient(at, `${options}-pix_fmt ${name} -f rawvideo`);
const rgbOf = async frame => (await encodeStill(frame, 'ppm')).subarray(-3 * frame.format.width * frame.format.height);

function cameraFrame(data, fourcc, stride, colours) {
	return frameOf(
		data,
		formatOf(Codec.raw, size, {layout: {fourcc, stride, range: 'limited', matrix: 'bt601', ...colours}}),
	);
}

/** Adds a quarter to each row, filled with a value that would show. */
function padRows(data, rowBytes) {
	const rows = Array.from({length: data.length / rowBytes}, (_, row) =>
		data.subarray(row * rowBytes, (row + 1) * rowBytes),
	);
	return Buffer.concat(rows.flatMap(row => [row, Buffer.alloc(rowBytes / 4, 255)]));
}

async function assertShows(t, frame, expected, label) {
	const errors = [
		difference(await rgbOf(frame), expected),
		difference(await rgbOf(await convertFrame(frame, {codec: 0, quality: 95})), expected),
	];
	t.true(Math.max(...errors) < 2.5, `${label} is off by ${errors}`);
}

test('every camera layout, with padded rows, gives the colours that ffmpeg put in', async t => {
	const layouts = {
		...{yuyv422: 'YUYV', uyvy422: 'UYVY', yvyu422: 'YVYU', nv12: 'NV12', nv21: 'NV21', rgb24: 'RGB3', bgr24: 'BGR3'},
		...{argb: 'RGB4 BA24 BX24', bgra: 'BGR4 AR24 XR24', rgba: 'AB24 XB24', abgr: 'RA24 RX24'},
	};
	for (const [name, fourccs] of Object.entries(layouts)) {
		const data = rawGradient(name);
		const rowBytes = name.startsWith('nv') ? size.width : data.length / size.height;
		for (const fourcc of fourccs.split(' ')) {
			await assertShows(t, cameraFrame(padRows(data, rowBytes), fourcc, rowBytes * 1.25), gradient(size), fourcc);
		}
	}

	for (const [fourcc, options] of Object.entries({YU12: '', YV12: '-vf format=yuv420p,swapuv '})) {
		const [data, lumaBytes] = [rawGradient('yuv420p', size, options), size.width * size.height];
		const padded = Buffer.concat([padRows(data.subarray(0, lumaBytes), 128), padRows(data.subarray(lumaBytes), 64)]);
		await assertShows(t, cameraFrame(padded, fourcc, 160), gradient(size), fourcc);
	}
});

test('grey, RGB565 and Bayer look as they do to ffmpeg', async t => {
	const inputOf = name => `-f rawvideo -pix_fmt ${name} -s 128x96`;
	for (const [fourcc, name] of Object.entries({GREY: 'gray', Y16: 'gray16le', RGBP: 'rgb565le'})) {
		const data = rawGradient(name, size, '-sws_dither none -sws_flags neighbor ');
		const rowBytes = data.length / size.height;
		const frame = cameraFrame(padRows(data, rowBytes), fourcc, rowBytes * 1.25, {range: 'full'});
		t.true(difference(await rgbOf(frame), decodedByFfmpeg(data, inputOf(name))) < 1, fourcc);
	}

	const colours = gradient(size);
	for (const [fourcc, pattern] of Object.entries({BA81: 'bggr', GBRG: 'gbrg', GRBG: 'grbg', RGGB: 'rggb'})) {
		const channelAt = index => 'rgb'.indexOf(pattern[((index >> 7) & 1) * 2 + (index & 1)]);
		const data = Buffer.from(Array.from({length: 128 * 96}, (_, index) => colours[index * 3 + channelAt(index)]));
		await assertShows(
			t,
			cameraFrame(padRows(data, 128), fourcc, 160),
			decodedByFfmpeg(data, inputOf(`bayer_${pattern}8`)),
			fourcc,
		);
	}
});

test('range and matrix are honoured', async t => {
	for (const matrix of ['bt601', 'bt709', 'bt2020']) {
		for (const range of ['limited', 'full']) {
			const data = rawGradient('yuyv422', size, `-vf scale=out_color_matrix=${matrix}:out_range=${range} `);
			const frame = cameraFrame(data, 'YUYV', 256, {range, matrix});
			await assertShows(t, frame, gradient(size), `${matrix} ${range}`);
			await assertShows(
				t,
				await convertFrame(frame, {codec: Codec.raw}),
				gradient(size),
				`${matrix} ${range} on the wire`,
			);
		}
	}
});

test('the wire pixel formats are read and written as ffmpeg does, at an odd size', async t => {
	for (const [name, ffmpegName] of Object.entries(wireNames)) {
		const pixelFormat = PixelFormat[name];
		const theirs = frameOf(rawGradient(ffmpegName, oddSize), formatOf(Codec.raw, oddSize, {pixelFormat}));
		await assertShows(t, theirs, gradient(oddSize), name);
		const ours = await convertFrame(gradientFrame(oddSize), {codec: Codec.raw, pixelFormat});
		const seen = decodedByFfmpeg(ours.data, `-f rawvideo -pix_fmt ${ffmpegName} -s 127x95`);
		t.true(difference(seen, gradient(oddSize)) < 2, name);
	}
});

test('any wire format converts to any other, smaller or larger', async t => {
	for (const from of Object.keys(wireNames)) {
		const source = await convertFrame(gradientFrame(size), {codec: Codec.zstd, pixelFormat: PixelFormat[from]});
		for (const to of Object.keys(wireNames)) {
			for (const target of [size, {width: 90, height: 71}, {width: 301, height: 110}]) {
				const frame = await convertFrame(source, {
					codec: Codec.raw,
					pixelFormat: PixelFormat[to],
					...target,
					exactSize: true,
				});
				t.true(difference(await rgbOf(frame), gradient(target)) < 2.5, `${from} to ${to} at ${target.width}`);
			}
		}
	}
});

test('shrinking averages fine detail instead of picking from it', async t => {
	const stripes = frameOf(Buffer.alloc(128 * 96 * 3, '000000ffffff', 'hex'), gradientFrame(size).format);
	const {data} = await convertFrame(stripes, {codec: Codec.raw, width: 13});
	t.true(data.every(value => Math.abs(value - 128) < 16));
});

test('QOI is lossless to and from ffmpeg', async t => {
	for (const source of ['testsrc2=s=128x96', 'mandelbrot=s=128x96', 'color=black:s=128x96']) {
		const picture = `-f lavfi -i ${source} -frames 1 -vf format=rgb24`;
		const pixels = ffmpeg(`${picture} -f rawvideo -`);
		const theirs = frameOf(
			ffmpeg(`${picture},format=rgba,geq=r=r(X\\,Y):g=g(X\\,Y):b=b(X\\,Y):a=X/9:i=n -c:v qoi -f image2pipe -`),
			formatOf(Codec.qoi, size),
		);
		t.deepEqual(await rgbOf(theirs), decodedByFfmpeg(theirs.data, '-f qoi_pipe'));
		const ours = await convertFrame(cameraFrame(pixels, 'RGB3', 384), {codec: Codec.qoi});
		t.deepEqual(decodedByFfmpeg(ours.data, '-f qoi_pipe'), pixels);
	}
});

test('ZSTD is lossless to and from the zstd program', async t => {
	const frame = gradientFrame(size);
	const packed = await convertFrame(frame, {codec: Codec.zstd});
	t.deepEqual(execFileSync('zstd', ['-d'], {input: packed.data}), frame.data);
	const theirs = frameOf(execFileSync('zstd', [], {input: frame.data}), packed.format);
	t.deepEqual((await convertFrame(theirs, {codec: Codec.raw})).data, frame.data);
});

test('a PNG still holds the very pixels', async t => {
	t.deepEqual(decodedByFfmpeg(await encodeStill(gradientFrame(oddSize), 'png'), '-f png_pipe'), gradient(oddSize));
});

test('absurd sizes and wrong lengths are refused', async t => {
	const {data, format} = gradientFrame(size);
	const qoi = (await convertFrame(gradientFrame(size), {codec: Codec.qoi})).data;
	const claiming = side => Buffer.concat([qoi.subarray(0, 4), Buffer.alloc(8, side, 'hex'), qoi.subarray(12)]);
	const bomb = execFileSync('sh', ['-c', 'head -c 200000000 /dev/zero | zstd -1']);
	for (const [frame, message] of [
		[frameOf(data, {...format, width: 60_000, height: 60_000}), /60000x60000 is over the limit/],
		[frameOf(data, {...format, width: 0, height: 0}), /size of the picture is unknown/],
		[frameOf(data.subarray(1), format), /has 36863 bytes of pixels, but 128x96 RAW BGR needs 36864/],
		[frameOf(data, {...format, pixelFormat: 77}), /pixel format 77 cannot be converted/],
		[frameOf(data, {...format, codec: 77}), /cannot be decoded/],
		[cameraFrame(data, 'YUYV', 100), /rows of 100 bytes cannot hold 128 pixels/],
		[cameraFrame(data, 'AR24', 512), /needs 49152/],
		[frameOf(bomb, {...format, codec: Codec.zstd}), /does not unpack to the 36864 bytes/],
		[frameOf(claiming('7fffffff'), formatOf(Codec.qoi)), /over the limit/],
		[frameOf(claiming('00001000'), formatOf(Codec.qoi)), /cut short/],
		[frameOf(qoi.subarray(0, -100), formatOf(Codec.qoi)), /cut short/],
	]) {
		await t.throwsAsync(convertFrame(frame, {codec: Codec.mjpeg}), {message});
	}

	const enlarged = convertFrame(gradientFrame(size), {codec: 0, width: 60_000, exactSize: true});
	await t.throwsAsync(enlarged, {message: /over the limit/});
});

test('a damaged frame gives a picture or a reason', async t => {
	const encode = codec => convertFrame(gradientFrame({width: 40, height: 30}), {codec});
	const frames = await Promise.all([Codec.mjpeg, Codec.qoi, Codec.zstd].map(encode));
	const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), {minLength: 1});
	const check = async (frame, edits) => {
		const data = Buffer.from(frame.data);
		for (const [at, value] of edits) data[at % data.length] = value;
		const result = await convertFrame(frameOf(data, frame.format), {codec: Codec.raw, width: 20}).catch(error => error);
		t.true(result instanceof Frame || /JPEG|QOI|ZSTD|limit|size|bytes/.test(result.message), result.message);
	};

	await fc.assert(fc.asyncProperty(fc.constantFrom(...frames), changes, check), {seed: 8, numRuns: 400});
});

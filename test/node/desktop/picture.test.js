import sharp from 'sharp';
import {Zstd} from '#dist/native/zstd.js';
import {glyphs} from '#dist/media/convert/pixels/lettering.js';
import {withoutHuffmanTables} from '../../rig/pictures.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {card, cardJpeg, encodeCard, flawIn, recoloured, sees, startDesktop} from './viewing.js';

const test = testWith('xvfb', 'libglfw3', 'libxrandr2', 'libgl1', 'libgl1-mesa-dri', 'libturbojpeg0', 'ffmpeg');

const window = [20, 30, 240, 240];
const inverse = recoloured(card, colour => colour.map(value => 255 - value));
const lumaOf = ([red, green, blue]) => Array(3).fill(0.299 * red + 0.587 * green + 0.114 * blue);

test('scale modes, anchors, zoom and pan put the picture where they say', async t => {
	const {x, open, set, sender} = await startDesktop(t);
	await open(1, window);
	await sender(1, cardJpeg());
	for (const [controls, area] of [
		[{}, [0, 60, 240, 120]],
		[{anchor: 'topleft'}, [0, 0, 240, 120]],
		[{scale_mode: 'fill'}, [0, 0, 480, 240]],
		[{scale_mode: '1:1'}, [0, 0, 160, 80]],
		[{scale_mode: 'stretch'}, [0, 0, 240, 240]],
		[{anchor: 'center', scale_mode: '1:1'}, [40, 80, 160, 80]],
		[{scale_mode: 'stretch'}, [0, 0, 240, 240]],
		[{scale_mode: 'fill'}, [-120, 0, 480, 240]],
		[{scale_mode: 'fit', zoom: 50}, [60, 90, 120, 60]],
		[{zoom: 150}, [-60, 30, 360, 180]],
		[{pan_x: 2500, pan_y: -1000}, [-150, 48, 360, 180]],
		[{anchor: 'topleft'}, [-90, 18, 360, 180]],
	]) {
		await set(1, controls);
		await sees(t, x, JSON.stringify(controls), {window, area});
	}
});

test('rotation, flips, brightness, contrast and gamma change the picture', async t => {
	const {x, shell, open, set, sender} = await startDesktop(t);
	await open(1, window);
	await sender(1, cardJpeg());
	const [[a, b, c, d], [e, f, g, h]] = card;
	const [upright, lying] = [
		[60, 0, 120, 240],
		[0, 60, 240, 120],
	];
	const toned = change =>
		recoloured(card, colour => colour.map(value => 255 * Math.min(1, Math.max(0, change(value / 255)))));
	// prettier-ignore
	const cases = [
		[{rotation: 'right'}, upright, [[e, a], [f, b], [g, c], [h, d]]],
		[{rotation: 'right', horizontal_flip: 'on'}, upright, [[a, e], [b, f], [c, g], [d, h]]],
		[{rotation: 'left'}, upright, [[d, h], [c, g], [b, f], [a, e]]],
		[{rotation: 'half turn'}, lying, [[h, g, f, e], [d, c, b, a]]],
		[{horizontal_flip: 'on'}, lying, [[d, c, b, a], [h, g, f, e]]],
		[{vertical_flip: 'on'}, lying, [[e, f, g, h], [a, b, c, d]]],
		[{brightness: 20}, lying, toned(value => value + 0.2)],
		[{contrast: 50}, lying, toned(value => (value - 0.5) / 2 + 0.5)],
		[{gamma: 200}, lying, toned(Math.sqrt)],
	];
	for (const [controls, area, cells] of cases) {
		await shell.run('reset-controls display:1');
		await set(1, {overlay: 'off', ...controls});
		await sees(t, x, JSON.stringify(controls), {window, area, cells});
	}
});

for (const [decoder, env] of Object.entries({libturbojpeg: {}, sharp: {VCONSOLE_NO_TURBOJPEG: '1'}})) {
	test(`${decoder} shows each kind of JPEG, as sizes change in mid-stream`, async t => {
		const {x, open, set, sender} = await startDesktop(t, {env});
		await open(1, window);
		await set(1, {scale_mode: '1:1', anchor: 'topleft'});
		const {repeat} = await sender(1);
		for (const [pixelFormat, width, height] of [
			['yuvj420p', 160, 80],
			['yuvj422p', 192, 96],
			['yuvj444p', 128, 64],
			['yuvj420p', 161, 83],
			['yuvj422p', 203, 101],
		]) {
			const options = `-pix_fmt ${pixelFormat} -q:v 1 -huffman default -f mjpeg`;
			repeat(withoutHuffmanTables(encodeCard(options, {width, height})));
			await sees(t, x, `${pixelFormat} ${width}x${height}`, {window, area: [0, 0, width, height], within: 14});
		}

		// ffmpeg gives even a grey JPEG three components.
		const cells = recoloured(card, lumaOf);
		repeat(await sharp(cardJpeg({cells})).toColourspace('b-w').jpeg({quality: 98}).toBuffer());
		await sees(t, x, 'grey', {window, area: [0, 0, 160, 80], cells});

		await set(1, {scale_mode: 'fit'});
		repeat(encodeCard('-pix_fmt yuvj420p -q:v 1 -f mjpeg', {width: 1002, height: 501}));
		await sees(t, x, 'a JPEG that is decoded at a quarter of its size', {window, area: [0, 0, 240, 120]});
	});
}

test('raw frames in five pixel formats, ZSTD, QOI and H.264 are shown', async t => {
	const {x, open, set, sender} = await startDesktop(t);
	await open(1, window);
	await set(1, {scale_mode: '1:1', anchor: 'topleft'});
	const {announce, repeat} = await sender(1);
	const zstd = new Zstd();
	const raw = ['bgra', 'rgba', 'bgr24', 'yuv420p', 'yuyv422'].map((name, index) => [
		8,
		index + 1,
		`-pix_fmt ${name} -f rawvideo`,
	]);
	const cases = [
		...[...raw, [9, 4, raw[3][2]], [7, 0, '-c:v qoi -f image2pipe']].flatMap(each => [
			[...each, 160, 80],
			[...each, 171, 93],
		]),
		[2, 0, '-pix_fmt yuv420p -c:v libx264 -qp 1 -f h264', 160, 80],
	];
	for (const [index, [codec, pixelFormat, options, width, height]] of cases.entries()) {
		const cells = index % 2 ? inverse : card;
		const data = encodeCard(options, {width, height, cells});
		await announce(codec, pixelFormat, width, height);
		repeat(codec === 9 ? zstd.compress(data, Buffer.alloc(zstd.worstCaseBytes(data.length))) : data);
		await sees(t, x, `${codec} ${options} ${width}x${height}`, {window, area: [0, 0, width, height], cells});
	}
});

/** Whether the top of the window is grey dots of every brightness, and its middle white letters on black. */
function showsNoSignal({at}) {
	const row = y => Array.from({length: window[2]}, (_, x) => at(window[0] + x, window[1] + y));
	const dots = row(40);
	const middle = row(120)
		.slice(70, 170)
		.map(([red]) => red);
	const isStatic = dots.every(([red, green]) => red === green) && new Set(dots.map(([red]) => red)).size > 50;
	return (
		isStatic && middle.every(value => value % 255 === 0) && middle.includes(0) && middle.includes(255) && String(dots)
	);
}

test('NO SIGNAL comes with moving static when frames stop or are all bad, and goes with the next good one', async t => {
	const {x, open, flow, sender} = await startDesktop(t);
	const picture = {window, area: [0, 60, 240, 120]};
	await open(1, window);
	const first = await until('static', () => showsNoSignal(x.screenshot()));
	await until('other static', () => ![false, first].includes(showsNoSignal(x.screenshot())));

	const good = cardJpeg();
	const huge = Buffer.from(good);
	huge.fill(0xfe, huge.indexOf('ffc0', 'hex') + 5, huge.indexOf('ffc0', 'hex') + 9);
	const bad = [Buffer.from('not a picture'), good.subarray(0, 100), Buffer.alloc(0), huge];
	const {repeat} = await sender(1, ...bad.flatMap(frame => [good, good, frame]));
	await sees(t, x, 'the good frames', picture);
	// This outlasts the second after which static would come.
	const {drops} = await flow(1);
	const flaws = new Set();
	await flow(1, each => flaws.add(flawIn(x.screenshot(), picture)) && each.drops > drops + 12);
	t.deepEqual([...flaws], [undefined]);

	repeat(huge);
	t.regex((await flow(1, ({state}) => state === 'waiting')).reason, /65278x65278 is over the limit/);
	await until('static for bad frames', () => showsNoSignal(x.screenshot()));
	repeat(good);
	await sees(t, x, 'the picture again', picture);
	repeat();
	await until('static for no frames', () => showsNoSignal(x.screenshot()));
});

test('the overlay spells out the stream, its size and its rates', async t => {
	const {x, shell, sender} = await startDesktop(t);
	await shell.run('start-display 7 0 0 400 200');
	await sender(7, cardJpeg());
	function read() {
		const {at} = x.screenshot();
		const dots = (column, y) =>
			[0, 1, 2, 3, 4].map(dx => (at(3 + column * 6 + dx, 3 + y)[1] === 255 ? '#' : '.')).join('');
		const letter = column => [0, 1, 2, 3, 4, 5, 6].map(y => dots(column, y)).join(' ');
		return Array.from(
			{length: 60},
			(_, column) => Object.keys(glyphs).find(key => glyphs[key] === letter(column)) ?? ' ',
		).join('');
	}

	await until(read, () => /^STREAM 7 {2}160x80 MJPEG {2}[1-9]\d?\.\d FPS {2}\d\.\d MBPS/.test(read()));
	t.pass();
});

test('a window goes on after a JPEG with a damaged header', async t => {
	const {x, open, flow, sender} = await startDesktop(t);
	await open(1, window);
	const damaged = cardJpeg();
	damaged[damaged.indexOf('ffdb', 'hex') + 4] = 0x0f;
	const {repeat} = await sender(1, damaged);
	await flow(1, ({reason}) => reason.includes('cannot be decoded'));
	repeat(cardJpeg(), damaged);
	await sees(t, x, 'the card', {window, area: [0, 60, 240, 120]});
});

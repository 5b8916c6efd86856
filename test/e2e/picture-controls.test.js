// The picture controls, judged by what ffmpeg's own filters make of the same picture.
import fs from 'node:fs';
import path from 'node:path';
import {decodedByFfmpeg, difference, encodedGradient, ffmpeg, gradient} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {connectTyped, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';

const test = testWith('ffmpeg', 'gcc');
const size = {width: 320, height: 200};
const benchCamera = path.join(import.meta.dirname, '../rig/bench-camera');

const cases = [
	[{rotation: 90}, 'transpose=clock'],
	[{rotation: 180}, 'hflip,vflip'],
	[{rotation: 270}, 'transpose=cclock'],
	[{flip_horizontal: 1}, 'hflip'],
	[{flip_vertical: 1}, 'vflip'],
	[{crop_left: 25}, 'crop=240:200:80:0'],
	[{crop_top: 40}, 'crop=320:120:0:80'],
	[{crop_right: '50%'}, 'crop=160:200:0:0'],
	[{crop_bottom: 10}, 'crop=320:180:0:0'],
	[{rotation: 90, flip_vertical: 1, crop_left: 20, crop_bottom: 25}, 'transpose=clock,vflip,crop=160:240:40:0'],
	[{crop_left: 80, crop_right: 80}, 'crop=16:200:256:0'],
];

function fileOf(t, name, bytes) {
	const file = path.join(scratch(t), name);
	fs.writeFileSync(file, bytes);
	return file;
}

/** For each codec: the options of a shell that has such a source, its name, and the FORMAT that passes its frames on. */
const sources = {
	mjpeg(t) {
		const frame = fileOf(t, 'frame', encodedGradient(size, '-pix_fmt yuvj422p -q:v 2 -f mjpeg'));
		return [{wrapper: [benchCamera, frame, '--']}, '/dev/video90'];
	},
	raw(t) {
		const frame = fileOf(t, 'frame', encodedGradient(size, '-pix_fmt yuyv422 -f rawvideo'));
		return [{wrapper: [benchCamera, '--raw', 'YUYV:320x200', frame, '--']}, '/dev/video90'];
	},
	h264(t) {
		const video = encodedGradient(size, '-vf loop=9:1 -pix_fmt yuv420p -c:v libx264 -crf 10 -bf 0 -f h264');
		return [{config: `[source.door]\nurl = ${fileOf(t, 'door.h264', video)}`}, 'door'];
	},
};

/** The size and the pixels of a fresh frame. */
async function look(shell, subject) {
	const {file, width, height} = await shell.run(`snapshot ${subject} look.ppm`);
	return {width, height, pixels: fs.readFileSync(file).subarray(-3 * width * height)};
}

const filtered = filter =>
	ffmpeg(`-f rawvideo -pix_fmt rgb24 -s 320x200 -i - -vf ${filter} -f rawvideo -`, gradient(size));

for (const [codec, create] of Object.entries(sources)) {
	test(`each picture control changes a running ${codec} stream as ffmpeg's filter would`, async t => {
		const [options, source] = create(t);
		const shell = startShell(t, [], options);
		await shell.run(`start-ingest 1 ${source} @local ${codec}`);
		for (const [values, filter] of cases) {
			for (const [name, value] of Object.entries(values))
				await shell.run(`set-control ${source} picture_${name} ${value}`);
			const {pixels} = await look(shell, 1);
			t.true(difference(pixels, filtered(filter)) < 3, `${filter}: ${difference(pixels, filtered(filter))}`);
			await shell.run(`reset-controls ${source} picture`);
		}

		await shell.run(`set-control ${source} picture_caption on`);
		const {pixels} = await look(shell, 1);
		const rows = (all, from, to) => all.subarray(3 * size.width * from, 3 * size.width * to);
		t.true(difference(rows(pixels, 0, 184), rows(gradient(size), 0, 184)) < 3);
		// The first digit of the year is a 2, whose foot is five white dots with black under them.
		const greenAt = (x, y) => pixels[3 * (y * size.width + x) + 1];
		t.true([2, 3, 4, 5, 6].every(x => greenAt(x, 197) > 170 && greenAt(x, 198) < 80));
		await shell.run(`set-control ${source} picture_caption off`);
		t.true(difference((await look(shell, 1)).pixels, gradient(size)) < 3);
	});
}

test("a receiver gets the camera's own bytes, then turned frames in the same codec, and then its own bytes again", async t => {
	for (const codec of ['mjpeg', 'h264']) {
		const [options, source] = sources[codec](t);
		const [shell, receiver] = [startShell(t, [], options), await startReceiver(t)];
		await shell.run(`start-ingest 1 ${source} 127.0.0.1 ${receiver.port} copy`);
		const original = fs.readFileSync(options.wrapper?.[1] ?? options.config.split('= ')[1]);
		// The camera puts a serial number at the start of each JPEG.
		const isOriginal = ({data}) => data.length > 300 && original.includes(data.subarray(-300));
		const next = async isWanted => {
			const start = receiver.frames.length;
			return until(`${isWanted} in ${codec}`, () => receiver.frames.slice(start).find(isWanted));
		};

		await next(isOriginal);
		await shell.run(`set-control ${source} picture_rotation 90`);
		const {data} = await next(frame => frame.data.length > 300 && !isOriginal(frame));
		t.true(difference(decodedByFfmpeg(data, `-f ${codec}`), filtered('transpose=clock')) < 4);
		await shell.run(`set-control ${source} picture_rotation 0`);
		await next(isOriginal);
	}
});

test('picture controls are in a profile only once one is set, and come back after a restart', async t => {
	const [home, config] = [scratch(t), '[node]\nstate_dir = ~/state'];
	const node = await startNode(t, [], {home, config});
	const shell = startShell(t, ['--host', node.address]);
	const namesIn = async name => {
		const {file} = await shell.run(`save-controls test ${name}`);
		return JSON.parse(fs.readFileSync(file, 'utf8')).map(entry => entry.name);
	};

	t.deepEqual(await namesIn('plain.json'), ['Brightness', 'Contrast', 'Saturation', 'Test Pattern']);
	t.like(await shell.run('set-control test picture_rotation 100'), {value: 90});
	t.is((await namesIn('turned.json')).length, 12);
	await shell.run('load-controls test plain.json');
	t.like(await shell.run('get-control test picture_rotation'), {value: 90});
	await shell.run('reset-controls test');
	t.like(await look(shell, 'test:bars'), {width: 1280, height: 720});
	await shell.run('load-controls test turned.json');
	await node.kill();

	const again = await startNode(t, [], {home, config});
	await shell.run(`connect ${again.address}`);
	t.like(await look(shell, 'test:ball'), {width: 720, height: 1280});
	const {remarks = []} = await shell.attempt('start-ingest 1 test:ball @local mjpeg 320 200');
	t.notRegex(remarks.join(), /gives/);
});

test('a file has picture controls before and while it plays, shifts no index, and leaves the tree afterwards', async t => {
	const [home, config] = [scratch(t), '[node]\nstate_dir = ~/state'];
	const node = await startNode(t, [], {home, config});
	const photo = path.join(node.mediaDirectory, 'signal.jpg');
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.writeFileSync(photo, encodedGradient(size, '-pix_fmt yuvj422p -q:v 2 -f mjpeg'));
	const shell = startShell(t, ['--host', node.address]);
	const watcher = await connectTyped(t, node.port);
	const listed = async () => (await watcher.request('listDevices', {})).devices.map(({index, name}) => [index, name]);
	const [before, devices] = [await listed(), await shell.run('enum-devices')];

	await shell.run('set-control file:signal.jpg picture_rotation 90');
	await until('the row to go', async () => (await listed()).length === before.length);
	await shell.run(`start-ingest 1 file:${photo} @${node.address}`);
	t.true(difference((await look(shell, 1)).pixels, filtered('transpose=clock')) < 3);
	t.deepEqual(await listed(), [...before, [undefined, 'signal.jpg']]);
	t.deepEqual(await shell.run('enum-devices'), devices);
	// The test signal has that word in its name too, and the file must not make the word ambiguous.
	t.like(await shell.run('get-control signal picture_rotation'), {device: 0, value: 0});
	await shell.run('stop-ingest 1');
	await until('the row to go', async () => (await listed()).length === before.length);

	await shell.run('start-ingest 1 file:signal.jpg @' + node.address);
	await shell.run('set-control file:signal.jpg picture_rotation 180');
	t.true(difference((await look(shell, 1)).pixels, filtered('hflip,vflip')) < 3);
	t.regex((await shell.attempt('enum-controls file:/etc/passwd')).error, /outside the node's media directory/);
	t.regex((await shell.attempt('enum-controls file:none.jpg')).error, /cannot read .*none\.jpg/);
	await node.kill();
	await shell.run(`connect ${(await startNode(t, [], {home, config})).address}`);
	t.true(difference((await look(shell, 'file:signal.jpg')).pixels, filtered('hflip,vflip')) < 3);
});

test("a file in the console's directory is one file for set-control and for a SOURCE, and has a profile of its own", async t => {
	const shell = startShell(t);
	fs.writeFileSync(path.join(shell.home, 'here.jpg'), encodedGradient(size, '-pix_fmt yuvj422p -f mjpeg'));
	await shell.run('set-control file:here.jpg picture_crop_left 25');
	t.like(await look(shell, 'file:here.jpg'), {width: 240, height: 200});
	const peer = await connectTyped(t, (await shell.run('status')).port, true);
	await shell.run('start-ingest 1 file:here.jpg @local');
	t.notRegex(JSON.stringify(await peer.request('listDevices', {})), /here\.jpg/);

	for (const name of ['дверь', 'окно'])
		fs.copyFileSync(path.join(shell.home, 'here.jpg'), path.join(shell.home, `${name}.jpg`));
	t.not((await shell.run('save-controls file:дверь.jpg')).file, (await shell.run('save-controls file:окно.jpg')).file);
});

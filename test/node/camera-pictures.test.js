// What a node asks of a camera's driver for the picture controls, and for a full-size still.
import fs from 'node:fs';
import test from 'ava';
import sharp from 'sharp';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {Codec, unannouncedFormat} from '#dist/protocol/formats.js';
import {filesIn} from '../rig/numbered-frames.js';
import {until} from '../rig/until.js';
import {startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';
import {control, jpegOf, ScriptedCamera, startCameraBox} from '../tui/camera-box.js';

const picture = await jpegOf(x => (x < 640 ? [220, 0, 0] : [0, 0, 220]));

async function flippingCamera(t, flags = 0) {
	const controls = [
		control(0x98_0914, 'Horizontal Flip', {type: 'boolean', max: 1, flags}),
		control(0x98_0915, 'Vertical Flip', {type: 'boolean', max: 1, flags, value: 1}),
	];
	const camera = Object.assign(new ScriptedCamera('Cam', {controls}), {picture});
	const box = await startCameraBox(t, 'box:0', [camera]);
	const shell = startShell(t, ['--host', box.address]);
	const frame = async () => fs.readFileSync((await shell.run('snapshot Cam a.jpg')).file);
	return {box, shell, frame, driver: () => controls.map(({value}) => Number(value))};
}

test.serial(
	"a half turn is the driver's work, leaves the frames alone, and hides behind the driver's own flips",
	async t => {
		const {box, shell, frame, driver} = await flippingCamera(t);
		await shell.run('set-control Cam picture_rotation 180');
		t.deepEqual(driver(), [1, 0]);
		t.true((await frame()).equals(picture));
		t.like(await shell.run('get-control Cam vertical_flip'), {value: 1});
		t.like(await shell.run('set-control Cam horizontal_flip on'), {value: 1});
		t.deepEqual(driver(), [0, 0]);
		t.like(box.node.context.devices.wanted.of(['usb-0']), [{value: 1n}, {value: 1n}, {value: 180n}]);

		await shell.run('set-control Cam picture_rotation 90');
		t.deepEqual(driver(), [1, 1]);
		await shell.run('set-control Cam picture_rotation 180');
		await box.node.stop();
		t.deepEqual(driver(), [1, 1]);
	},
);

test.serial('a flip that would reorder a Bayer pattern is left to the node', async t => {
	const {shell, frame, driver} = await flippingCamera(t, 0x400);
	await shell.run('set-control Cam picture_flip_horizontal on');
	t.deepEqual(driver(), [0, 1]);
	const [red, , blue] = await sharp(await frame())
		.raw()
		.toBuffer();
	t.true(red < 20 && blue > 200);
});

test.serial('a full-size still pauses a small stream, says so, and is in none of its outputs', async t => {
	const small = await sharp(picture).resize(320, 180).toBuffer();
	const camera = new ScriptedCamera('Cam');
	camera.modes = [320, 1280].map(width => ({
		...{fourcc: 'MJPG', description: '', codec: Codec.mjpeg, rates: []},
		...{width, height: (width * 9) / 16},
	}));
	const opened = [];
	camera.createSource = () => {
		let [timer, track] = [];
		return {
			async open({width, height}) {
				if (camera.isOpen) throw new Error('busy');
				camera.isOpen = true;
				opened.push(width);
				return [(track = videoTrack({...unannouncedFormat, width, height}))];
			},
			async start({frame}) {
				timer = setInterval(() => frame(new Frame(track.format.width > 320 ? picture : small, track)), 50);
			},
			stop: async () => clearInterval(timer),
			close: async () => (camera.isOpen = false),
		};
	};

	const [box, receiver] = [await startCameraBox(t, 'box:0', [camera]), await startReceiver(t)];
	const shell = startShell(t, ['--host', box.address]);
	t.like(await shell.attempt('snapshot Cam idle.jpg size=full'), {result: {width: 1280}, remarks: undefined});
	await shell.run(`start-ingest 1 Cam 127.0.0.1 ${receiver.port} mjpeg 320 180`);
	await shell.run('start-record 1');
	await until('a frame', () => receiver.frames.length > 0);
	const {result, remarks} = await shell.attempt('snapshot 1 full.jpg size=full');
	t.true(fs.readFileSync(result.file).equals(picture));
	t.regex(remarks[0], /interrupted the camera's stream/);
	const count = receiver.frames.length;
	await until('the stream', () => receiver.frames.length > count + 2);
	t.deepEqual(opened, [1280, 320, 1280, 320]);
	t.true(receiver.frames.every(({data}) => data.equals(small)));
	t.is(filesIn(box.node.context.config['node.media_dir']).length, 1);

	await shell.run('set-control Cam picture_crop_left 50');
	t.like(await shell.run('snapshot Cam cropped.png size=FULL'), {width: 640, height: 720});
	t.regex((await shell.attempt('snapshot 9 none.jpg size=full')).error, /name the camera/);
});

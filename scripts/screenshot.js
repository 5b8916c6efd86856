// Remakes docs/console.png: the console in kitty under Xvfb, on a scripted camera that sees a made-up slide.
// It needs the Debian packages xvfb, xdotool, kitty, libgl1-mesa-dri and fonts-dejavu-core, and takes over a minute.
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import sharp from 'sharp';
import {withCleanUp} from '../bench/rig.js';
import {sceneJpeg} from '../test/rig/scene.js';
import {scratch} from '../test/rig/scratch.js';
import {consoleCommand} from '../test/rig/terminal.js';
import {startX} from '../test/rig/x-server.js';
import {control, ScriptedCamera, startCameraBox} from '../test/tui/camera-box.js';

const size = {width: 1240, height: 660};
const sparklineSeconds = 62;
const kittyOptions = [
	...['font_size=11', 'background=#16181d', 'window_padding_width=4', 'remember_window_size=no'],
	...[`initial_window_width=${size.width}`, `initial_window_height=${size.height}`],
];

const controls = [
	control(1, 'Brightness', {initial: 128}),
	control(2, 'Contrast', {initial: 128, value: 150}),
	control(3, 'Saturation', {initial: 128}),
	control(4, 'White Balance, Automatic', {type: 'boolean', max: 1, initial: 1}),
	control(5, 'Power Line', {type: 'menu', menu: {0: 'Disabled', 1: '50 Hz', 2: '60 Hz'}, max: 2, initial: 1}),
	control(6, 'Exposure Time', {group: 'Camera', min: 3, max: 2047, initial: 250}),
	control(7, 'Focus', {group: 'Camera', max: 1000, step: 5, initial: 500}),
];

await withCleanUp(async t => {
	const camera = new ScriptedCamera('Microscope', {controls});
	Object.assign(camera, {picture: await sceneJpeg(), size: {width: 1920, height: 1080}});
	const boxes = [await startCameraBox(t, 'lab:0', [camera]), await startCameraBox(t, 'door:0')];
	const x = await startX(t, {size: `${size.width}x${size.height}x24`});
	const kitty = x.launch([
		...['env', `HOME=${scratch(t)}`, 'LANG=C.UTF-8', 'kitty', ...kittyOptions.flatMap(option => ['-o', option])],
		...consoleCommand(['--name', 'desk:0', ...boxes.flatMap(({address}) => ['--peer', address])]),
	]);
	const type = async (...lines) => {
		for (const line of lines) await x.launch(['xdotool', 'mousemove', '600', '3', 'type', line]).ended;
		await delay(1000);
	};

	await delay(6000);
	await type(':@lab start-ingest 1 Microscope @desk\n', '@door start-ingest 2 test:ball @desk mjpeg 640 360 15\n');
	await x.run('xdotool key Escape sleep 0.5 key 1 slash m i c Return Escape Return');
	await delay(sparklineSeconds * 1000);
	await type('GL');

	const {at} = x.screenshot();
	const pixels = Buffer.alloc(3 * size.width * size.height);
	for (let place = 0; place < pixels.length / 3; place++)
		pixels.set(at(place % size.width, Math.floor(place / size.width)), 3 * place);
	await sharp(pixels, {raw: {...size, channels: 3}})
		.png({palette: true})
		.toFile(path.join(import.meta.dirname, '../docs/console.png'));
	await type('qy');
	await kitty.ended;
});

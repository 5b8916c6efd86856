// From a camera to a TCP socket, beside ffmpeg and GStreamer; and YUYV to MJPEG beside ustreamer.
import fs from 'node:fs';
import http from 'node:http';
import {until} from '../test/rig/until.js';
import {freePort, launch, startNode} from '../test/rig/vconsole.js';
import {connectRaw, str8, u16} from '../test/rig/wire.js';
import {camera, compare, pictureFile, printTable, startDrain, usage, verdict} from './rig.js';

const senders = {
	async vconsole(t, wrapper, port) {
		const node = await startNode(t, [], {wrapper});
		await (
			await connectRaw(t, node.port)
		).ask(8, ...[1, 0, 0, 0, 0, 0, port, 1].map(u16), str8('/dev/video90'), str8('127.0.0.1'));
		return node;
	},
	ffmpeg: (t, wrapper, port) =>
		launch(t, [
			...wrapper,
			...`ffmpeg -v error -nostdin -f v4l2 -input_format mjpeg -i /dev/video90 -c copy -f mjpeg tcp://127.0.0.1:${port}`.split(
				' ',
			),
		]),
	GStreamer: (t, wrapper, port) =>
		launch(t, [
			...wrapper,
			...`gst-launch-1.0 -q v4l2src device=/dev/video90 ! image/jpeg ! tcpclientsink sync=false host=127.0.0.1 port=${port}`.split(
				' ',
			),
		]),
};

const send = (name, size) => async t => {
	const [file, drain] = [pictureFile(t, size), await startDrain(t)];
	const sender = await senders[name](t, camera(file), drain.port);
	await until(
		() => `${name} to send: ${sender.stderr}`,
		() => drain.bytes() > 1e5,
	);
	const {cpuMs, progress, megabytes} = await usage(sender, drain.bytes);
	const {size: frameBytes} = fs.statSync(file);
	return {
		kilobytes: frameBytes / 1000,
		perFrame: cpuMs / (progress / frameBytes),
		perGigabyte: cpuMs / (progress / 1e9),
		megabytes,
	};
};

const sent = await compare({
	'vconsole, 1080p': send('vconsole'),
	'ffmpeg -c copy, 1080p': send('ffmpeg'),
	'GStreamer, 1080p': send('GStreamer'),
	'vconsole, 4K': send('vconsole', '3840x2160'),
});
printTable(
	'Camera to TCP',
	['Sender', 'KB a frame', 'CPU ms a frame', 'CPU ms a GB', 'Memory, MB'],
	Object.entries(sent).map(([name, figures]) => [name, ...Object.values(figures)]),
);

const encoders = {
	vconsole: (t, wrapper, port) => startNode(t, ['--http', String(port)], {wrapper}),
	ustreamer: (t, wrapper, port) =>
		launch(t, [
			...wrapper,
			...`ustreamer --device /dev/video90 --resolution 1280x720 --format YUYV --encoder CPU --quality 80 --port ${port}`.split(
				' ',
			),
		]),
};

const encode = (name, fps) => async t => {
	const port = await freePort();
	const file = pictureFile(t, '1280x720', '-pix_fmt yuyv422 -f rawvideo');
	const encoder = await encoders[name](t, camera(file, '--fps', String(fps), '--yuyv', '1280x720'), port);
	const open = () =>
		new Promise(resolve => http.get(`http://127.0.0.1:${port}/stream`, resolve).on('error', () => resolve()));
	const response = await until(name, open);
	let [frames, bytes] = [0, 0];
	response.on('error', () => {});
	response.on('data', chunk => {
		bytes += chunk.length;
		for (let at = 0; (at = chunk.indexOf('Content-Length', at) + 1);) frames++;
	});
	const {cpuMs, progress, seconds} = await usage(encoder, () => frames);
	return {
		perFrame: cpuMs / progress,
		fps: progress / seconds,
		cores: cpuMs / seconds / 1000,
		kilobytes: bytes / frames / 1000,
	};
};

const encoded = await compare({
	vconsole: encode('vconsole', 30),
	ustreamer: encode('ustreamer', 30),
	'vconsole, camera at 1000 fps': encode('vconsole', 1000),
});
printTable(
	'YUYV 720p to MJPEG at quality 80',
	['Encoder', 'CPU ms a frame', 'fps', 'Cores', 'KB a frame'],
	Object.entries(encoded).map(([name, figures]) => [name, ...Object.values(figures)]),
);
console.log(`\nCPU against ustreamer: ${verdict(encoded.vconsole.perFrame / encoded.ustreamer.perFrame, 1.25)}`);

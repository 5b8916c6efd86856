// From a camera to a TCP socket, beside ffmpeg and GStreamer.
import fs from 'node:fs';
import {until} from '../test/rig/until.js';
import {launch, startNode} from '../test/rig/vconsole.js';
import {connectRaw, str8, u16} from '../test/rig/wire.js';
import {camera, compare, pictureFile, printTable, startDrain, usage} from './rig.js';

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

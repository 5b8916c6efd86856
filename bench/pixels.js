// Conversions of a camera's frames, beside ustreamer and ffmpeg, and how their cost grows with the picture.
import {once} from 'node:events';
import http from 'node:http';
import net from 'node:net';
import {until} from '../test/rig/until.js';
import {freePort, launch, startNode} from '../test/rig/vconsole.js';
import {startReceiver} from '../test/rig/wire.js';
import {camera, compare, figure, pictureFile, printTable, usage, verdict} from './rig.js';

const pixelFormats = {YUYV: 'yuyv422', UYVY: 'uyvy422', NV12: 'nv12'};

function cameraOf(t, {fourcc, size, fps = 30}) {
	if (fourcc === 'MJPG') return camera(pictureFile(t, size), '--fps', String(fps));
	const file = pictureFile(t, size, `-pix_fmt ${pixelFormats[fourcc]} -f rawvideo`);
	return camera(file, '--fps', String(fps), '--raw', `${fourcc}:${size}`);
}

/** Counts bytes, and frames by a mark that each has once: a JPEG's start, or the start of a picture's first slice. */
function frameCounter(isH264) {
	const counter = {frames: 0, bytes: 0};
	const mark = Buffer.from(isH264 ? '000001' : 'ffd8ff', 'hex');
	const isFirstSlice = (chunk, at) => [1, 5].includes(chunk[at + 3] & 31) && chunk[at + 4] >= 0x80;
	counter.take = chunk => {
		counter.bytes += chunk.length;
		for (let at = -1; (at = chunk.indexOf(mark, at + 1)) >= 0;)
			if (!isH264 || isFirstSlice(chunk, at)) counter.frames++;
	};

	return counter;
}

async function receive(t, counter) {
	const server = net.createServer(socket => socket.on('error', () => {}).on('data', counter.take));
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => server.close());
	return server.address().port;
}

async function watch(counter, port, query = '') {
	const url = `http://127.0.0.1:${port}/stream${query}`;
	const response = await until(url, () => new Promise(resolve => http.get(url, resolve).on('error', () => resolve())));
	response.on('error', () => {}).on('data', counter.take);
}

// The settings that vconsole gives x264 for 1080p30.
const x264 = '-c:v libx264 -preset superfast -tune zerolatency -profile:v baseline -g 30 -maxrate 9331k -bufsize 4666k';

/** Each starts a conversion that feeds the counter, and gives its process. */
const converters = {
	async vconsole(t, job, counter) {
		const wrapper = cameraOf(t, job);
		if (job.isH264) {
			const {port} = await startReceiver(t, {onFrame: ({data}) => counter.take(data)});
			return startNode(t, [], {
				wrapper,
				config: `[startup]\ncommand = start-ingest 1 /dev/video90 127.0.0.1 ${port} h264`,
			});
		}

		const port = await freePort();
		const node = await startNode(t, ['--http', String(port)], {wrapper});
		await watch(counter, port, job.width ? `?width=${job.width}` : '');
		return node;
	},
	async ustreamer(t, job, counter) {
		const port = await freePort();
		const words = `ustreamer -d /dev/video90 -r ${job.size} -m ${job.fourcc} --encoder CPU --quality 80 --port ${port}`;
		const ustreamer = launch(t, [...cameraOf(t, job), ...words.split(' ')]);
		await watch(counter, port);
		return ustreamer;
	},
	async ffmpeg(t, job, counter) {
		const scale = job.width ? `-vf scale=${job.width}:-2:flags=area ` : '';
		// At these quantisers, its JPEGs are about as large as ours.
		const output = job.isH264
			? `-pix_fmt yuv420p ${x264} -f h264`
			: `-pix_fmt yuvj420p -q:v ${job.width ? 3 : 4} -f mjpeg`;
		const words = `ffmpeg -v error -nostdin -f v4l2 -i /dev/video90 ${scale}${output} tcp://127.0.0.1:${await receive(t, counter)}`;
		return launch(t, [...cameraOf(t, job), ...words.split(' ')]);
	},
};

const measure = (name, job) => async t => {
	const counter = frameCounter(job.isH264);
	const converter = await converters[name](t, job, counter);
	await until(
		() => `${name} to convert: ${converter.stderr}`,
		() => counter.frames > 0,
	);
	const {cpuMs, progress, seconds} = await usage(converter, () => counter.frames);
	return {perFrame: cpuMs / progress, fps: progress / seconds, kilobytes: counter.bytes / counter.frames / 1000};
};

const fullHd = '1920x1080';
const rows = [];
for (const [name, peer, target, job] of [
	['YUYV 720p to MJPEG', 'ustreamer', 0.6, {fourcc: 'YUYV', size: '1280x720'}],
	['UYVY 1080p to MJPEG', 'ffmpeg', 0.7, {fourcc: 'UYVY', size: fullHd}],
	['NV12 1080p to MJPEG', 'ffmpeg', 0.7, {fourcc: 'NV12', size: fullHd}],
	['MJPEG 1080p to 720p', 'ffmpeg', 0.7, {fourcc: 'MJPG', size: fullHd, width: 1280}],
	['MJPEG 1080p to H.264', 'ffmpeg', 1.1, {fourcc: 'MJPG', size: fullHd, isH264: true}],
	['UYVY 1080p to H.264', 'ffmpeg', 1.1, {fourcc: 'UYVY', size: fullHd, isH264: true}],
]) {
	const {ours, theirs} = await compare({ours: measure('vconsole', job), theirs: measure(peer, job)});
	const pair = key => `${figure(ours[key])} / ${figure(theirs[key])}`;
	rows.push([
		name,
		peer,
		pair('perFrame'),
		verdict(ours.perFrame / theirs.perFrame, target),
		pair('fps'),
		pair('kilobytes'),
	]);
}

printTable(
	'Conversions: vconsole / peer',
	['From a camera', 'Peer', 'CPU ms a frame', 'Ratio', 'fps', 'KB a frame'],
	rows,
);

const sizes = ['640x360', '1280x720', fullHd, '3840x2160'];
const bySize = await compare(
	Object.fromEntries(sizes.map(size => [size, measure('vconsole', {fourcc: 'UYVY', size, fps: 15})])),
);
const megapixels = size => size.split('x').reduce((width, height) => width * height) / 1e6;
printTable(
	'UYVY to MJPEG at 15 fps',
	['Size', 'CPU ms a frame', 'CPU ms a megapixel'],
	sizes.map(size => [size, bySize[size].perFrame, bySize[size].perFrame / megapixels(size)]),
);

// Whether a node's memory stays level while it records and serves for half an hour. BENCH_MINUTES sets another length.
import fs from 'node:fs';
import http from 'node:http';
import {setTimeout as delay} from 'node:timers/promises';
import {scratch} from '../test/rig/scratch.js';
import {until} from '../test/rig/until.js';
import {freePort, launch, residentBytes, startNode} from '../test/rig/vconsole.js';
import {camera, median, pictureFile, printTable, withCleanUp} from './rig.js';

const minutes = Number(process.env.BENCH_MINUTES ?? 30);
const periods = 6;
const visitSeconds = 5;

/** Reads a URL, and counts its bytes. A slow viewer rests after each read. */
function view(url, isSlow = false) {
	const viewer = {bytes: 0, leave: () => request.destroy()};
	const request = http.get(url, response => {
		response.on('error', () => {});
		response.on('data', chunk => {
			viewer.bytes += chunk.length;
			if (isSlow) setTimeout(() => response.resume(), 50);
			if (isSlow) response.pause();
		});
	});
	request.on('error', () => {});
	return viewer;
}

await withCleanUp(async t => {
	const [port, rtspPort, media] = [await freePort(), await freePort(), scratch(t)];
	const node = await startNode(t, ['--http', String(port), '--rtsp', String(rtspPort), '--media-dir', media], {
		wrapper: camera(pictureFile(t, '1280x720')),
		config: '[record]\nsegment_seconds = 30\nkeep_bytes = 400M\n[startup]\ncommand = start-record /dev/video90',
	});
	const {pid} = node.child;
	await until('the recording', () => fs.readdirSync(media).length > 0);
	const site = `http://127.0.0.1:${port}`;
	const viewers = [view(`${site}/stream`), view(`${site}/stream`, true), view(`${site}/stream.mp4?width=320`)];
	const rtsp = `ffmpeg -v error -nostdin -rtsp_transport tcp -i rtsp://127.0.0.1:${rtspPort}/?width=320 -c copy -f null -`;
	const player = launch(t, rtsp.split(' '));
	t.teardown(() => viewers.forEach(viewer => viewer.leave()));

	const rows = [];
	const length = minutes / periods;
	for (let period = 0; period < periods; period++) {
		const megabytes = [];
		const before = viewers.map(({bytes}) => bytes);
		while (megabytes.length < (60 * length) / visitSeconds) {
			const visitors = ['/snapshot', '/stream?width=160', '/metrics'].map(route => view(site + route));
			await delay(visitSeconds * 1000);
			megabytes.push(residentBytes(pid) / 2 ** 20);
			for (const visitor of visitors) visitor.leave();
			if (visitors.some(({bytes}) => bytes === 0)) throw new Error('a visitor got nothing');
		}

		if (viewers.some(({bytes}, place) => bytes === before[place]) || player.child.exitCode !== null)
			throw new Error(`a viewer has stopped: ${player.stderr}`);
		const descriptors = String(fs.readdirSync(`/proc/${pid}/fd`).length);
		const span = [period, period + 1].map(each => Number((each * length).toFixed(1))).join(' to ');
		rows.push([span, Math.min(...megabytes), median(megabytes), Math.max(...megabytes), descriptors]);
	}

	printTable(
		"A node that records and serves: its own process's memory, MB",
		['Minutes', 'Least', 'Median', 'Most', 'Descriptors'],
		rows,
	);
});

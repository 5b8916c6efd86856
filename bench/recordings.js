// Measures the listing of many recordings, a fetch beside live video, and the picture controls. The fetch needs root.
//   node bench/recordings.js
import {randomBytes} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import sharp from 'sharp';
import {fastestScratch} from '#dist/media/convert/pixels/vector-scratch.js';
import {transcode} from '#dist/media/convert/transcode.js';
import {Codec, unannouncedFormat} from '#dist/protocol/formats.js';
import {createNetwork} from '../test/rig/network.js';
import {leaveRecording} from '../test/rig/stored-recordings.js';
import {startNode, startShell} from '../test/rig/vconsole.js';
import {withCleanUp} from './rig.js';

const report = (what, figure) => console.log(`${what.padEnd(62)} ${figure}`);

/** The median of some runs, in milliseconds. */
async function timed(runs, work) {
	const samples = [];
	while (samples.length < runs) {
		const start = performance.now();
		await work();
		samples.push(performance.now() - start);
	}

	return samples.sort((a, b) => a - b)[runs >> 1];
}

async function listing(t, count) {
	const node = await startNode(t);
	const shell = startShell(t, ['--host', node.address]);
	for (let file = 0; file < count; file++)
		leaveRecording(node.mediaDirectory, {name: `camera${file % 9}`, time: Date.now() - file * 900_000});
	await shell.run('streams');
	await delay(2500);
	const ms = async (runs, line) => `${(await timed(runs, () => shell.run(line))).toFixed(0)} ms`;
	report(`${count} recordings: the first page since the node started`, await ms(1, 'recordings last=50'));
	let added = 0;
	const afterChange = await timed(9, async () => {
		leaveRecording(node.mediaDirectory, {name: `new${added++}`});
		await shell.run('recordings last=50');
	});
	report(`${count} recordings: the first page after a file has come`, `${afterChange.toFixed(0)} ms`);
	report(`${count} recordings: any later page`, await ms(9, `recordings last=50 skip=${count - 50}`));
	report(`${count} recordings: a page with a filter`, await ms(9, 'recordings camera3 last=50'));
	report(`${count} recordings: all of them`, await ms(1, 'recordings'));
}

async function fetchBesideVideo(t, size) {
	const network = await createNetwork(t);
	const [far, near] = [await network.addHost(), await network.addHost()];
	far.run('tc qdisc add dev eth0 root tbf rate 20mbit burst 16k latency 500ms');
	const node = await startNode(t, ['--no-discovery', '--open', '--port', '8000'], {host: far});
	const name = path.basename(leaveRecording(node.mediaDirectory, {content: randomBytes(15e6)}));
	const [watcher, fetcher] = [0, 1].map(() =>
		startShell(t, ['--no-discovery', '--host', `${far.address}:8000`], {host: near}),
	);
	const fetch = async () => {
		const ms = await timed(1, () => fetcher.run(`fetch-recording ${name}`));
		fs.rmSync(path.join(fetcher.home, name));
		return ms;
	};

	report('a fetch alone on 20 Mbit/s', `${(120_000 / (await fetch())).toFixed(1)} Mbit/s`);
	const ingest = async () => (await watcher.run('streams')).streams.find(({kind}) => kind === 'ingest');
	await watcher.run(`start-ingest 1 test:noise @local mjpeg ${size} 30`);
	await delay(4000);
	const before = await ingest();
	report('live video alone', `${before.fps.toFixed(1)} fps, ${before.mbps.toFixed(1)} Mbit/s`);
	const ms = await fetch();
	const after = await ingest();
	const video = `${((1000 * (after.frames - before.frames)) / ms).toFixed(1)} fps, ${after.drops - before.drops} dropped`;
	report('both', `${video}; the fetch ${(120_000 / ms).toFixed(1)} Mbit/s`);
}

async function pictureControls() {
	const size = {width: 1920, height: 1080};
	const scene = sharp(path.join(import.meta.dirname, '../docs/console.png')).resize(size);
	const frame = {data: await scene.jpeg({quality: 85}).toBuffer(), format: {...unannouncedFormat, ...size}};
	const none = {
		transposes: false,
		mirrorsX: false,
		mirrorsY: false,
		margins: {left: 0, top: 0, right: 0, bottom: 0},
		caption: '',
	};
	const scratch = fastestScratch();
	for (const [name, edit] of Object.entries({
		'a caption': {caption: '2026-03-14 09:15:00  scope:0  HD Pro Webcam C920'},
		'a half turn': {mirrorsX: true, mirrorsY: true},
		'a quarter turn': {transposes: true, mirrorsX: true},
	})) {
		const ms = await timed(61, async () => {
			scratch.reset();
			await transcode(frame, {codec: Codec.mjpeg, quality: 90, edit: {...none, ...edit}}, scratch);
		});
		report(`1080p MJPEG with ${name}`, `${ms.toFixed(1)} ms a frame`);
	}
}

await pictureControls();
for (const count of [50, 50_000]) await withCleanUp(t => listing(t, count));
for (const size of ['320 240', '400 300']) await withCleanUp(t => fetchBesideVideo(t, size));

// What a window costs under Xvfb: CPU for each 1080p MJPEG frame beside ffplay's, and memory over time.
//   node bench/windows.js [cpu] [frames] [cycles]
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import {encodeMessage} from '#dist/protocol/messages.js';
import {ffmpeg} from '../test/rig/pictures.js';
import {scratch} from '../test/rig/scratch.js';
import {installPackages} from '../test/rig/system-packages.js';
import {until} from '../test/rig/until.js';
import {descriptorCount, residentBytes, startNode, startShell} from '../test/rig/vconsole.js';
import {helpersOf, startX} from '../test/rig/x-server.js';

const warmUpFrames = 60;
const measuredFrames = 240;
const msPerTick = 1000 / Number(execFileSync('getconf', ['CLK_TCK']));

const teardowns = [];
const t = {teardown: step => teardowns.unshift(step)};
const sum = numbers => numbers.reduce((a, b) => a + b, 0);
const megabytes = bytes => (bytes / 1e6).toFixed(0);
const statFields = pid => fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').map(Number);
const cpuMs = pid => sum(statFields(pid).slice(11, 13)) * msPerTick;
const endedChildrenCpuMs = () => sum(statFields('self').slice(13, 15)) * msPerTick;

function cameraLikeJpeg(pixelFormat) {
	return ffmpeg(`-f lavfi -i testsrc2=s=1920x1080,noise=alls=9 -frames 1 -pix_fmt ${pixelFormat} -q:v 5 -f mjpeg -`);
}

async function startViewer(x) {
	const node = await startNode(t, [], {env: x.env});
	const shell = startShell(t, ['--host', node.address]);
	const shown = async () => (await shell.run('streams')).streams.find(({kind}) => kind === 'display').frames;
	return {
		node,
		shell,
		/** Sends a JPEG at this rate, and gives the function that waits for more frames to be shown, and counts them. */
		send(jpeg, fps) {
			const socket = net.connect(node.port, '127.0.0.1').resume();
			const message = encodeMessage('videoFrame', {streamId: 1, data: jpeg});
			const timer = setInterval(() => socket.writableLength === 0 && socket.write(message), 1000 / fps);
			t.teardown(() => (clearInterval(timer), socket.destroy()));
			return async (count, pollMs = 500) => {
				const start = await shown();
				let now = start;
				const check = async () => {
					await new Promise(resolve => setTimeout(resolve, pollMs));
					return (now = await shown()) - start >= count;
				};

				await until(`${count} frames`, check, 600_000);
				return now - start;
			};
		},
	};
}

/** The node that receives the stream and its window together, then the X server. */
async function ourCost(x, jpeg, [width, height]) {
	const {node, shell, send} = await startViewer(x);
	await shell.run(`start-display 1 0 0 ${width} ${height}`);
	const showFrames = send(jpeg, 30);
	await showFrames(warmUpFrames);
	const read = () => [sum([node.child.pid, ...helpersOf(node, 'window')].map(cpuMs)), cpuMs(x.child.pid)];
	const before = read();
	const count = await showFrames(measuredFrames);
	return read().map((after, index) => (after - before[index]) / count);
}

/** ffplay does not say how many frames it showed, so it drops none of two files, and the shorter is subtracted. */
async function ffplayCost(x, jpeg, [width, height]) {
	const file = path.join(scratch(t), 'frames.mjpeg');
	async function play(count) {
		fs.writeFileSync(file, Buffer.concat(Array.from({length: count}, () => jpeg)));
		const read = () => [endedChildrenCpuMs(), cpuMs(x.child.pid)];
		const before = read();
		await x.run(`ffplay -v error -autoexit -noframedrop -an -x ${width} -y ${height} -f mjpeg -framerate 30 ${file}`);
		return read().map((after, index) => after - before[index]);
	}

	const short = await play(warmUpFrames);
	return (await play(warmUpFrames + measuredFrames)).map((ms, index) => (ms - short[index]) / measuredFrames);
}

/** Runs a step with an X server of its own, and ends all that it started. */
async function withX(step) {
	try {
		return await step(await startX(t, {size: '1920x1080x24'}));
	} finally {
		for (const teardown of teardowns.splice(0)) await teardown();
	}
}

const parts = {
	async cpu() {
		console.log("CPU ms for each 1080p MJPEG frame shown (the X server's in brackets)");
		for (const pixelFormat of ['yuvj422p', 'yuvj420p']) {
			const jpeg = cameraLikeJpeg(pixelFormat);
			for (const size of [
				[1920, 1080],
				[1280, 720],
			]) {
				const ours = await withX(x => ourCost(x, jpeg, size));
				const theirs = await withX(x => ffplayCost(x, jpeg, size));
				const show = ([own, server]) => `${own.toFixed(1)} (${server.toFixed(1)})`;
				const subject = `${pixelFormat}, ${Math.round(jpeg.length / 1000)} KB, in ${size.join('x')}`;
				console.log(
					`  ${subject}: vconsole ${show(ours)}, ffplay ${show(theirs)}, ${(ours[0] / theirs[0]).toFixed(2)}x`,
				);
			}
		}
	},

	frames: () =>
		withX(async x => {
			console.log('Resident MB over 10,000 1080p frames in a 480x270 window');
			const {node, shell, send} = await startViewer(x);
			await shell.run('start-display 1 0 0 480 270');
			const showFrames = send(cameraLikeJpeg('yuvj422p'), 250);
			for (let count = 0; count < 10_000;) {
				count += await showFrames(2000, 200);
				const [own, window] = [node.child.pid, ...helpersOf(node, 'window')].map(pid => megabytes(residentBytes(pid)));
				console.log(`  ${count} frames: node ${own}, window ${window}`);
			}
		}),

	cycles: () =>
		withX(async x => {
			console.log('Resident MB over 100 windows opened, drawn in and closed');
			const {node, shell, send} = await startViewer(x);
			const showFrames = send(cameraLikeJpeg('yuvj422p'), 30);
			for (let cycle = 1; cycle <= 100; cycle++) {
				await shell.run('start-display 1');
				await showFrames(1, 20);
				await shell.run('stop-display 1');
				if (cycle % 20 > 0) continue;
				const [own, server] = [node, x].map(({child}) => megabytes(residentBytes(child.pid)));
				console.log(
					`  ${cycle} cycles: node ${own} with ${descriptorCount(node.child.pid)} descriptors, Xvfb ${server}`,
				);
			}
		}),
};

const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts);
if (!asked.every(name => Object.hasOwn(parts, name)))
	throw new Error(`The parts are ${Object.keys(parts).join(', ')}.`);
const missing = installPackages([
	'xvfb',
	'libglfw3',
	'libxrandr2',
	'libgl1',
	'libgl1-mesa-dri',
	'libturbojpeg0',
	'ffmpeg',
]);
if (missing.length > 0) throw new Error(`Install these Debian packages first: ${missing.join(' ')}`);
console.log(`${os.cpus().length} x ${os.cpus()[0].model}, load ${os.loadavg()[0].toFixed(1)}, Node ${process.version}`);
for (const name of asked) await parts[name]();

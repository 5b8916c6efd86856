// The packed product, as a user runs it.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import xterm from '@xterm/headless';
import {Scratch} from '#dist/media/convert/pixels/scratch.js';
import {VectorScratch} from '#dist/media/convert/pixels/vector-scratch.js';
import {transcode} from '#dist/media/convert/transcode.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {eventually, v4l2ctl} from '../rig/guest-devices.js';
import {connect, flowOf, ingest, startGuestNode} from '../rig/guest-nodes.js';
import {scratch} from '../rig/scratch.js';
import {sharedFixture} from '../rig/shared-fixtures.js';
import {until} from '../rig/until.js';
import {cliPath, environment, launch, startShell} from '../rig/vconsole.js';

/** A node that codes JPEG with TurboJPEG, one that does so with sharp, and a script that is connected to both. */
const nodes = sharedFixture(async fixture => {
	const shell = startShell(fixture);
	const [turbo, sharp] = await Promise.all([
		startGuestNode(fixture),
		startGuestNode(fixture, [], {env: {VCONSOLE_NO_TURBOJPEG: '1'}}),
	]);
	for (const node of [sharp, turbo]) await connect(shell, node);
	return {turbo, sharp, shell};
});

const hasLoaded = (node, library) => fs.readFileSync(`/proc/${node.child.pid}/maps`, 'utf8').includes(library);

/** The middles of the eight bars of a 320x180 PNG, by vivid's levels: 0 for none of a colour, and 1 for 75%. */
async function barsIn(file) {
	const {default: sharp} = await import('sharp');
	const {data, info} = await sharp(file).removeAlpha().raw().toBuffer({resolveWithObject: true});
	assert.deepEqual([info.width, info.height], [320, 180]);
	const digitOf = level => [0, 191].findIndex(wanted => Math.abs(level - wanted) <= 8);
	const pixelAt = x => [...data.subarray((170 * 320 + x) * 3).subarray(0, 3)];
	return Array.from({length: 8}, (_, bar) =>
		pixelAt(20 + 40 * bar)
			.map(digitOf)
			.join(''),
	).join(' ');
}

/** Has one node turn a camera's YUYV into JPEG and send it to the other, and checks a snapshot from there. */
async function streamBetween(step, from, to, streamId, device) {
	const {shell} = await nodes();
	await shell.run(`connect ${from.address}`);
	await ingest(step, shell, streamId, device, `@${to.address}`, 'mjpeg 320 180 5 1');
	await flowOf(shell, to, streamId, ({state, frames}) => state === 'live' && frames >= 5).catch(async error => {
		const sender = JSON.stringify([await shell.attempt('streams'), await shell.attempt('status')]);
		throw new Error(`${error.message}\nThe sender has ${sender}\n${from.stderr}`);
	});
	const file = `${scratch(step)}/bars.png`;
	// A snapshot waits 10 s, and an emulated node on a busy host can take longer to start its converter.
	let outcome;
	await eventually(
		() => `a snapshot: ${outcome.error}`,
		async () => (outcome = await shell.attempt(`@${to.address} snapshot ${streamId} ${file}`)).ok,
	);
	assert.equal(await barsIn(file), '111 110 011 010 101 100 001 000');
}

export const steps = {
	async 'NEON repacks, scales and mixes colours to the bytes of the plain kernels'() {
		const layout = {fourcc: 'UYVY', stride: 204, range: 'limited', matrix: 'bt709'};
		const data = Buffer.from(Array.from({length: 204 * 50}, (_, at) => (at * at) % 251));
		const frame = {data, format: {codec: Codec.raw, width: 99, height: 50, layout}};
		for (const [pixelFormat, width] of [[PixelFormat.yuv420], [PixelFormat.yuyv, 71], [PixelFormat.bgr, 35]]) {
			const convert = async scratch => (await transcode(frame, {codec: Codec.raw, pixelFormat, width}, scratch)).data;
			assert.deepEqual(await convert(new VectorScratch()), await convert(new Scratch()));
		}
	},

	async 'a script lists the cameras with their media devices, and sets and reads a control'(step) {
		assert.match(process.arch, /^arm/);
		const {shell} = await nodes();
		const {media, devices} = await shell.run('enum-devices');
		const pathsOf = list => list.map(({path}) => path);
		assert.deepEqual(pathsOf(media), ['/dev/media0', '/dev/media1']);
		assert.deepEqual(pathsOf(devices.filter(({kind}) => kind === 'camera')), ['/dev/video0', '/dev/video1']);

		step.teardown(() => v4l2ctl('/dev/video0', '-c', 'brightness=128,hue=0'));
		await shell.run('set-control /dev/video0 brightness 77');
		assert.match(await v4l2ctl('/dev/video0', '-C', 'brightness'), /: 77$/m);
		await v4l2ctl('/dev/video0', '-c', 'hue=-9');
		assert.equal((await shell.run('get-control /dev/video0 hue')).value, -9);
	},

	async 'a capture is converted with TurboJPEG, and reaches a second node with its colours'(step) {
		const {turbo, sharp} = await nodes();
		await streamBetween(step, turbo, sharp, 1, '/dev/video0');
		assert.deepEqual([hasLoaded(turbo, 'libturbojpeg'), hasLoaded(turbo, 'libvips')], [true, false]);
	},

	async 'a multi-planar capture is converted with sharp, and reaches a second node with its colours'(step) {
		const {turbo, sharp} = await nodes();
		await streamBetween(step, sharp, turbo, 2, '/dev/video1');
		assert.deepEqual([hasLoaded(sharp, 'libturbojpeg'), hasLoaded(sharp, 'libvips')], [false, true]);
	},

	async "the console's first screen shows a camera, its controls and its picture"(step) {
		await v4l2ctl('/dev/video0', '-c', 'osd_text_mode=2');
		// node-pty has no build for 32-bit ARM, so script makes the pty.
		const screen = new xterm.Terminal({cols: 100, rows: 30, allowProposedApi: true, logLevel: 'off'});
		const command = `stty cols 100 rows 30; exec ${process.execPath} ${cliPath} --no-discovery`;
		const env = environment(scratch(step), {TERM: 'xterm-256color', COLORTERM: 'truecolor', SHELL: '/bin/sh'});
		const {child, ended} = launch(step, ['script', '-qec', command, '/dev/null'], {env});
		child.stdout.on('data', text => screen.write(text));
		screen.onData(answer => child.stdin.write(answer));
		const lines = () => Array.from({length: 30}, (_, y) => screen.buffer.active.getLine(y));
		const text = () =>
			lines()
				.map(line => line.translateToString(true))
				.join('\n');
		const sees = async (what, check = () => text().includes(what)) =>
			until(() => `${what} in\n${text()}`, check, 240_000);

		for (const words of ['q quit', 'vivid', 'Brightness']) await sees(words);
		const isYellow = rgb => rgb >> 16 > 160 && ((rgb >> 8) & 0xff) > 160 && (rgb & 0xff) < 40;
		const colours = line => Array.from({length: 100}, (_, x) => line.getCell(x).getBgColor());
		await sees('the yellow bar', () => lines().filter(line => colours(line).some(isYellow)).length > 3);
		child.stdin.write('q');
		assert.equal(await ended, 0);
	},
};

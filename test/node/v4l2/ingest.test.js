import fs from 'node:fs';
import path from 'node:path';
import sharp from 'sharp';
import {writeColouredFrames} from '../../rig/guest-devices.js';
import {plainReceiver} from '../../rig/guest-nodes.js';
import {scratch} from '../../rig/scratch.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {descriptorCount, startNode, startShell} from '../../rig/vconsole.js';

const test = testWith('gcc', 'libc6-dev');
const benchCamera = path.join(import.meta.dirname, '../../rig/bench-camera');

async function startBox(t, ...cameraArguments) {
	const node = await startNode(t, [], {wrapper: [benchCamera, ...cameraArguments, '--']});
	const shell = startShell(t);
	await shell.run(`connect ${node.address}`);
	return {pid: node.child.pid, shell, receiver: await plainReceiver(t)};
}

async function startRedBox(t) {
	const directory = scratch(t);
	await writeColouredFrames(directory);
	return {directory, ...(await startBox(t, '--fps', '200', path.join(directory, 'red.jpg')))};
}

test('two ingests and a snapshot share the one capture of a preloaded camera', async t => {
	const {shell, receiver, directory} = await startRedBox(t);
	const second = await plainReceiver(t);
	await shell.run(`start-ingest 1 /dev/video90 ${receiver.destination}`);
	await shell.run(`start-ingest 2 /dev/video90 ${second.destination}`);
	await until('one frame to reach both', () =>
		second.messages.some(frame => receiver.messages.some(other => other.equals(frame))),
	);
	await shell.run(`snapshot /dev/video90 ${directory}/still.png`);
	t.like(await sharp(`${directory}/still.png`).metadata(), {width: 160, height: 120});
});

test('a YUYV camera is encoded when the format is left to choose', async t => {
	const frame = path.join(scratch(t), 'red.yuyv');
	fs.writeFileSync(frame, Buffer.alloc(64 * 48 * 2, Buffer.from([81, 90, 81, 240])));
	const {shell, receiver} = await startBox(t, '--raw', 'YUYV:64x48', frame);
	await shell.run(`start-ingest 1 /dev/video90 ${receiver.destination}`);
	const [red, green, blue] = await sharp((await receiver.frames(1))[0])
		.raw()
		.toBuffer();
	t.true(red > 250 && green < 5 && blue < 5, `${[red, green, blue]} is red`);
});

test('capture= and fourcc= name the mode, and mistakes in them are explained', async t => {
	const {shell, receiver} = await startRedBox(t);
	const start = async words => shell.attempt(`start-ingest 1 /dev/video90 ${receiver.destination} ${words}`);
	const other = await start('capture=1280x720@29.97 fourcc=mjpg');
	t.like(other.result, {width: 1280, height: 720, fpsN: 2997, fpsD: 100});
	t.deepEqual(other.remarks, ['/dev/video90 gives 160x120 at 200 fps, not 1280x720 at 29.97 fps']);
	await receiver.frames(1);
	await until('the missing format to be named', async () => {
		const {streams} = await start('fourcc=NV12').then(async () => shell.run('streams'));
		return streams[0].reason.includes('it has no pixel format NV12. Use fourcc= with one of MJPG');
	});

	for (const [words, error] of Object.entries({
		'capture=720p': /capture must be WIDTHxHEIGHT or WIDTHxHEIGHT@FPS/,
		'capture=640x480@30/0': /capture must be/,
		'mjpeg 640 480 capture=640x480': /capture= takes the place of WIDTH/,
		'fourcc=YUYV422': /fourcc must be a code that enum-formats lists/,
	}))
		t.regex((await start(words)).error, error);
	t.regex((await shell.attempt(`start-ingest 2 test:bars ${receiver.destination} fourcc=YUYV`)).error, /is no camera/);
});

test('40 ingests started and stopped leave the node no descriptor or mapping', async t => {
	const {pid, shell, receiver} = await startRedBox(t);
	const mappings = () => fs.readFileSync(`/proc/${pid}/maps`, 'utf8').match(/memfd:bench-camera/g).length;
	const cycle = async () => {
		await shell.run(`start-ingest 1 /dev/video90 ${receiver.destination}`);
		await receiver.frames(1);
		await shell.run('stop-ingest 1');
	};

	const idleMappings = mappings();
	await cycle();
	const descriptors = descriptorCount(pid);
	for (let count = 0; count < 40; count++) await cycle();
	await until(
		() => `${descriptorCount(pid)} descriptors to be ${descriptors}, and ${mappings()} mappings ${idleMappings}`,
		() => descriptorCount(pid) <= descriptors && mappings() === idleMappings,
	);
	t.true(receiver.messages.length > 40);
});

import sharp from 'sharp';
import {h264Footage} from '../rig/footage.js';
import {startRtspCamera} from '../rig/rtsp-camera.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startShell} from '../rig/vconsole.js';

const test = testWith('ffmpeg');

const footageOf = colour => h264Footage(`color=${colour}:s=160x120`, 10);

async function watchCamera(t, password) {
	const camera = await startRtspCamera(t, {frames: footageOf('red'), credentials: 'admin:hunter2'});
	const shell = startShell(t, [], {config: `[source.door]\nurl = rtsp://admin:${password}@${camera.address}/stream1`});
	await shell.run('start-ingest 1 door @local');
	return {camera, shell};
}

/** The size of the picture of stream 1, and which of red, green and blue are lit in it. */
async function pictureOf(shell) {
	await shell.run('wait-frames 1 3 60');
	const {file} = await shell.run('snapshot 1 door.png');
	const {data, info} = await sharp(file).raw().toBuffer({resolveWithObject: true});
	return `${info.width}x${info.height} ${[...'rgb'].filter((_, index) => data[index] > 128).join('')}`;
}

test('an RTSP camera plays, plays again after it hangs up, and is left when nothing wants it', async t => {
	const {camera, shell} = await watchCamera(t, 'hunter2');
	t.is(await pictureOf(shell), '160x120 r');

	camera.frames = footageOf('blue');
	const [first] = camera.viewers;
	first.destroy();
	await until('a new session', () => [...camera.viewers].some(viewer => viewer !== first));
	await until('the new picture', async () => (await pictureOf(shell)) === '160x120 b');

	await shell.run('stop-ingest 1');
	await until('the camera to be left', () => camera.viewers.size === 0);
	t.notRegex(shell.stdout + shell.stderr, /hunter2/);
});

test('an RTSP camera that refuses the password gives the reason, and the password is not shown', async t => {
	const {shell} = await watchCamera(t, 'swordfish');
	await shell.flow('local', ({reason}) => /401/.test(reason));
	await shell.run('status');
	await shell.run('enum-devices');
	t.notRegex(shell.stdout + shell.stderr, /swordfish/);
});

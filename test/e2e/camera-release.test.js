import fs from 'node:fs';
import path from 'node:path';
import {plainJpeg} from '../rig/footage.js';
import {scratch} from '../rig/scratch.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';

const test = testWith('gcc', 'libc6-dev');
const benchCamera = path.join(import.meta.dirname, '../rig/bench-camera');

/** A node whose camera has streamed to a receiver, which has then gone away. */
async function abandonedCamera(t, shell, releaseAfterMs) {
	const frame = path.join(scratch(t), 'frame.jpg');
	fs.writeFileSync(frame, await plainJpeg());
	const config = `[capture]\nrelease_after_ms = ${releaseAfterMs}`;
	const node = await startNode(t, [], {config, wrapper: [benchCamera, frame, '--']});
	const receiver = await startReceiver(t);
	await shell.run(`@${node.address} start-ingest 1 /dev/video90 127.0.0.1 ${receiver.port}`);
	await until('frames', () => receiver.frames.length > 0);
	receiver.stop();
	const state = async () =>
		(await shell.run(`@${node.address} status`)).resources.find(({name}) => name === 'device /dev/video90').current;
	await until('the capture to stop', async () => (await state()) !== 'streaming');
	return {state, port: receiver.port};
}

test('a camera with no destination is freed after capture.release_after_ms, and taken again when one is back', async t => {
	const shell = startShell(t);
	// This one is abandoned first, so it would be freed first if the setting made no difference.
	const patient = await abandonedCamera(t, shell, 3_600_000);
	const hasty = await abandonedCamera(t, shell, 1000);
	await until('the release', async () => (await hasty.state()) === 'closed');
	t.is(await patient.state(), 'open');

	const receiver = await startReceiver(t, {port: hasty.port});
	await until('frames again', () => receiver.frames.length > 0);
	t.is(await hasty.state(), 'streaming');
});

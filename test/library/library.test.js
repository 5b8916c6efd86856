import {once} from 'node:events';
import net from 'node:net';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import * as vconsole from 'vconsole';
import {scratch} from '../rig/scratch.js';
import {until} from '../rig/until.js';
import {environment, launch, startNode} from '../rig/vconsole.js';

async function embed(t) {
	const node = await vconsole.startNode({settings: {'discovery.enabled': false, 'access.key_file': ''}});
	t.teardown(() => node.stop());
	return node;
}

test('the exports are those that are promised', t => {
	const promised =
		'Codec CommandError PixelFormat Status createMessageReader decodeReply decodeRequest encodeMessage encodeReply encodeRequest startNode';
	t.is(Object.keys(vconsole).join(' '), promised);
});

test('commands give results and lines, or reject', async t => {
	const node = await embed(t);
	await node.run(['set-control', 'Test signal', 'contrast', '5']);
	t.deepEqual(await node.run('get-control test contrast'), {
		result: {device: 0, id: 0x98_0901, value: 5},
		lines: ['get control 0x00980901 on device 0:', '  value = 5'],
		remarks: [],
	});
	await t.throwsAsync(node.run('stop-ingest 1'), {instanceOf: vconsole.CommandError, message: /no ingest/});
	await t.throwsAsync(vconsole.startNode({settings: {'node.nmae': 'x'}}), {message: /Did you mean node.name/});
});

test('frames come from another node in the rendition asked for, and leaving the loop frees the source', async t => {
	const [node, far] = [await embed(t), await startNode(t)];
	const frames = [];
	for await (const frame of node.frames('test:ball', {node: far.address, codec: 'mjpeg', width: 64}))
		if (frames.push(frame) === 3) break;
	for (const {data} of frames) t.like(await sharp(data).metadata(), {width: 64, height: 36});
	t.like(frames[0].format, {codec: vconsole.Codec.mjpeg, width: 64});
	await until(
		'the source to close',
		async () => (await node.run(`@${far.address} status`)).result.resources.length === 0,
	);
});

test('stopping the node ends a loop that waits for frames', async t => {
	const node = await embed(t);
	const waiting = node.frames(9)[Symbol.asyncIterator]().next();
	await node.run('streams');
	await node.stop();
	t.like(await waiting, {done: true});
	await t.throwsAsync(node.run('streams'), {instanceOf: vconsole.CommandError});
});

test('the codec speaks to a node', async t => {
	const socket = net.connect((await embed(t)).port, '127.0.0.1');
	t.teardown(() => socket.destroy());
	await once(socket, 'connect');
	const request = vconsole.encodeRequest(5, 'getControl', {deviceIndex: 0, controlId: 0x98_0900});
	socket.write(request);
	const {payload} = await new Promise(resolve => socket.on('data', vconsole.createMessageReader(resolve)));
	t.deepEqual([payload.requestId, vconsole.decodeReply('getControl', payload)], [5, {value: 128}]);
	vconsole.createMessageReader(message => t.like(vconsole.decodeRequest(message.payload), {name: 'getControl'}))(
		request,
	);
});

test('the example script runs, and its process ends by itself', async t => {
	const home = scratch(t);
	const example = launch(t, [process.execPath, path.join(import.meta.dirname, '../../examples/expose.js')], {
		cwd: home,
		env: environment(home),
	});
	t.deepEqual([await example.ended, example.stderr], [0, '']);
	t.regex(example.stdout, /mean 12\d\nsaved .*exposed.jpg \(1280x720/);
});

// An ingest that is sent to its own node.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, hex, u16, videoFrame} from '../rig/wire.js';

/** How many TCP connections lead to a port on this machine. */
function connectionsTo(port) {
	const established = new RegExp(`^ *\\d+: \\w+:\\w+ \\w+:${port.toString(16).padStart(4, '0')} 01 `, 'gim');
	return ['tcp', 'tcp6'].flatMap(table => fs.readFileSync(`/proc/net/${table}`, 'utf8').match(established) ?? [])
		.length;
}

test('it is recorded with no connection, and is listed as any sender is', async t => {
	const shell = startShell(t);
	const {port} = await shell.run('status');
	await shell.run('start-record 1');
	await shell.run('start-ingest 1 test:ball @local mjpeg 64 48');
	await shell.flow('local', ({kind, frames}) => kind === 'record' && frames >= 5);
	t.is(connectionsTo(port), 0);
	const address = `127.0.0.1:${port}`;
	t.like((await shell.run('streams')).streams, [
		{kind: 'incoming', from: address, state: 'live'},
		{kind: 'record', from: address, state: 'live'},
		{kind: 'ingest', to: address, state: 'live'},
	]);
	await shell.run('stop-ingest 1');
	t.like((await shell.run('streams')).streams, [{kind: 'record', reason: 'stream 1 has ended'}]);
});

test('it holds its id against another sender, and waits for an id that another holds', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const other = await connectRaw(t, node.port);
	const open = async streamId => (await other.ask(1, ...[streamId, 1, 0, 1].map(u16))).status;
	await shell.run(`connect ${node.address}`);
	await shell.run(`start-ingest 1 test:ball ${node.address} mjpeg 64 48`);
	await shell.run('wait-frames 1 5 30');
	t.deepEqual([await open(1), await open(2)], [1, 0]);

	const delivering = setInterval(() => other.socket.write(videoFrame(2, hex('00'))), 20);
	t.teardown(() => clearInterval(delivering));
	await shell.run(`start-ingest 2 test:ball ${node.address} mjpeg 64 48`);
	await shell.flow(
		node.address,
		({kind, reason}) => kind === 'ingest' && /refused the stream: .* already arrives/.test(reason),
	);
	clearInterval(delivering);
	const isOurs = ({streamId, from, state}) => streamId === 2 && from === node.address && state === 'live';
	t.like(await shell.flow(node.address, isOurs), {kind: 'incoming', format: {width: 64}});
});

test('it starts when a source comes back that was failing when it was asked for', async t => {
	const shell = startShell(t);
	const file = path.join(shell.home, 'picture.jpg');
	const picture = await sharp({create: {width: 16, height: 16, channels: 3, background: 'red'}})
		.jpeg()
		.toBuffer();
	fs.writeFileSync(file, picture);
	await shell.run(`start-ingest 1 file:${file} @local`);
	await shell.run('wait-frames 1 2 30');
	fs.writeFileSync(file, '');
	await shell.flow('local', ({state}) => state === 'interrupted');
	await shell.run(`start-ingest 2 file:${file} @local`);
	await shell.flow('local', ({streamId, state}) => streamId === 2 && state === 'interrupted');
	await shell.run('stop-ingest 1');
	fs.writeFileSync(file, picture);
	await t.notThrowsAsync(shell.run('wait-frames 2 2 30'));
});

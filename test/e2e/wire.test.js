// A node as a plain video-node or controller_cli meets it.
import {once} from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import {until} from '../rig/until.js';
import {freePort, startNode, startShell, startVconsole} from '../rig/vconsole.js';
import {connectRaw, hex, message, request, startReceiver, str8, u16, u32, videoFrame} from '../rig/wire.js';

const ingest = (streamId, source, port, size = [160, 120]) => [
	...[streamId, 0, ...size, 0, 0, port, 1].map(u16),
	str8(source),
	str8('127.0.0.1'),
];
const open = streamId => [streamId, 1, 0, 1].map(u16);

test.serial('bad requests are refused, and the connection lives on', async t => {
	const node = await startNode(t);
	const raw = await connectRaw(t, node.port);
	const whole = Buffer.concat(ingest(1, 'test:bars', 9));
	for (let length = 0; length < whole.length; length++)
		t.deepEqual(await raw.ask(8, whole.subarray(0, length)), {status: 3, fields: hex('')});
	t.is((await raw.ask(0x77)).status, 2);
	t.is((await raw.ask(9, u16(5))).status, 4);
	t.deepEqual(await raw.ask(5, u16(999), u32(1)), {status: 4, fields: hex('00000000')});
	raw.socket.write(
		Buffer.concat([message(0x7777, Buffer.alloc(100)), message(1), message(4, hex('01')), message(2, u16(900))]),
	);
	t.is((await raw.replyTo(900)).status, 3);

	const {fields} = await raw.ask(3);
	t.true(fields.includes(Buffer.concat([str8('test:bars'), str8('Test signal')])));
	t.deepEqual([...new Set(raw.messages.map(({type}) => type))], [3], 'without hello, nothing but replies');
	t.is(node.stderr, '');
});

test.serial('a message over the limit closes that connection alone', async t => {
	const node = await startNode(t);
	const [bystander, sender] = [await connectRaw(t, node.port), await connectRaw(t, node.port)];
	sender.socket.write(Buffer.concat([u16(1), u32(64 * 2 ** 20 + 1)]));
	await once(sender.socket, 'close');
	t.is((await bystander.ask(3)).status, 0);
	await until('the log', () => /over the limit of 67108864/.test(node.stderr));
});

for (const env of [{}, {VCONSOLE_NO_RAW_SOCKETS: '1'}]) {
	const how = env.VCONSOLE_NO_RAW_SOCKETS ? ", without Node's private socket handle" : '';

	test.serial(`an ingest is accepted before its sink exists, heals, and stops in order${how}`, async t => {
		const [node, port] = [await startNode(t, [], {env}), await freePort()];
		const raw = await connectRaw(t, node.port);
		t.is((await raw.ask(8, ...ingest(7, 'test:bars', port))).status, 0);
		await until('a failed try', () => node.stderr.includes('connection refused'));

		const first = await startReceiver(t, {port});
		await until('frames', () => first.frames.length > 2);
		t.like(await sharp(first.frames[0].data).metadata(), {format: 'jpeg', width: 160, height: 120});
		t.notDeepEqual(first.frames[0].data, first.frames[1].data);
		t.deepEqual(
			[first.opens[0].subarray(0, 6), first.opens[0].subarray(8)],
			[hex('0700 0100 0000'), hex('a000 7800 1e00 0100')],
		);
		first.stop();

		const second = await startReceiver(t, {port});
		await until('frames again', () => second.frames.length > 0);
		await raw.ask(8, ...ingest(7, 'test:bars', port));
		await raw.ask(8, ...ingest(7, 'test:bars', port, [320, 240]));
		await until('the new size', async () => (await sharp(second.frames.at(-1).data).metadata()).width === 320);
		await raw.ask(9, u16(7));
		await until('the end', () => second.sockets.every(socket => socket.destroyed));
		t.deepEqual(second.log, ['open 7', 'frames', 'close 7', 'open 7', 'frames', 'close 7']);
	});
}

test.serial('an ingest is accepted before its source exists, and its frames pass byte for byte', async t => {
	const [node, receiver] = [await startNode(t), await startReceiver(t)];
	const raw = await connectRaw(t, node.port);
	t.is((await raw.ask(8, ...ingest(1, 'file:late.jpg', receiver.port))).status, 0);
	await until('a failed try', () => node.stderr.includes('no such file'));
	t.is(receiver.sockets.length, 0, 'the source is opened first');

	const picture = await sharp({create: {width: 32, height: 16, channels: 3, background: 'red'}})
		.jpeg()
		.toBuffer();
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.writeFileSync(path.join(node.mediaDirectory, 'late.jpg'), picture);
	await until('frames', () => receiver.frames.length > 1);
	t.deepEqual(receiver.frames[1], {streamId: 1, data: picture});
});

test.serial('frames are measured with no consumer and no STREAM_OPEN, for hundreds of streams', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const raw = await connectRaw(t, node.port);
	for (let round = 0; round < 3; round++)
		for (let id = 0; id < 300; id++) await raw.send(videoFrame(id, Buffer.alloc(1000)));
	t.like(await shell.flow(node.address, ({streamId, frames}) => streamId === 299 && frames === 3), {
		kind: 'incoming',
		bytes: 3000,
		format: {codec: 1},
	});
	t.is((await shell.run(`@${node.address} streams`)).streams.length, 300);
});

test.serial('a second sender is refused while the first delivers, and takes over when that falls silent', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const [first, second] = [await connectRaw(t, node.port), await connectRaw(t, node.port)];
	const keepSending = raw => {
		const timer = setInterval(() => raw.socket.write(videoFrame(1, hex('00'))), 20);
		t.teardown(() => clearInterval(timer));
		return timer;
	};

	t.is((await first.ask(1, ...open(1))).status, 0);
	const delivering = keepSending(first);
	t.is((await second.ask(1, ...open(1))).status, 1);
	keepSending(second);
	const isFrom = raw => flow => flow.from.endsWith(`:${raw.socket.localPort}`);
	t.true(isFrom(first)(await shell.flow(node.address, ({frames}) => frames > 20)));
	clearInterval(delivering);
	t.like(await shell.flow(node.address, isFrom(second)), {state: 'live', reconnects: 1});
});

test.serial(
	'a STOP right behind its START is carried out after it, even when the caller has closed its half',
	async t => {
		const node = await startNode(t);
		const raw = await connectRaw(t, node.port);
		raw.socket.end(Buffer.concat([request(1, 8, ...ingest(1, 'file:x.jpg', 9)), request(2, 9, u16(1))]));
		t.deepEqual([(await raw.replyTo(1)).status, (await raw.replyTo(2)).status], [0, 0]);
	},
);

test.serial('dump prints each message on a line', async t => {
	const dump = startVconsole(t, ['dump']);
	const [, port] = await until('the port', () => /^listening on port (\d+)\n/.exec(dump.stdout));
	const raw = await connectRaw(t, Number(port));
	raw.socket.write(
		Buffer.concat([request(1, 1, ...open(4)), videoFrame(4, Buffer.alloc(9)), message(4, hex('0400 01'))]),
	);
	await until('three messages', () => dump.stdout.includes('INTERRUPTED'));
	t.deepEqual(
		dump.stdout
			.trim()
			.split('\n')
			.slice(1)
			.map(line => line.replace(/^127\.0\.0\.1:\d+ /, '')),
		[
			'CONTROL_REQUEST request_id=1 STREAM_OPEN stream_id=4 format=1 pixel_format=0 origin=1',
			'VIDEO_FRAME stream_id=4 bytes=9',
			'STREAM_EVENT stream_id=4 INTERRUPTED',
		],
	);
});

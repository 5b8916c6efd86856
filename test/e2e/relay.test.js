import test from 'ava';
import {until} from '../rig/until.js';
import {freePort, residentBytes, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, hex, message, request, startReceiver, u16, videoFrame} from '../rig/wire.js';

const open = (streamId, codec = 1) => request(1, 1, ...[streamId, codec, 0, 1].map(u16));

/** Its number, then bytes and a length that follow from the number. */
function numbered(number, size = 100 + ((number * 37) % 3000)) {
	const data = Buffer.alloc(size, number % 251);
	data.writeUInt32LE(number);
	return data;
}

const isRelayTo =
	({port}) =>
	flow =>
		flow.kind === 'relay' && flow.to.endsWith(`:${port}`);

test.serial(
	'a chain of three delivers 10,000 frames whole and in order, with events and the close in their places',
	async t => {
		const nodes = await Promise.all([1, 2, 3].map(() => startNode(t)));
		const [receiver, shell] = [await startReceiver(t), startShell(t)];
		for (const [index, node] of nodes.entries()) {
			await shell.run(
				`@${node.address} start-relay 5 127.0.0.1 ${(nodes[index + 1] ?? receiver).port} complete frames=10000`,
			);
		}

		const sender = await connectRaw(t, nodes[0].port);
		await sender.send(open(5));
		for (let number = 0; number < 10_000; number++) {
			await sender.send(videoFrame(5, numbered(number)));
			if (number !== 4999) continue;
			await sender.send(message(4, hex('0500 01')));
			await until('the event', () => receiver.log.includes('interrupted 5'));
			t.is(receiver.frames.length, 5000);
		}

		await sender.send(request(2, 2, u16(5)));
		await until('the close', () => receiver.log.includes('close 5'));
		t.deepEqual(receiver.log, ['open 5', 'frames', 'interrupted 5', 'resumed 5', 'frames', 'close 5']);
		t.is(receiver.frames.length, 10_000);
		t.is(
			receiver.frames.findIndex(({data}, number) => !data.equals(numbered(number))),
			-1,
		);
	},
);

for (const env of [{}, {VCONSOLE_NO_RAW_SOCKETS: '1'}]) {
	const how = env.VCONSOLE_NO_RAW_SOCKETS ? ", without Node's private socket handle" : '';

	test.serial(`stalled and slow outputs cost a healthy one nothing, and memory stays level${how}`, async t => {
		const [node, shell] = [await startNode(t, [], {env}), startShell(t)];
		const size = 200_000;
		const seen = {healthy: [], slow: []};
		let isWhole = true;
		let arrived;
		const note = (name, {data}) => {
			isWhole &&= data.equals(numbered(data.readUInt32LE(), size));
			seen[name].push(data.readUInt32LE());
		};

		const healthy = await startReceiver(t, {onFrame: frame => (note('healthy', frame), arrived())});
		const slow = await startReceiver(t, {onFrame: (frame, socket) => (note('slow', frame), socket.pause())});
		const stalled = await startReceiver(t, {onFrame: (_frame, socket) => socket.pause()});
		await shell.run(`connect ${node.address}`);
		await shell.run(`start-relay 1 127.0.0.1 ${healthy.port} complete`);
		await shell.run(`start-relay 1 127.0.0.1 ${slow.port}`);
		await shell.run(`start-relay 1 127.0.0.1 ${stalled.port} complete bytes=4M`);
		await until('the connections', () => [healthy, slow, stalled].every(({sockets}) => sockets.length > 0));

		const sender = await connectRaw(t, node.port);
		const memory = [];
		for (let number = 0; number < 3000; number++) {
			if (number % 5 === 0) slow.sockets[0].resume();
			if (number % 100 === 0) memory.push(residentBytes(node.child.pid));
			await new Promise(resolve => {
				arrived = resolve;
				sender.socket.write(videoFrame(1, numbered(number, size)));
			});
		}

		t.true(isWhole);
		t.deepEqual(seen.healthy, [...Array(3000).keys()]);
		t.true(
			seen.slow.length < 1500 && seen.slow.at(-1) > 2500,
			`the slow one got ${seen.slow.length}, up to ${seen.slow.at(-1)}`,
		);
		t.true(Math.max(...memory.slice(20)) - Math.max(...memory.slice(0, 10)) < 60e6, `${memory} over 600 MB sent`);
		const report = await shell.flow(node.address, isRelayTo(stalled));
		t.true(report.queuedFrames === 20 && report.drops > 2800, JSON.stringify(report));
		t.true((await shell.flow(node.address, isRelayTo(slow))).queuedFrames <= 1);
	});
}

test.serial(
	'`complete` keeps the oldest or the newest while its destination is away; streams share one connection',
	async t => {
		const [node, shell, port] = [await startNode(t), startShell(t), await freePort()];
		await shell.run(`@${node.address} start-relay 1 127.0.0.1 ${port} complete frames=3`);
		await shell.run(`@${node.address} start-relay 2 127.0.0.1 ${port} complete frames=3 drop=newest`);
		const sender = await connectRaw(t, node.port);
		for (let number = 0; number < 10; number++)
			for (const id of [1, 2]) await sender.send(videoFrame(id, numbered(number)));
		await shell.flow(node.address, ({streamId, drops}) => streamId === 2 && drops === 7);

		const receiver = await startReceiver(t, {port});
		await until('the frames', () => receiver.frames.length === 6);
		const numbersOf = id =>
			receiver.frames.filter(({streamId}) => streamId === id).map(({data}) => data.readUInt32LE());
		t.deepEqual([numbersOf(1), numbersOf(2), receiver.sockets.length], [[7, 8, 9], [0, 1, 2], 1]);

		await shell.run(`@${node.address} stop-relay 1 127.0.0.1 ${port}`);
		await sender.send(Buffer.concat([videoFrame(1, numbered(50)), videoFrame(2, numbered(50))]));
		await until('the other stream to go on', () => numbersOf(2).includes(50));
		t.true(receiver.log.includes('close 1') && !numbersOf(1).includes(50));
	},
);

test.serial('an H.264 output starts at a key frame', async t => {
	const [node, shell, receiver] = [await startNode(t), startShell(t), await startReceiver(t)];
	await shell.run(`@${node.address} start-relay 1 127.0.0.1 ${receiver.port} complete`);
	const frames = ['41aa', '41bb', '65cc', '41dd'].map(nal => hex(`00000001 ${nal}`));
	await (await connectRaw(t, node.port)).send(Buffer.concat([open(1, 2), ...frames.map(data => videoFrame(1, data))]));
	await until('the frames', () => receiver.frames.length === 2);
	t.deepEqual(
		receiver.frames.map(({data}) => data),
		frames.slice(2),
	);
	t.is(receiver.opens[0].readUInt16LE(2), 2);
});

test.serial('a loop is refused, and does not start when the real sender goes', async t => {
	const [a, b, shell] = [await startNode(t), await startNode(t), startShell(t)];
	t.regex((await shell.attempt(`@${a.address} start-relay 1 @${a.address}`)).error, /this node itself/);
	await shell.run(`@${a.address} start-relay 1 @${b.address}`);
	await shell.run(`@${b.address} start-relay 1 @${a.address}`);
	await shell.run(`start-ingest 1 test:bars @${a.address} mjpeg 64 64`);
	await shell.flow(b.address, flow => isRelayTo(a)(flow) && /would loop/.test(flow.reason));
	await shell.run(`@${b.address} wait-frames 1 5 30`);

	await shell.run('stop-ingest 1');
	await shell.flow(b.address, ({reason}) => /has ended/.test(reason));
	for (const node of [a, b]) t.regex((await shell.attempt(`@${node.address} wait-frames 1 1 1`)).error, /only 0 of 1/);
});

test.serial('an ingest can be relayed from its own node, while its own destination is away', async t => {
	const [shell, receiver] = [startShell(t), await startReceiver(t)];
	await shell.run(`start-ingest 1 test:bars 127.0.0.1 ${await freePort()} mjpeg 64 64`);
	await shell.run(`start-relay 1 127.0.0.1:${receiver.port}`);
	t.truthy(await until('frames', () => receiver.frames.length > 2));
});

test.serial('a backlog is kept from a receiver that refuses it, and delivered once the id is free', async t => {
	const [relay, shell, port] = [await startNode(t), startShell(t), await freePort()];
	await shell.run(`@${relay.address} start-relay 1 127.0.0.1 ${port} complete`);
	const sender = await connectRaw(t, relay.port);
	for (let number = 0; number < 20; number++) await sender.send(videoFrame(1, numbered(number)));
	await shell.flow(relay.address, ({queuedFrames}) => queuedFrames === 20);

	relay.child.kill('SIGSTOP');
	const sink = await startNode(t, ['--port', String(port)]);
	await shell.run(`start-ingest 1 test:bars ${sink.address} 0 64 64`);
	await shell.run(`@${sink.address} wait-frames 1 1 30`);
	relay.child.kill('SIGCONT');
	t.like(await shell.flow(relay.address, ({reason}) => /already arrives/.test(reason)), {queuedFrames: 20, frames: 0});
	await shell.run('stop-ingest 1');
	await shell.flow(sink.address, ({frames, bytes}) => frames === 20 && bytes === 9030);
});

test.serial('a sender that was displaced during a pause says so', async t => {
	const [first, sink, shell] = [await startNode(t), await startNode(t), startShell(t)];
	await shell.run(`@${first.address} start-ingest 1 test:bars @${sink.address} 0 64 64`);
	await shell.run(`@${sink.address} wait-frames 1 5 30`);
	first.child.kill('SIGSTOP');
	await shell.run(`start-ingest 1 test:bars @${sink.address} 0 32 32`);
	await shell.flow(sink.address, ({format, state}) => format.width === 32 && state === 'live');
	first.child.kill('SIGCONT');
	t.like(await shell.flow(first.address, ({reason}) => /already arrives/.test(reason)), {state: 'waiting'});
});

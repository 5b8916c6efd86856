// What another program sees on the wire. Replies are read with the first release's codec, which skips added fields.
import {once} from 'node:events';
import net from 'node:net';
import test from 'ava';
import {releases} from '../rig/release.js';
import {until} from '../rig/until.js';
import {startNode, startShell, startVconsole} from '../rig/vconsole.js';
import {connectRaw, hex, message, request, startReceiver, str8, u8, u16, u32, videoFrame} from '../rig/wire.js';
import {asSet, extensible, flowsOf, keyed, linesOf, resourcesOf, sideBySide, steady} from './compare.js';

const {createMessageReader, decodeReply, encodeRequest} = await import(releases[0].library);

const frame = hex('ffd8 0102 ffd9');
const contrast = 0x98_0901;
const typesOf = ({messages}) => [...new Set(messages.map(({type}) => type))].sort((a, b) => a - b);

/** A connection whose `call(name, fields)` gives the decoded reply, or the status of a refusal. */
async function connectClient(t, port) {
	const raw = await connectRaw(t, port);
	const heard = [];
	raw.socket.on(
		'data',
		createMessageReader(each => heard.push(each)),
	);
	// Above the ids that `ask` uses.
	let lastId = 1000;
	async function call(name, fields = {}) {
		await raw.send(encodeRequest(++lastId, name, fields));
		const reply = await raw.replyTo(lastId);
		return reply.status === 0 ? decodeReply(name, reply) : reply.status;
	}

	return {...raw, heard, call};
}

sideBySide(test.serial, 'a plain controller gets its replies, and nothing else', async (t, {cli}) => {
	const client = await connectClient(t, (await startNode(t, [], {cli})).port);
	const {standalone, media} = await client.call('enumDevices');
	const deviceIndex =
		media.flatMap(each => each.videoNodes).length + standalone.findIndex(each => each.path === 'test:bars');
	const display = {streamId: 1, x: -1, y: 2, width: 64, height: 48, scaleMode: 1, anchor: 0};
	const refusal = async (...asked) => {
		const {status, fields} = await client.ask(...asked);
		return [status, fields.toString('hex')];
	};

	return {
		set: await client.call('setControl', {deviceIndex, controlId: contrast, value: 7}),
		get: await client.call('getControl', {deviceIndex, controlId: contrast}),
		controls: keyed((await client.call('enumControls', {deviceIndex})).controls, ({id}) => id),
		start: await client.call('startDisplay', display),
		devices: await client.call('enumDevices'),
		stop: await client.call('stopDisplay', display),
		unknownCommand: await refusal(0x7fff),
		unknownDevice: await refusal(5, u16(999), u32(contrast)),
		unknownStream: await refusal(9, u16(1)),
		tooShort: await refusal(6, u8(0)),
		types: typesOf(client),
	};
});

sideBySide(test.serial, 'a plain receiver gets an ingest, framed or opaque', async (t, {cli}) => {
	const [node, receiver] = [await startNode(t, [], {cli}), await startReceiver(t)];
	const client = await connectRaw(t, node.port);
	const ingest = (id, port, mode) =>
		client.ask(8, ...[id, 1, 64, 48, 15, 1, port, mode].map(u16), str8('test:bars'), str8('127.0.0.1'));
	await ingest(5, receiver.port, 1);
	await until('frames', () => receiver.frames.length > 2);
	await client.ask(9, u16(5));
	await until('the end', () => receiver.log.at(-1) === 'close 5');
	const [{streamId, data}] = receiver.frames;

	let bytes;
	const opaque = net.createServer(socket => socket.on('error', () => {}).once('data', chunk => (bytes = chunk)));
	t.teardown(() => opaque.close());
	await once(opaque.listen(0, '127.0.0.1'), 'listening');
	await ingest(6, opaque.address().port, 2);
	await until('bare bytes', () => bytes);
	return {
		log: receiver.log,
		open: extensible(receiver.opens[0]),
		frame: [streamId, data.toString('hex', 0, 2), data.toString('hex', data.length - 2)],
		opaque: bytes.toString('hex', 0, 2),
	};
});

sideBySide(test.serial, "a plain sender's frames and events pass a relay unchanged", async (t, {cli}) => {
	const [shell, receiver] = [startShell(t, [], {cli}), await startReceiver(t)];
	await shell.run(`start-relay 5 127.0.0.1 ${receiver.port} complete`);
	const sender = await connectRaw(t, (await shell.run('status')).port);
	const opened = await sender.ask(1, ...[5, 1, 0, 1].map(u16));
	for (const [bytes, entry] of [
		[videoFrame(5, frame), 'frames'],
		[message(4, u16(5), u8(1)), 'interrupted 5'],
		[Buffer.concat([message(0x7fff, frame), message(4, u16(5), u8(2)), videoFrame(5, frame)]), 'frames'],
		[request(9, 2, u16(5)), 'close 5'],
	]) {
		await sender.send(bytes);
		await until(entry, () => receiver.log.at(-1) === entry);
	}

	// A sender that gives the size is a vconsole, and the reply to it may have further fields.
	const sized = await sender.ask(1, ...[6, 1, 0, 1, 64, 48, 30, 1].map(u16));
	return {
		opened: [opened.status, opened.fields.length],
		sized: sized.status,
		toSender: typesOf(sender),
		log: receiver.log,
		open: receiver.opens[0].toString('hex', 0, 8),
		frames: receiver.frames.map(({streamId, data}) => [streamId, data.toString('hex')]),
	};
});

sideBySide(test.serial, 'a client that says HELLO gets the extensions', async (t, {cli}) => {
	const [node, receiver] = [await startNode(t, ['--name', 'box:0'], {cli}), await startReceiver(t)];
	const {call, heard} = await connectClient(t, node.port);
	const hello = await call('hello', {version: 1});
	const picture = {codec: 1, pixelFormat: 0, width: 64, height: 48, quality: 0};
	const ingest = {...picture, streamId: 1, fpsN: 15, fpsD: 1, transportMode: 1, source: 'test:ball'};
	const options = {host: '127.0.0.1', port: receiver.port, maxWidth: 0, maxHeight: 0, priority: 0};
	const replies = {};
	for (const [name, fields] of Object.entries({
		watch: {includeState: true},
		listPeers: {},
		listDevices: {},
		listModes: {deviceId: 'test'},
		setControls: {deviceId: 'test', writes: [{id: contrast, value: 7n}]},
		listControls: {deviceId: 'test'},
		listRecordings: {},
		stopRecord: {streamId: 1},
		getCredentials: {},
		startIngestWith: {...ingest, ...options},
	})) {
		replies[name] = await call(name, fields);
	}

	const latest = name => heard.findLast(each => each.name === name)?.payload;
	await until('a live flow', () => latest('state')?.flows[0]?.frames > 0);
	const {flows, resources} = steady(await call('getState'), {RECEIVER: receiver.port});
	await call('subscribe', {...picture, channel: 2, streamId: 1, source: '', maxFps: 0, window: 1, settled: false});
	const {data, ...head} = await until('a frame', () => latest('subscriptionFrame'));
	await until('its status', () => latest('subscriptionStatus')?.state === 'live');
	replies.listControls.controls = keyed(replies.listControls.controls, ({id}) => id);
	return {
		hello: steady({...hello, version: hello.version >= 1, features: asSet(hello.features)}),
		replies: steady(replies, {HOME: node.home}),
		flows: flowsOf(flows),
		resources: resourcesOf(resources),
		change: heard.find(({payload}) => payload.topic === 'controls'),
		subscription: [head, data.toString('hex', 0, 2), latest('subscriptionStatus')],
		unsubscribed: await call('unsubscribe', {channel: 2}),
	};
});

sideBySide(test.serial, '`dump` prints the messages that it gets', async (t, {cli}) => {
	const dump = startVconsole(t, ['dump'], {cli});
	const [, port] = await until('the port', () => /port (\d+)\n/.exec(dump.stdout));
	const sender = await connectRaw(t, Number(port));
	await sender.ask(1, ...[5, 1, 0, 1].map(u16));
	await sender.send(Buffer.concat([videoFrame(5, frame), message(4, u16(5), u8(1)), request(9, 2, u16(5))]));
	await until('the last line', () => /STREAM_CLOSE.*\n/.test(dump.stdout));
	return steady(linesOf(dump.stdout));
});

// A gateway on loopback, as a caller of JOIN_SITE and as a script see it.
import {randomBytes} from 'node:crypto';
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import test from 'ava';
import {loadConfig} from '#dist/config/config.js';
import {Connection} from '#dist/net/connection.js';
import {encodeRequest} from '#dist/protocol/commands.js';
import {headerSize} from '#dist/protocol/framing.js';
import {encodeMessage} from '#dist/protocol/messages.js';
import {numberedSource} from '../../rig/numbered-frames.js';
import {startPlainNode} from '../../rig/plain-node.js';
import {scratch} from '../../rig/scratch.js';
import {leaveRecording} from '../../rig/stored-recordings.js';
import {until} from '../../rig/until.js';
import {connectTyped, runVconsole, startNode, startShell} from '../../rig/vconsole.js';
import {readMessages} from '../../rig/wire.js';

const serving = '[gateway]\nserve = on\n';
const siteAt = ({address}, more = '') => ({config: `[site.lab]\ngateway = ${address}\n${more}`});

/** A link whose messages the test writes itself. */
async function join(t, {port}) {
	const heard = [];
	const limits = {maxMessageBytes: 2 ** 20, messageTimeoutMs: 30_000};
	const link = {heard, send: (name, payload) => connection.send(encodeMessage(name, payload))};
	const connection = new Connection(net.connect(port, '127.0.0.1'), limits, {
		message: ({name, payload}) => heard.push({name, ...payload}),
		closed: () => (link.isClosed = true),
	});
	t.teardown(() => connection.close('the test has ended'));
	await connection.request('joinSite', {site: 'guest', nonce: 7, isConsole: true, maxKbps: 0, ...limits});
	link.offers = (await until('offers', () => heard.find(({name}) => name === 'linkOffers'))).offers;
	return link;
}

test.serial('a caller is led to the nodes that it is offered, and to nothing else', async t => {
	const plain = await startPlainNode(t);
	const received = [];
	const other = net.createServer(socket =>
		socket.on('data', chunk => socket.end((received.push(chunk), 'SSH-2.0\r\n'))),
	);
	await once(other.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => other.close());
	const peers = ['--peer', plain.address, '--peer', `127.0.0.1:${other.address().port}`];
	const link = await join(t, await startNode(t, ['--name', 'door:0', ...peers], {config: serving}));
	t.deepEqual(
		link.offers.map(({name}) => name),
		['door:0', `127.0.0.1-${plain.port}`],
	);

	link.send('linkOpen', {channel: 1, nonce: other.address().port, hops: 1});
	link.send('linkMessage', {channel: 1, type: 2, block: 0, head: Buffer.from('secret')});
	t.like(await until('a refusal', () => link.heard.find(({name}) => name === 'linkClose')), {
		channel: 1,
		reason: 'door:0 leads to no such node',
	});
	t.false(Buffer.concat(received).includes('secret'));

	// Only the owner's link has a local user's rights, whatever a caller claims.
	link.send('linkOpen', {channel: 3, nonce: link.offers[0].nonce, hops: 1});
	for (const head of ['0100 0001 0100', '0200 3101', '0300 4501 0100 78'])
		link.send('linkMessage', {channel: 3, type: 2, block: 0, head: Buffer.from(head.replaceAll(' ', ''), 'hex')});
	const replyTo = async id =>
		String((await until('a reply', () => link.heard.find(({head}) => head?.[0] === id))).head);
	t.regex(await replyTo(2), /only the node's own console/);
	t.regex(await replyTo(3), /record\.remote_delete/);

	const inner = encodeRequest(4, 'joinSite', {
		site: 'x',
		nonce: 8,
		isConsole: false,
		maxKbps: 0,
		maxMessageBytes: 9999,
	});
	link.send('linkMessage', {channel: 3, type: 2, block: 0, head: inner.subarray(headerSize)});
	t.regex(await replyTo(4), /cannot run through another link/);
});

test.serial('a link that breaks the rules is closed, and the gateway goes on', async t => {
	const node = await startNode(t, [], {config: serving});
	const chunk = Buffer.alloc(2 ** 19);
	for (const offend of [
		link => link.send('linkOpen', {channel: 2, nonce: 1, hops: 1}),
		link => link.send('linkMessage', {channel: 1, type: 1, block: 9, head: Buffer.alloc(2)}),
		async link => until('the limit', () => (link.send('linkChunk', {block: 1, data: chunk}), link.isClosed)),
	]) {
		const link = await join(t, node);
		await offend(link);
		await until('the end of the link', () => link.isClosed);
	}

	await until('the log', () => node.stderr.includes('more blocks than a link keeps'));
	t.regex(node.stderr, /not its own[^]*has not sent/);
});

test.serial('a plain video-node is controlled through a gateway, unless that is read-only', async t => {
	const plain = await startPlainNode(t);
	const [door, shut] = await Promise.all(
		[[], ['--read-only']].map(async more => startNode(t, ['--peer', plain.address, ...more], {config: serving})),
	);
	const script = `@lab:127.0.0.1-${plain.port} set-control 0 0x00980900 9`;
	t.regex((await runVconsole(t, [], script, siteAt(shut))).stderr, /error|--read-only/);
	t.is(plain.values.get(0x98_0900), 127);
	t.like(await runVconsole(t, [], script, siteAt(door)), {status: 0, stdout: '  ok\n'});
	t.is(plain.values.get(0x98_0900), 9);
});

test.serial("a link keeps to the lower of the two ends' caps, and its video is dropped at the camera", async t => {
	const config = `${serving}max_kbps = 800\n${numberedSource('cam', 30, '--bytes=20000')}`;
	const shell = startShell(t, [], siteAt(await startNode(t, ['--name', 'door:0'], {config}), 'max_kbps = 5000'));
	const start = performance.now();
	await shell.run('start-ingest 1 @lab:door/cam @local');
	const {bytes} = await shell.flow('local', ({kind, frames}) => kind === 'ingest' && frames > 10);
	t.true((8 * bytes) / (performance.now() - start) < 800);
	t.like((await shell.run('sites')).sites, [{name: 'lab', maxKbps: 800, state: 'live'}]);
});

test.serial('a control of a far node takes two round trips, and its devices are followed', async t => {
	const door = await startNode(t, ['--name', 'door:0'], {config: serving});
	let requests = 0;
	const relay = net.createServer(near => {
		const far = net.connect(door.port, '127.0.0.1').on('error', () => {});
		readMessages(
			near.on('error', () => {}),
			(type, payload) => type === 0x202 && payload.readUInt16LE(4) === 2 && requests++,
		);
		near.pipe(far).pipe(near);
	});
	await once(relay.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => relay.close());
	const shell = startShell(t, [], siteAt({address: `127.0.0.1:${relay.address().port}`}));
	await shell.run('@lab:door enum-devices');
	requests = 0;
	await shell.run('@lab:door set-control test brightness 3');
	t.is(requests, 2);
	await shell.run('@lab:door start-display 5');
	t.like(await shell.run('@lab:door get-control 1 zoom'), {value: 100});
});

test.serial('a mistake in a site section names its line and the cure', async t => {
	const cases = [
		['[site.lab]\nshare = on', /:2: site\.lab\.share: the section also needs gateway/],
		['[site.lab]\nssh = a\ngateway = b:8000', /gateway or ssh, and not both/],
		['[site.lab]\ngateway = lab.example', /has no port\. Write lab\.example:8000/],
		['[site.lab]\nssh = -p 22 pi@lab', /Options for ssh go in ~\/\.ssh\/config/],
		['[site.lab]\nssh = a\nkey_file = k', /key_file: goes only with gateway/],
		['[site.lab]\nssh = a\nmax_kbps = 5', /5 Mbit\/s is 5000/],
		['[gateway]\nsite = my:home', /must start with a letter/],
	];
	for (const [config, expected] of cases) t.throws(() => loadConfig(fileOf(t, config), []), {message: expected});
});

function fileOf(t, text) {
	const file = path.join(scratch(t), 'node.cfg');
	fs.writeFileSync(file, text);
	return file;
}

test.serial("a site keeps its name beside a console's link, and gets it once its namesake has gone", async t => {
	const door = await startNode(t, [], {config: serving});
	const shell = startShell(t, ['--host', door.address]);
	const dialIn = async (name, more) => startNode(t, ['--name', name], siteAt(door, `${more}\n[gateway]\nsite = home`));
	const watcher = await connectTyped(t, door.port);
	const lists = async names =>
		until(
			String(names),
			async () => (await watcher.request('listPeers', {})).peers.map(({name}) => name).join() === names.join(),
		);
	await dialIn('visitor:0', '');
	await until('the first link', async () => (await shell.run('sites')).sites.length === 1);
	const first = await dialIn('a:0', 'share = on');
	await lists(['home:a:0']);
	await dialIn('b:0', 'share = on');
	await lists(['home:a:0', 'home-2:b:0']);
	await first.kill();
	await lists(['home:b:0']);
	t.is((await shell.run('sites')).sites.length, 2);
});

test.serial('a fetch across a link arrives whole, and leaves live video its frames', async t => {
	const door = await startNode(t, ['--name', 'door:0'], {config: serving + numberedSource('cam', 10, '--bytes=40000')});
	const content = randomBytes(600_000);
	const name = path.basename(leaveRecording(door.mediaDirectory, {content}));
	// The video takes two thirds of the link, so an equal share would not do.
	const shell = startShell(t, [], siteAt(door, 'max_kbps = 4800'));
	await shell.run('start-ingest 1 @lab:door/cam @local');
	await shell.run('wait-frames 1 3');
	const frames = async () => (await shell.flow('local', ({kind}) => kind === 'ingest')).frames;
	const before = await frames();
	const {file} = await shell.run(`@lab:door fetch-recording ${name}`);
	t.true(fs.readFileSync(file).equals(content));
	t.true(((await frames()) - before) * 40_000 > 1.2 * content.length);
});

test.serial('an open gateway pulls from another site for its own users, and for nobody else', async t => {
	const door = await startNode(t, ['--name', 'door:0', '--open'], {config: serving});
	const hub = await startNode(t, ['--open'], siteAt(door));
	const shell = startShell(t, ['--host', hub.address]);
	const ingest = {
		source: '@lab:door/test:bars',
		host: '127.0.0.1',
		port: hub.port,
		codec: 0,
		width: 0,
		height: 0,
		fpsN: 0,
		fpsD: 1,
		transportMode: 1,
	};
	for (const streamId of [1, 2])
		await (await connectTyped(t, hub.port, streamId === 2)).request('startIngest', {...ingest, streamId});
	await shell.flow(hub.address, ({streamId, state}) => streamId === 1 && state === 'live');
	t.like(await shell.flow(hub.address, ({reason}) => reason.includes('this node has --open')), {
		streamId: 2,
		frames: 0,
	});
});

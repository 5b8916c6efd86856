import fs from 'node:fs';
import path from 'node:path';
import {createNetwork} from '../rig/network.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {request, u16, videoFrame} from '../rig/wire.js';

const test = rootTestWith('iproute2', 'tcpdump', 'socat', 'openssl');

async function twoHosts(t) {
	const network = await createNetwork(t);
	return [await network.addHost(), await network.addHost()];
}

async function homeWithKey(t, key) {
	const {home, status} = await runVconsole(t, ['key', '-'], `${key}\n`);
	t.is(status, 0);
	return home;
}

/** What a node sends back for some bytes in the clear. */
async function exchange(t, from, to, bytes) {
	const socat = launch(t, [...from.enter, 'sh', '-c', `socat -t 10 - TCP:${to.address}:8000 | od -An -v -tx1`]);
	socat.child.stdin.end(bytes);
	await socat.ended;
	return socat.stdout.replaceAll(/\s/g, '');
}

const [key, otherKey] = ['ab', 'cd'].map(pair => pair.repeat(32));
const plainAttempt = Buffer.concat([
	request(7, 3),
	request(8, 1, ...[1, 1, 0, 1].map(u16)),
	videoFrame(1, Buffer.alloc(9)),
]);
const twoBareErrors = '03000400000007000100' + '03000400000008000100';

test('`key` prints only the key, stores it privately, and does not replace one unasked', async t => {
	const {stdout, home} = await runVconsole(t, ['key']);
	const file = path.join(home, '.config/vconsole/key');
	t.regex(stdout, /^[\da-f]{64}\n$/);
	t.is(fs.statSync(file).mode & 0o777, 0o600);
	t.is((await runVconsole(t, ['key', key], '', {home})).status, 1);
	t.is((await runVconsole(t, ['key', 'hunter2'], '', {home})).status, 2);
	t.is((await runVconsole(t, ['key'], '', {home})).stdout, stdout);
	await runVconsole(t, ['key', '--force', '-'], Buffer.from(`\uFEFF${key.toUpperCase()}\r\n`, 'utf16le'), {home});
	t.is(fs.readFileSync(file, 'utf8'), `${key}\n`);
	fs.writeFileSync(file, 'damaged');
	t.regex((await runVconsole(t, ['node'], '', {home})).stderr, /does not hold a key/);
});

test('by default a node serves its own machine by any address, and shows a stranger how to open it', async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'box:0', '--port', '8000'], {host: a});
	t.is(await exchange(t, b, a, plainAttempt), twoBareErrors);
	t.like(await runVconsole(t, ['--host', a.address], 'streams', {host: a}), {status: 0, stdout: 'no streams\n'});

	const stranger = startShell(t, [], {host: b});
	t.regex((await stranger.attempt('@box enum-devices')).error, /box:0 is locked: .*vconsole key.*--open/);
	t.like(
		(await stranger.run('peers')).peers.find(({name}) => name === 'box:0'),
		{status: 'locked'},
	);
	await stranger.run(`start-ingest 1 test:bars ${a.address} 8000 0 64 64`);
	await stranger.flow('local', ({reason}) => /refused the stream: it serves only its own machine/.test(reason));
});

test('a closed console takes in the one stream that it asked a peer for, and no other', async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'camera:0', '--open'], {host: a});
	const shell = startShell(t, ['--port', '8000'], {host: b});
	await shell.run('@camera start-ingest 2 test:bars @local 0 64 64');
	await shell.run('wait-frames 2 3 30');
	t.is(await exchange(t, a, b, plainAttempt), twoBareErrors);
	t.deepEqual(
		(await shell.run('streams')).streams.map(({streamId}) => streamId),
		[2],
	);
	await shell.run('@camera stop-ingest 2');
	t.is(await exchange(t, a, b, request(7, 1, ...[2, 1, 0, 1].map(u16))), '03000400000007000100');
});

test('with a key, holders are served over forward-secret TLS, others get nothing, and no frame is in the clear', async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'box:0', '--port', '8000'], {host: a, home: await homeWithKey(t, key)});
	t.is(await exchange(t, b, a, plainAttempt), twoBareErrors);
	t.regex((await runVconsole(t, [], '@box streams', {host: b})).stderr, /locked: it needs its key/);
	t.regex(
		(await runVconsole(t, [], '@box streams', {host: b, home: await homeWithKey(t, otherKey)})).stderr,
		/locked: .* has another key/,
	);

	const openssl = launch(t, [...b.enter, 'openssl', 's_client', '-connect', `${a.address}:8000`, '-psk', key]);
	await until(
		() => `a handshake: ${openssl.stderr}`,
		() => openssl.stdout.includes('Cipher is ECDHE-PSK-CHACHA20-POLY1305'),
	);

	const file = path.join(scratch(t), 'capture');
	const tcpdump = launch(t, [
		...b.enter,
		'tcpdump',
		'-Z',
		'root',
		'-U',
		'--immediate-mode',
		'-i',
		'eth0',
		'-w',
		file,
		'tcp',
	]);
	await until('tcpdump', () => tcpdump.stderr.includes('listening'));
	const shell = startShell(t, [], {host: b, home: await homeWithKey(t, key)});
	t.like(await shell.run('@box status'), {access: 'key'});
	await shell.run('@box start-ingest 1 test:bars @local');
	await shell.run('wait-frames 1 20 30');
	const frame = fs.readFileSync((await shell.run('snapshot 1 frame.jpg')).file);
	await until('the capture to hold the frames', () => fs.statSync(file).size > 15 * frame.length);
	const capture = fs.readFileSync(file);
	t.false(capture.includes(frame.subarray(0, 40)) || capture.includes('test:bars'));
});

test('a node with a key goes in the clear only to a peer that it is told to', async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'old:0', '--port', '8000', '--open'], {host: a});
	const home = await homeWithKey(t, key);
	t.regex(
		(await runVconsole(t, [], '@old streams', {host: b, home})).stderr,
		/locked: .*vconsole key KEY.*access.clear_peers/,
	);
	const config = `[access]\nclear_peers = ${a.address}`;
	t.like(await runVconsole(t, [], '@old streams', {host: b, home, config}), {status: 0, stdout: 'no streams\n'});
});

test('one address cannot take every connection, and strangers give way to those who belong', async t => {
	const [a, b] = await twoHosts(t);
	const config = '[transport]\nmax_connections = 3\nmax_connections_per_address = 3';
	const node = await startNode(t, ['--port', '8000', '--no-discovery'], {host: a, config});
	for (let count = 0; count < 4; count++) launch(t, [...b.enter, 'socat', '-', `TCP:${a.address}:8000`]);
	await until('the refusal', () => node.stderr.includes('transport.max_connections_per_address'));
	t.like(await runVconsole(t, ['--host', '127.0.0.1'], 'streams', {host: a}), {status: 0});
});

test('a stream that a keyed console asked for opens no way past the key', async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'camera:0'], {host: a, home: await homeWithKey(t, key)});
	const shell = startShell(t, ['--port', '8000'], {host: b, home: await homeWithKey(t, key)});
	await shell.run('@camera start-ingest 1 /dev/video99 @local');
	t.is(await exchange(t, a, b, plainAttempt), twoBareErrors);
});

test('a command that fails leaves an expected stream flowing, and lets nobody else in', async t => {
	const network = await createNetwork(t);
	const [a, b, desk] = [await network.addHost(), await network.addHost(), await network.addHost()];
	await Promise.all([
		startNode(t, ['--name', 'a:0', '--open'], {host: a}),
		startNode(t, ['--name', 'b:0', '--open'], {host: b}),
	]);
	const shell = startShell(t, ['--port', '8000'], {host: desk});
	await shell.run('@a start-ingest 1 test:bars @local 0 64 64');
	for (const node of ['a', 'b']) t.false((await shell.attempt(`@${node} start-ingest 1 typo @local`)).ok);
	await shell.run('wait-frames 1 5 30');
	await shell.run('@a stop-ingest 1');
	t.is(await exchange(t, b, desk, plainAttempt), twoBareErrors);
});

test("another machine cannot point an opaque relay at a node's own machine", async t => {
	const [a, b] = await twoHosts(t);
	await startNode(t, ['--name', 'box:0', '--port', '8000', '--open'], {host: a});
	const shell = startShell(t, [], {host: b});
	await shell.run('@box start-relay 1 0.0.0.0 8000 mode=opaque');
	t.truthy(await shell.flow('box', ({reason}) => /is this machine/.test(reason)));
});

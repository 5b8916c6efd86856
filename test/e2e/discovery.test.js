import {createNetwork, dropPackets, loneHost, startAnnouncer} from '../rig/network.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'nftables');

// With no second announcement in the life of a test, peers can only have met through the first one and its answer.
const announceOnce = '[discovery]\ninterval_ms = 3600000';
const announceOften = '[discovery]\ninterval_ms = 200';

async function hosts(t, count) {
	const network = await createNetwork(t);
	const made = [];
	while (made.length < count) made.push(await network.addHost());
	return made;
}

const peerNames = async shell => (await shell.run('peers')).peers.map(({name}) => name);

test('two hosts on the same port find each other at once, and their stream recovers when either is restarted', async t => {
	const [a, b, c] = await hosts(t, 3);
	const start = (host, name, home) =>
		startNode(t, ['--name', name, '--port', '8000', '--open', '--state-dir', 'state'], {
			host,
			home,
			config: announceOnce,
		});
	let camera = await start(a, 'camera:0');
	let sink = await start(b, 'sink:0');
	await until(
		'both to log the other',
		() =>
			camera.stderr.includes(`found sink:0 at ${b.address}:8000`) &&
			sink.stderr.includes(`found camera:0 at ${a.address}:8000`),
	);

	const shell = startShell(t, [], {host: c, config: announceOnce});
	t.like(await shell.run('@camera start-ingest 1 test:bars @sink mjpeg 160 120'), {host: b.address, port: 8000});
	await shell.run('@sink wait-frames 1 5 30');

	await sink.kill();
	await shell.flow('camera', ({state, reason}) => state === 'waiting' && /connect/.test(reason));
	sink = await start(b, 'sink:0', sink.home);
	await shell.flow('sink', ({frames}) => frames > 5);

	await camera.kill();
	await shell.flow('sink', ({state}) => state === 'interrupted');
	camera = await start(a, 'camera:0', camera.home);
	await shell.flow('sink', ({state, reconnects}) => state === 'live' && reconnects === 1);
	t.deepEqual(
		(await shell.run('peers')).peers.map(({index}) => index),
		[0, 1],
	);
});

test('a new peer gets one unicast answer and a keep-alive none; a silent one is lost; its name stays text', async t => {
	const [a, b] = await hosts(t, 2);
	const node = await startNode(t, ['--name', 'mine:0'], {host: a, config: announceOften});
	const plain = await startAnnouncer(t, b, {name: 'evil\u001B[2J', repeats: 5});
	await until('the loss', () => node.stderr.includes('peer-lost'));
	t.regex(node.stderr, /^\S+ peer-found: found evil\\x1b\[2J at 10.77.0.2:8000\n\S+ peer-lost: [^\n]*\n$/);
	t.like(plain.heard('unicast'), [{name: 'mine:0', from: a.address}]);
	t.is(plain.heard('unicast').length, 1);
	await until('keep-alives', () => plain.heard('multicast').length > 1);
});

test('every interface is used, also one that comes up late, and a node heard on two is listed once', async t => {
	const [first, second] = [await createNetwork(t, 1), await createNetwork(t, 2)];
	const [both, alsoBoth, late] = [await first.addHost(), await first.addHost(), await second.addHost()];
	second.plug(alsoBoth);
	await startNode(t, ['--name', 'twice:0', '--open'], {host: alsoBoth, config: announceOnce});
	await startNode(t, ['--name', 'late:0', '--open'], {host: late, config: announceOnce});
	const shell = startShell(t, [], {host: both, config: announceOnce});
	await until('the first peer', async () => (await peerNames(shell)).includes('twice:0'));
	second.plug(both);
	await until('the late peer', async () => (await peerNames(shell)).includes('late:0'));
	t.deepEqual(await peerNames(shell), ['twice:0', 'late:0']);
	t.regex(
		(await shell.run('@late start-ingest 1 test:bars @twice mjpeg 160 120')).host,
		/^10\.77\.2\./,
		'the address that the source knows',
	);
	await shell.run('@twice wait-frames 1 2 30');

	const narrow = startShell(t, ['--interface', 'eth1', '--name', 'narrow:0'], {host: both, config: announceOnce});
	await narrow.run('connect twice');
	t.regex((await narrow.attempt('connect late')).error, /no node is called "late"/);
});

test('where multicast does not pass, --peer works', async t => {
	const [a, b] = await hosts(t, 2);
	await startNode(t, ['--name', 'far:0', '--port', '8000', '--open', '--no-discovery'], {host: a});
	t.regex(
		(await runVconsole(t, [], 'connect', {host: b})).stderr,
		/no peers discovered yet. Where multicast does not pass/,
	);
	const shell = startShell(t, ['--peer', `${a.address}:8000`], {host: b});
	await shell.run('connect far');
	t.deepEqual(await peerNames(shell), ['far:0']);
});

test('nodes on a machine with only loopback find each other, and `connect` takes the first', async t => {
	const host = await loneHost(t);
	await startNode(t, ['--name', 'camera:0', '--port', '8000'], {host});
	t.like(await runVconsole(t, [], 'connect\npeers', {host}), {
		stdout: 'connected to 127.0.0.1:8000\n  [0] camera:0  127.0.0.1:8000\n',
		stderr: '',
	});
});

test('a peer that vanishes with no FIN is noticed at both ends, and the stream comes back', async t => {
	const [a, b] = await hosts(t, 2);
	const [source, sink] = [startShell(t, ['--open'], {host: a}), startShell(t, ['--open', '--port', '8000'], {host: b})];
	await source.run(`start-ingest 1 test:bars ${b.address} 8000 mjpeg 160 120`);
	await sink.run('wait-frames 1 2 30');
	dropPackets(b, 100);
	await source.flow('local', ({reason}) => /stopped answering|cannot connect/.test(reason));
	await sink.flow('local', ({state}) => state === 'interrupted');
	dropPackets(b, 0);
	await t.notThrowsAsync(sink.run('wait-frames 1 2 30'));
});

test('a flood of announcements neither grows the table without bound nor is answered in kind', async t => {
	const [a, b] = await hosts(t, 2);
	const node = await startNode(t, [], {host: a, config: '[limits]\npeers = 400'});
	const flood = await startAnnouncer(t, b, {port: 20_000, ports: 3000, repeats: 3});
	await until('the table to fill', () => node.stderr.includes('the peer table is full'));
	t.is(node.stderr.match(/peer-found/g).length, 400);
	t.is(node.stderr.match(/table is full/g).length, 1);
	await until('the answers', () => flood.heard('unicast').length > 0);
	t.true(flood.heard('unicast').length < 400);
});

// Standing links between sites that have no route to each other.
import fs from 'node:fs';
import path from 'node:path';
import {startAnnouncer} from '../rig/network.js';
import {framesIn, gapsIn, numberedSource, recordedNumbers} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {createWorld, kbpsOf, seesLive, shellAt, startSshSites, withKey} from '../rig/sites.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {childrenOf, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'openssh-server', 'openssh-client');

async function recordsMore(node, count = 20) {
	const before = recordedNumbers(node).length;
	await until(
		() => `more frames: ${node.stderr}`,
		() => recordedNumbers(node).length > before + count,
	);
}

test('a node two hops away is controlled, seen and recorded, and no frame is lost to a killed ssh or gateway', async t => {
	const {lab, labGateway, homeGateway, scope, nas, shell} = await startSshSites(t);
	t.throws(() => nas.host.run(`ip route get ${scope.host.address} 2>&1`));
	await shell.run('@lab:scope set-control test brightness 77');
	const atLab = await shellAt(t, lab);
	t.like(await atLab.run('@scope get-control test brightness'), {value: 77});
	t.like(await shell.run('snapshot @lab:scope/test:bars bars.jpg'), {width: 1280});
	t.regex(
		(await shell.attempt('@scope streams')).error,
		/no node of this site is called "scope". Did you mean lab:scope:0\?/,
	);

	// The lab was given no share.
	await seesLive(atLab, ['door:0', 'scope:0']);
	t.regex(
		(await shell.attempt('@lab:scope start-ingest 1 cam @nas')).error,
		/cannot reach nas:0\. Set share = on in \[site\.lab]/,
	);

	await shell.run('@nas start-record @lab:scope/cam');
	await recordsMore(nas);
	for (const harm of [
		async () => process.kill(childrenOf(homeGateway.child.pid)[0], 'SIGKILL'),
		async () => (await homeGateway.kill(), homeGateway.start()),
		async () => {
			await labGateway.kill('SIGTERM');
			// A node of the link's own would take the service's place.
			const refusal = /service is not running there\. Start it with: vconsole --service/;
			let reason;
			await until(
				() => `the refusal: ${reason}`,
				async () => refusal.test((reason = (await shell.run('@hub sites')).sites[0].reason)),
			);
			await labGateway.start();
		},
	]) {
		const [{reconnects}] = (await shell.run('@nas streams')).streams;
		await harm();
		await shell.flow('nas', flow => flow.reconnects > reconnects && flow.state === 'live');
		await recordsMore(nas);
	}

	await shell.run('@nas stop-record @lab:scope/cam');
	const numbers = recordedNumbers(nas);
	t.deepEqual([numbers[0], gapsIn(numbers), new Set(numbers).size], [0, [], numbers.length]);
	await until('the pull to end', async () => (await atLab.run('@scope streams')).streams.length === 0);
});

test('a stream crosses once for all who take it, and leaves the line free for requests', async t => {
	// 20 frames of 12.5 kB a second are 2 Mbit/s.
	const camera = numberedSource('cam', 20, '--bytes=12500') + numberedSource('flood', 30, '--bytes=60000');
	const {line, homeGateway, nas, shell} = await startSshSites(t, {
		camera,
		kbps: 5000,
		roundTripMs: 80,
		section: 'share = on',
	});
	await shell.run('@nas start-record @lab:scope/cam');
	await shell.run('@hub start-record @lab:scope/cam');
	await shell.run('start-ingest 7 @lab:scope/cam @local');
	await shell.run('@lab:scope start-ingest 8 cam @nas');
	await shell.run('@nas wait-frames 8 20');
	await shell.flow('nas', ({streamId, fromNode}) => streamId === 8 && fromNode === 'lab:scope:0');
	await Promise.all([recordsMore(nas), recordsMore(homeGateway)]);
	const count = async () => ({bytes: (await line.next(1))[0].bytes, frames: recordedNumbers(nas).length});
	const before = await count();
	await recordsMore(nas, 60);
	const after = await count();
	const copies = (after.bytes - before.bytes) / (after.frames - before.frames) / 12_500;
	t.true(copies > 0.6 && copies < 1.5, `${copies} copies`);
	t.like((await shell.run('@hub sites')).sites, [{name: 'lab', state: 'live', way: 'ssh lab', nodes: 2}]);

	// This line would take all 14 Mbit/s, and make requests wait for ever longer.
	await shell.run('start-ingest 9 @lab:scope/flood @local');
	await until('a full line', async () => kbpsOf(await line.next(4)) > 3500);
	const queues = (await line.next(16)).map(({queueMs}) => queueMs).sort((a, b) => a - b);
	t.true(queues[8] < 80, `${queues}`);
	// What the line has no room for is dropped at the camera, and does not grow old on the way.
	const [frame] = framesIn((await shell.run('snapshot 9 last.jpg')).file);
	t.true(Date.now() - frame.takenAt < 4000);
	t.deepEqual(gapsIn(recordedNumbers(nas)), []);
});

test('three sites in a ring list each node once, fall silent, and go round a link that breaks', async t => {
	const addSite = await createWorld(t);
	const sites = {a: await addSite(), b: await addSite(), c: await addSite()};
	const start = async (name, next) =>
		sites[name].startNode('door:0', {
			...{host: sites[name].door, args: ['--port', '8000']},
			config: `[node]\nsite_id = ${name.charCodeAt()}\n[gateway]\nserve = on\nsite = ${name}\n[site.${next}]\ngateway = ${sites[next].door.outside}:8000\nshare = on`,
		});
	await Promise.all([start('a', 'b'), start('b', 'c'), start('c', 'a')]);
	const [, nas] = await Promise.all([
		sites.b.startNode('scope:0', {config: numberedSource('cam')}),
		sites.a.startNode('scope:0'),
	]);
	const shell = await shellAt(t, sites.a);
	await seesLive(shell, ['door:0', 'scope:0', 'b:door:0', 'b:scope:0', 'c:door:0']);
	t.like(await shell.run('@98:scope status'), {name: 'b:scope:0'});
	t.like(await shell.run('@scope status'), {name: 'scope:0'});
	await until('silence', async () =>
		(await shell.run('@door sites')).sites.every(each => each.sentMbps + each.receivedMbps < 0.002),
	);

	await shell.run('@scope start-record @b:scope/cam');
	await recordsMore(nas);
	sites.a.door.run(`ip route add blackhole ${sites.b.door.outside}/32`);
	await until('the link to go', async () => (await shell.run('@door sites')).sites[0].state === 'down');
	await recordsMore(nas);
	await seesLive(shell, ['door:0', 'scope:0', 'b:door:0', 'b:scope:0', 'c:door:0']);
	t.like((await shell.run('@door sites')).sites, [
		{name: 'b', nodes: 0},
		{name: 'c', nodes: 3},
	]);
	t.deepEqual(gapsIn(recordedNumbers(nas)), []);
});

test('a gateway is off unless set, needs the key even with --open, and gives only the rights of a peer', async t => {
	const addSite = await createWorld(t);
	const [lab, home] = [await addSite(), await addSite()];
	const serving = {host: lab.door, config: '[gateway]\nserve = on', args: ['--port', '8000', '--open']};
	const [door, beside] = await Promise.all([
		lab.startNode('door:0', serving),
		lab.startNode('beside:0', {host: lab.door, args: ['--port', '8001']}),
	]);
	const visit = (port, more = '', own = withKey(scratch(t))) =>
		startShell(t, home.flags, {
			host: home.door,
			home: own,
			config: `[site.lab]\ngateway = ${lab.door.outside}:${port}\n${more}`,
		});
	const refusal = async shell => (await shell.attempt('@lab:door status')).error;
	t.regex(await refusal(visit(8001)), /the link to lab is down: beside:0 is no gateway\. Set serve = on/);
	t.regex(await refusal(visit(8000, '', scratch(t))), /needs the key, even with --open/);
	t.regex(await refusal(visit(8000, '', withKey(scratch(t), 'cd'.repeat(32)))), /has another key/);

	const keyFile = path.join(withKey(scratch(t)), '.config/vconsole/key');
	const shell = visit(8000, `key_file = ${keyFile}`, withKey(scratch(t), 'cd'.repeat(32)));
	await shell.run('sites');
	await startAnnouncer(t, await lab.addHost(), {name: 'plain:0'});
	await until('the plain node', async () => (await shell.run('peers')).peers.some(({name}) => name === 'lab:plain:0'));
	// Both nodes are on the gateway's machine, whose own users may do this.
	for (const [name, node] of Object.entries({door, beside})) {
		const file = path.join(node.mediaDirectory, 'x-20260101T000000Z.mkv');
		fs.mkdirSync(node.mediaDirectory, {recursive: true});
		for (const each of [file, file.replace('mkv', 'vclog')]) fs.writeFileSync(each, '');
		t.regex(
			(await shell.attempt(`@lab:${name} delete-recording ${path.basename(file)}`)).error,
			/record\.remote_delete/,
		);
		t.regex(
			(await shell.attempt(`@lab:${name} start-ingest 1 file:/etc/passwd 10.0.0.1 9`)).error,
			/outside the node's media/,
		);
	}

	// A gateway's ports for far nodes are as closed as its links.
	const hub = {
		host: home.door,
		args: ['--open'],
		config: `[gateway]\nserve = on\n[site.lab]\ngateway = ${lab.door.outside}:8000`,
	};
	await home.startNode('hub:0', hub);
	const stranger = startShell(t, home.flags, {host: await home.addHost()});
	await until('the far node', async () => (await stranger.run('peers')).peers.some(({name}) => name === 'lab:door:0'));
	t.regex((await stranger.attempt('@lab:door status')).error, /lab:door:0 is locked: its gateway needs the key/);
	const {port} = (await stranger.run('peers')).peers.find(({name}) => name === 'lab:door:0');
	await stranger.run(`@hub start-ingest 1 test:bars 127.0.0.1 ${port}`);
	await stranger.flow('hub', ({reason}) => reason.includes('this node has --open'));
});

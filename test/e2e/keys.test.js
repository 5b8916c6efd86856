// Keys that change while nodes run, and what is advised when they differ.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import ava from 'ava';
import {defaultConfig} from '#dist/config/config.js';
import {Access} from '#dist/net/access.js';
import {concurrent} from '../rig/concurrent.js';
import {createNetwork} from '../rig/network.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = concurrent(rootTestWith('iproute2', 'curl'));
const [key, otherKey] = ['ab', 'cd'].map(pair => pair.repeat(32));
const keyFile = home => path.join(home, '.config/vconsole/key');

function homeWith(t, text) {
	const home = scratch(t);
	fs.mkdirSync(path.dirname(keyFile(home)), {recursive: true});
	fs.writeFileSync(keyFile(home), text, {mode: 0o600});
	return home;
}

async function hosts(t, count) {
	const network = await createNetwork(t);
	return Promise.all(Array.from({length: count}, async () => network.addHost()));
}

async function peerOnce(shell, name, isRight) {
	let peer;
	await until(
		() => `${isRight} of ${JSON.stringify(peer)}`,
		async () => (peer = (await shell.run('peers')).peers.find(each => each.name === name)) && isRight(peer),
	);
	return peer;
}

test('a running node, its web API and an open console take up a first key, and a new key shuts a machine out', async t => {
	const [a, b] = await hosts(t, 2);
	const box = await startNode(t, ['--name', 'box:0', '--port', '8000', '--http', '8080'], {host: a});
	const desk = startShell(t, ['--name', 'desk:0', '--port', '8000'], {host: b});
	const store = async ({home}, text) => runVconsole(t, ['key', '--force', text], '', {home});
	async function askWebApi() {
		const post = ['-H', 'Content-Type: application/json', '-d', '{"command": "@desk streams"}'];
		const curl = launch(t, [...a.enter, 'curl', '-s', ...post, 'http://127.0.0.1:8080/api']);
		await curl.ended;
		return curl.stdout;
	}

	await peerOnce(desk, 'box:0', ({status}) => status === 'locked');
	t.regex(await askWebApi(), /is locked/);
	t.regex((await store(box, key)).stderr, /take it up within a few seconds/);
	await store(desk, key);
	await peerOnce(desk, 'box:0', ({status}) => status === 'live');
	await until('the web API to get in', async () => /"ok":true/.test(await askWebApi()));
	t.like(await desk.run('status'), {access: 'key'});

	await desk.run(`@box start-ingest 1 test:bars ${b.address} 8000 mjpeg 64 64`);
	await desk.run(`start-ingest 2 test:bars ${a.address} 8000 mjpeg 64 64`);
	const incoming = (id, wanted) => flow => flow.kind === 'incoming' && flow.streamId === id && flow.state === wanted;
	await desk.flow('local', incoming(1, 'live'));
	await desk.flow('box', incoming(2, 'live'));

	// Only the box acts, so it must end what it dialled and what it accepted.
	t.regex((await store(box, otherKey)).stderr, /shut out/);
	await desk.flow('local', incoming(1, 'interrupted'));
	await desk.flow('local', ({streamId, reason}) => streamId === 2 && /another key/.test(reason));
	await peerOnce(desk, 'box:0', ({status}) => status === 'locked');
	t.regex(await askWebApi(), /another key/);

	await store(desk, otherKey);
	await desk.flow('local', incoming(1, 'live'));
	await desk.flow('box', incoming(2, 'live'));
});

test('a key file that is cut short, deleted or a pipe leaves the node its key, with one warning each', async t => {
	const [a, b] = await hosts(t, 2);
	const home = homeWith(t, key);
	const box = await startNode(t, ['--name', 'box:0'], {host: a, home});
	const holder = startShell(t, [], {host: b, home: homeWith(t, key)});
	const warnings = () => box.stderr.match(/keeps the key that it has.*/g) ?? [];
	const isLetIn = async () => (await runVconsole(t, [], '@box status', {host: b, home: holder.home})).status === 0;

	fs.writeFileSync(keyFile(home), otherKey.slice(0, 30));
	await until('the warning', () => warnings().length > 0);
	t.true(await isLetIn());
	fs.rmSync(keyFile(home));
	t.regex((await runVconsole(t, [], '@box status', {host: b})).stderr, /it needs its key/);
	execFileSync('mkfifo', [keyFile(home)]);
	t.true(await isLetIn());
	t.is(warnings().length, 1);
	t.regex(warnings()[0], /does not hold a key/);

	await peerOnce(holder, 'box:0', ({status}) => status === 'live');
	fs.rmSync(keyFile(home));
	fs.writeFileSync(keyFile(home), otherKey);
	await peerOnce(holder, 'box:0', ({status}) => status === 'locked');
	fs.rmSync(keyFile(home));
	await until('the second warning', () => /is gone/.test(warnings()[1]));
});

test('a first key ends what went in the clear, in both directions', async t => {
	const [a, b] = await hosts(t, 2);
	const camera = startShell(t, ['--name', 'camera:0', '--open', '--port', '8000'], {host: a});
	const desk = startShell(t, ['--port', '8000'], {host: b});
	await desk.run(`@camera start-ingest 1 test:bars ${b.address} 8000 mjpeg 64 64`);
	await desk.run(`start-ingest 2 test:bars ${a.address} 8000 mjpeg 64 64`);
	await desk.run('wait-frames 1 2 30');
	await camera.run('wait-frames 2 2 30');
	await runVconsole(t, ['key'], '', {home: desk.home});
	t.truthy(await desk.flow('local', ({streamId, state}) => streamId === 1 && state === 'interrupted'));
	t.truthy(await camera.flow('local', ({streamId, state}) => streamId === 2 && state === 'interrupted'));
});

test('the one machine with the wrong key is told to change its own, and of two either may', async t => {
	const [a, b, fresh] = await hosts(t, 3);
	const [home, freshHome] = [homeWith(t, key), homeWith(t, otherKey)];
	await Promise.all([
		startNode(t, ['--name', 'a:0'], {host: a, home}),
		startNode(t, ['--name', 'a:1'], {host: a, home}),
		startNode(t, ['--name', 'fresh:0'], {host: fresh, home: freshHome}),
	]);
	const onFresh = async (args, input) => runVconsole(t, args, input, {host: fresh, home: freshHome});
	t.regex(
		(await onFresh([], '@a:0 streams')).stderr,
		/If this machine is the new one, .* here .*If that machine is, .* on it/,
	);

	await startNode(t, ['--name', 'b:0'], {host: b, home});
	const changeOwn = /2 machines refuse this machine's key, so run `vconsole key --force KEY` here/;
	const shell = startShell(t, [], {host: fresh, home: freshHome});
	await peerOnce(shell, 'a:0', ({problem}) => changeOwn.test(problem));
	t.regex((await shell.attempt('@b streams')).error, changeOwn);
	t.regex((await onFresh(['doctor'])).stdout, changeOwn);

	const changeThat = /2 machines share this machine's key, so run `vconsole key --force KEY` on it/;
	await peerOnce(startShell(t, [], {host: a, home}), 'fresh:0', ({problem}) => changeThat.test(problem));
	t.regex((await runVconsole(t, ['doctor'], '', {host: a, home})).stdout, changeThat);
});

ava('a node with a key expects streams in the clear only from access.clear_peers', async t => {
	const access = new Access({
		...defaultConfig(),
		'access.key_file': keyFile(homeWith(t, key)),
		'access.clear_peers': ['10.77.0.1', '10.77.0.2:8000', 'localhost:8000'],
	});
	access.expect(1, ['10.77.0.1', '10.77.0.2', '10.77.0.3', '127.0.0.1']);
	t.true(access.expects('10.77.0.1', 1) && access.expects('10.77.0.2'));
	t.false(access.expects('10.77.0.3') || access.expects('10.77.0.3', 1) || access.expects('10.77.0.1', 2));
	await until('the name to be looked up', () => access.expects('127.0.0.1', 1));
});

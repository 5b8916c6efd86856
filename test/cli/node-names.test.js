// Two boxes with the same camera must be told apart, in `streams` and in the titles of windows.
import test from 'ava';
import {createNetwork} from '../rig/network.js';
import {consoleCommand, TestTerminal} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startX} from '../rig/x-server.js';

const ingest = (id, to) => `start-ingest ${id} test:bars ${to} mjpeg 64 48 5 1`;

test.serial("`streams` names the nodes, but a script's lines stay as they were, even on a terminal", async t => {
	const [left, right] = await Promise.all(['left:0', 'right:0'].map(async name => startNode(t, ['--name', name])));
	const peers = [left, right].flatMap(({address}) => ['--peer', address]);
	const {home, address} = await startNode(t, ['--service', '--name', 'wall:0', ...peers]);
	const shell = startShell(t, [], {home});
	await shell.run(`@left ${ingest(1, address)}`);
	await shell.run(`@right ${ingest(2, address)}`);
	await shell.flow('local', ({streamId, fromNode}) => streamId === 1 && fromNode === 'left:0');
	await shell.flow('local', ({streamId, fromNode}) => streamId === 2 && fromNode === 'right:0');
	await shell.flow('left', ({to, toNode}) => to === address && toNode === 'wall:0');

	// A name is left out when its node is slow to answer.
	const named = /^stream 2: .* in from 127\.0\.0\.1:\d+ \(right:0\) {2}/m;
	await until('the names', async () => named.test((await runVconsole(t, ['streams'], '', {home})).stdout));
	const piped = ['sh', '-c', 'echo @left streams | "$@"', 'sh', ...consoleCommand([])];
	const terminal = new TestTerminal(t, piped, {home, columns: 160});
	await terminal.sees(`-> ${address}  `);
	const {stdout, stderr} = await runVconsole(t, [], 'streams\n@left streams', {home});
	t.deepEqual([stdout.match(/^stream \d/gm).length, /\(|left:0|wall:0/.test(stdout), stderr], [3, false, '']);
});

rootTestWith(
	'iproute2',
	'xvfb',
	'xdotool',
	'libglfw3',
	'libgl1',
	'libgl1-mesa-dri',
)("a window's title names the node, also one that comes later", async t => {
	const [network, x] = [await createNetwork(t), await startX(t)];
	const hosts = [await network.addHost(), await network.addHost()];
	const wall = await startNode(t, ['--open', '--service', '--name', 'wall:0'], {host: hosts[0], env: x.env});
	await startNode(t, ['--open', '--name', 'left:0'], {host: hosts[1]});
	const shell = startShell(t, [], {home: wall.home, host: hosts[0]});
	const hasTitle = async wanted => {
		let titles;
		const read = async () => Promise.all((await x.windows()).map(async id => x.run(`xdotool getwindowname ${id}`)));
		await until(
			() => `${wanted} among ${titles}`,
			async () => (titles = await read()).includes(`${wanted}\n`),
		);
		t.pass();
	};

	await shell.run('start-display 1 0 0 64 48');
	await hasTitle('stream 1 - vconsole');
	await until('left', async () => (await shell.attempt(`@left ${ingest(1, '@wall')}`)).ok);
	await hasTitle('left:0 - stream 1 - vconsole');
	await shell.flow('local', ({kind, fromNode}) => kind === 'incoming' && fromNode === 'left:0');
	await shell.run('@left stop-ingest 1');
	await shell.run(ingest(1, '@local'));
	await hasTitle('wall:0 - stream 1 - vconsole');
});

// A console's session stays with its node when addresses change, and never passes to another machine.
import {concurrent} from '../rig/concurrent.js';
import {createNetwork, loneHost} from '../rig/network.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';

const test = concurrent(rootTestWith('iproute2'));

// No address expires in the life of a test.
const config = '[discovery]\ntimeout_intervals = 1000';
const start = async (t, host, port) =>
	startNode(t, ['--name', 'pi:0', '--open', '--port', String(port)], {host, config});
const readdress = (host, address) => host.run(`ip address flush dev eth0; ip address add ${address}/24 dev eth0`);
const peersOf = async shell =>
	(await shell.run('peers')).peers.map(({index, host, port}) => `${index} ${host}:${port}`);

async function hosts(t, count) {
	const network = await createNetwork(t);
	return Promise.all(Array.from({length: count}, async () => network.addHost()));
}

async function reachesPort(shell, port) {
	let outcome;
	await until(
		() => `port ${port}: ${JSON.stringify(outcome)}`,
		async () => (outcome = await shell.attempt('status')).result?.port === port,
	);
}

test('`connect NAME` follows its node to a new port, a new address, and both at once', async t => {
	const [box, desk] = await hosts(t, 2);
	let node = await start(t, box, 8000);
	const shell = startShell(t, [], {host: desk, config});
	await shell.run('connect pi');

	await node.kill();
	node = await start(t, box, 8001);
	await reachesPort(shell, 8001);
	t.deepEqual(await peersOf(shell), [`0 ${box.address}:8001`]);

	readdress(box, '10.77.0.50');
	await until('the new address', async () => (await peersOf(shell)).includes('0 10.77.0.50:8001'));
	await reachesPort(shell, 8001);

	// With the address gone first, no FIN tells the console that the node has ended.
	readdress(box, '10.77.0.51');
	await node.kill();
	await start(t, box, 8002);
	await reachesPort(shell, 8002);
	t.deepEqual(await peersOf(shell), ['0 10.77.0.51:8002']);
});

test('a session never passes to a clone, not even to one that takes its address', async t => {
	const [box, clone, desk] = await hosts(t, 3);
	const node = await start(t, box, 8000);
	const shell = startShell(t, [], {host: desk, config});
	await shell.run('connect pi');
	await node.kill();

	const cloneNode = await start(t, clone, 8000);
	await until('the clone', async () => (await shell.attempt(`@${clone.address}:8000 status`)).ok);
	await until('its announcement', async () => (await shell.run('peers')).peers.at(-1).isHeard);
	t.false((await shell.attempt('status')).ok);
	t.deepEqual(await peersOf(shell), [`0 ${box.address}:8000`, `1 ${clone.address}:8000`]);

	await cloneNode.kill();
	readdress(box, '10.77.0.50');
	readdress(clone, box.address);
	desk.run('ip neighbour flush all');
	await start(t, clone, 8000);
	await until('the refusal', async () => {
		const {ok, error} = await shell.attempt('status');
		t.false(ok);
		return /another machine now has/.test(error);
	});
	await until('the clone at that address', async () => (await shell.attempt(`@${box.address}:8000 status`)).ok);

	await start(t, box, 8005);
	await reachesPort(shell, 8005);
});

test('on one machine, a session follows a restart, and not a namesake that ran beside its node', async t => {
	const host = await loneHost(t);
	const node = await start(t, host, 8000);
	const shell = startShell(t, [], {host, config});
	await shell.run('connect pi');
	await start(t, host, 8001);
	await until('the namesake', async () => (await shell.attempt('@1 status')).ok);
	await shell.run('status');

	await node.kill();
	await until('the loss', async () => /cannot connect/.test((await shell.attempt('status')).error));
	await start(t, host, 8002);
	await reachesPort(shell, 8002);
	t.deepEqual(await peersOf(shell), ['0 127.0.0.1:8002', '1 127.0.0.1:8001']);
});

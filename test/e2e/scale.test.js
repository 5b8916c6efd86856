import path from 'node:path';
import {createNetwork, startAnnouncer} from '../rig/network.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {environment, launch, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2');
const intervalMs = 2000;

test('100 nodes find each other, then send one announcement each per interval, and one console drives them all', async t => {
	const network = await createNetwork(t);
	const script = path.join(import.meta.dirname, '../rig/many-nodes.js');
	const racks = [];
	for (const prefix of ['a', 'b', 'c', 'd']) {
		const host = await network.addHost();
		const running = launch(t, [...host.enter, process.execPath, script, prefix, '25', '99', String(intervalMs)], {
			env: environment(scratch(t)),
		});
		racks.push({host, running});
	}

	await until(
		() => racks.map(({running}) => running.stderr).join(),
		() => racks.every(({running}) => running.stdout === 'met\n'),
		120_000,
	);

	// The kernel's count takes in unicast too, which a listener would not hear.
	const datagramsSent = () =>
		racks.reduce((sum, {host}) => sum + Number(host.run('grep ^Udp: /proc/net/snmp').split('\n')[1].split(' ')[4]), 0);
	const desk = await network.addHost();
	const [start, before] = [performance.now(), datagramsSent()];
	const listener = await startAnnouncer(t, desk, {ports: 0});
	await until('two rounds', () => listener.heard('multicast').length >= 200);
	const sent = datagramsSent() - before;
	t.true(sent <= 100 * (Math.floor((performance.now() - start) / intervalMs) + 1), `${sent} datagrams`);

	const shell = startShell(t, [], {host: desk});
	const peers = await until('100 live peers', async () => {
		const live = (await shell.run('peers')).peers.filter(({status}) => status === 'live');
		return live.length === 100 && live;
	});
	for (const {name, index} of peers) await shell.run(`@${name} set-control test contrast ${index}`);
	for (const {index} of peers) t.is((await shell.run(`@${index} get-control test contrast`)).value, index);
});

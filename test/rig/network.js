// Test hosts: network namespaces on a bridge that is in a namespace too, so that no packet can leave the machine.
import {execFileSync} from 'node:child_process';
import path from 'node:path';
import {until} from './until.js';
import {launch} from './vconsole.js';

/** A host with loopback alone. Its namespace lasts as long as the test. */
export async function loneHost(t) {
	const holder = launch(t, ['unshare', '--net', 'sh', '-c', 'ip link set lo up && echo ready && exec cat']);
	await until(
		() => `a namespace: ${holder.stderr}`,
		() => holder.stdout.includes('ready'),
	);
	return hostOf(holder.child.pid);
}

/** The host that a process's network namespace is. */
export function hostOf(pid) {
	const enter = ['nsenter', '--target', String(pid), '--net'];
	const run = (script, input) =>
		execFileSync(enter[0], [...enter.slice(1), 'sh', '-ec', script], {input, encoding: 'utf8'});
	return {pid, enter, run};
}

/** A switch for the subnet 10.77.N.0/24. */
export async function createNetwork(t, subnet = 0) {
	const bridge = await loneHost(t);
	bridge.run('ip link add switch type bridge mcast_snooping 0; ip link set switch up');
	let count = 0;
	const network = {
		/** Gives a host a further interface, on this network. Gives its address. */
		plug(host, name = `eth${subnet}`) {
			const address = `10.77.${subnet}.${++count}`;
			bridge.run(
				`ip link add port${count} type veth peer name ${name} netns ${host.pid}; ip link set port${count} master switch up`,
			);
			host.run(`ip address add ${address}/24 dev ${name}; ip link set ${name} up`);
			return address;
		},
		async addHost() {
			const host = await loneHost(t);
			const address = network.plug(host);
			await until('the link', () => host.run(`ip -brief link show eth${subnet}`).includes(' UP '));
			return {...host, address};
		},
	};
	return network;
}

/** Makes a host drop what comes from other hosts: everything, or this share of it. No rule heals it. Needs nftables. */
export function dropPackets(host, percent) {
	const chance = percent < 100 ? `numgen random mod 100 < ${percent}` : '';
	const rule = percent > 0 ? `iifname != "lo" ${chance} drop;` : '';
	host.run(
		// The whole path, since one of ava's dependencies puts another `nft` on PATH.
		'/usr/sbin/nft -f -',
		`flush ruleset\ntable ip faults {\nchain input {\ntype filter hook input priority 0;\n${rule}\n}\n}\n`,
	);
}

/** Runs announcer.js on a host. `heard(via)` lists the announcements that came by `multicast` or `unicast`. */
export async function startAnnouncer(t, host, {name = 'plain:0', port = 8000, ports = 1, repeats = 1} = {}) {
	const script = path.join(import.meta.dirname, 'announcer.js');
	const running = launch(t, [
		...host.enter,
		process.execPath,
		script,
		host.address,
		name,
		...[port, ports, repeats].map(String),
	]);
	const heard = via =>
		running.stdout
			.split('\n')
			.slice(0, -1)
			.map(line => JSON.parse(line))
			.filter(each => each.via === via);
	await until(
		() => `the announcer: ${running.stderr}`,
		() => heard('done').length > 0,
	);
	return {heard};
}

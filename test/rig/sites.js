// Sites with no route between them. Each has a network of its own, and a gateway box that is also on a common one.
import fs from 'node:fs';
import path from 'node:path';
import {startBox} from './box.js';
import {createNetwork} from './network.js';
import {numberedSource} from './numbered-frames.js';
import {scratch} from './scratch.js';
import {startSshd} from './sshd.js';
import {until} from './until.js';
import {launch, startShell} from './vconsole.js';

export const key = 'ab'.repeat(32);

/** Gives a home the key. */
export function withKey(home, text = key) {
	fs.mkdirSync(path.join(home, '.config/vconsole'), {recursive: true});
	fs.writeFileSync(path.join(home, '.config/vconsole/key'), `${text}\n`, {mode: 0o600});
	return home;
}

/** Gives the function that adds a site. Its `door` is the gateway box, whose address on the common network is `outside`. */
export async function createWorld(t) {
	const common = await createNetwork(t, 0);
	let count = 0;
	return async () => {
		const subnet = ++count;
		const network = await createNetwork(t, subnet);
		const door = await network.addHost();
		door.outside = common.plug(door);
		/** Discovery stays inside the site. */
		const flags = ['--interface', `eth${subnet}`];
		return {
			door,
			flags,
			addHost: network.addHost,
			/** Starts a node with the key: on a box of its own, unless `host` is given. */
			startNode: async (name, {host, args = [], home = scratch(t), ...options} = {}) => {
				host ??= await network.addHost();
				const box = await startBox(t, ['--name', name, ...flags, ...args], {host, home: withKey(home), ...options});
				return Object.assign(box, {host});
			},
		};
	};
}

/** Runs slow-link.js on a host. `next(count)` gives that many of its coming reports. */
export async function startSlowLink(t, host, {port, to, kbps, roundTripMs}) {
	const script = path.join(import.meta.dirname, 'slow-link.js');
	const relay = launch(t, [
		...host.enter,
		process.execPath,
		script,
		...[port, ...to.split(':'), kbps, roundTripMs].map(String),
	]);
	const reports = () => relay.stdout.split('\n').slice(0, -1);
	const next = async count => {
		const from = reports().length;
		await until(
			() => `the slow link: ${relay.stderr}`,
			() => reports().length >= from + count,
		);
		return reports()
			.slice(from, from + count)
			.map(line => JSON.parse(line));
	};

	await next(1);
	return {next};
}

/** The rate over some reports of a slow link. */
export const kbpsOf = reports =>
	(8 * (reports.at(-1).bytes - reports[0].bytes)) / (reports.at(-1).now - reports[0].now);

export const shellAt = async (t, site, name = 'desk:0') =>
	startShell(t, ['--name', name, ...site.flags], {host: await site.addHost(), home: withKey(scratch(t))});

export async function seesLive(shell, names) {
	let live;
	await until(
		() => `${names}, and not ${JSON.stringify(live)}`,
		async () => {
			live = (await shell.run('peers')).peers.filter(({status}) => status === 'live').map(({name}) => name);
			return live.toSorted().join() === names.toSorted().join();
		},
	);
}

/** A lab whose gateway box runs sshd and the service, and a home whose gateway reaches that through a slow line. */
export async function startSshSites(
	t,
	{camera = numberedSource('cam'), kbps = 100_000, roundTripMs = 0, section = ''} = {},
) {
	const addSite = await createWorld(t);
	const [lab, home] = [await addSite(), await addSite()];
	const sshd = await startSshd(t, lab.door);
	sshd.install();
	const line = await startSlowLink(t, home.door, {port: 2222, to: `${lab.door.outside}:22`, kbps, roundTripMs});
	const [labGateway, scope, nas] = await Promise.all([
		lab.startNode('door:0', {host: lab.door, home: sshd.home, args: ['--service'], config: '[gateway]\nserve = on'}),
		lab.startNode('scope:0', {config: camera}),
		home.startNode('nas:0'),
	]);
	const homeGateway = await home.startNode('hub:0', {
		...{host: home.door, env: sshd.clientEnv('127.0.0.1', ['Port 2222'])},
		config: `[gateway]\nserve = on\nsite = home\n[site.lab]\nssh = lab\n${section}`,
	});
	const shell = await shellAt(t, home);
	await seesLive(shell, ['nas:0', 'hub:0', 'lab:door:0', 'lab:scope:0']);
	return {lab, home, line, labGateway, homeGateway, scope, nas, shell};
}

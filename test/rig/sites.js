// Sites with no route between them. Each has a network of its own, and a gateway box that is also on a common one.
import fs from 'node:fs';
import path from 'node:path';
import {startBox} from './box.js';
import {createNetwork} from './network.js';
import {scratch} from './scratch.js';
import {until} from './until.js';
import {launch} from './vconsole.js';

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

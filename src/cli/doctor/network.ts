import {randomBytes} from 'node:crypto';
import fs from 'node:fs';
import {interfaceAddresses} from '../../base/address.js';
import {reasonOf} from '../../base/errors.js';
import type {Config} from '../../config/config.js';
import {discoveryGroup, discoveryPort, Multicast} from '../../net/discovery/multicast.js';
import {isKeyExposed, readKey} from '../../net/shared-key.js';
import {fromProblem, type Finding} from './finding.js';

const echoWaitMs = 2000;

/** Every interface, also those that are down. Unlike sysfs, this file follows the network namespace. */
function interfaceNames(): string[] {
	const table = fs.existsSync('/proc/net/dev') ? fs.readFileSync('/proc/net/dev', 'utf8') : '';
	return [...new Set([...(table.match(/[^\s:]+(?=:)/g) ?? []), ...interfaceAddresses().map(({name}) => name)])];
}

function unusableInterface(name: string): Finding {
	const about = {subject: `multicast on ${name}`, level: 'problem'} as const;
	const existing = interfaceNames();
	if (existing.includes(name)) {
		const fix = 'Connect it and give it an address, or take it out of discovery.interfaces';
		return {...about, finding: 'the interface is down or has no IPv4 address', fix};
	}

	const finding = `there is no interface ${name}. This machine has ${existing.join(', ')}`;
	return {...about, finding, fix: 'Correct discovery.interfaces or --interface, or leave it out to use all'};
}

/** Sends a datagram to the discovery group on each interface, and listens for it. Other nodes ignore it. */
export async function checkMulticast(config: Config): Promise<Finding[]> {
	if (!config['discovery.enabled'])
		return [
			{subject: 'discovery', level: 'note', finding: 'turned off', fix: 'Name other nodes with --peer HOST:PORT'},
		];
	const chosen = config['discovery.interfaces'];
	const usable = interfaceAddresses().filter(
		({name, family}) => family === 'IPv4' && (chosen.length === 0 || chosen.includes(name)),
	);
	const names = [...new Set(usable.map(({name}) => name))];
	const probe = randomBytes(5);
	const heardOn = new Set<string | undefined>();
	const fix = `Allow UDP to ${discoveryGroup} port ${discoveryPort} in the firewall, or name other nodes with --peer HOST:PORT`;
	const findings = chosen.filter(name => !names.includes(name)).map(unusableInterface);
	if (names.length === 0 && chosen.length > 0) return findings;

	await new Promise<void>(resolve => {
		const finish = (): void => {
			clearTimeout(timer);
			multicast.close();
			resolve();
		};

		const timer = setTimeout(finish, echoWaitMs);
		const multicast = new Multicast(chosen.length > 0 ? names : [], {
			joined: send => send(probe),
			warn: finding => findings.push({subject: 'discovery', ...fromProblem(finding, fix)}),
			datagram(bytes, from) {
				if (
					bytes.equals(probe) &&
					heardOn.add(usable.find(({address}) => address === from.address)?.name).size === names.length
				)
					finish();
			},
		});
		void multicast.start();
	});

	for (const name of names) {
		const subject = `multicast on ${name}`;
		findings.push(
			heardOn.has(name)
				? {subject, level: 'ok', finding: 'this machine hears itself'}
				: {subject, level: 'problem', finding: 'what is sent is not heard', fix},
		);
	}

	if (interfaceAddresses().every(({internal, family}) => internal || family !== 'IPv4')) {
		findings.push({
			subject: 'network',
			level: 'note',
			finding: 'only loopback is up, so no other machine can be found',
			fix: "In a container, use the host's network",
		});
	}

	return findings;
}

/** Says who may connect, and whether the key is in order. */
export function checkAccess(config: Config): Finding {
	const subject = 'access';
	const file = config['access.key_file'];
	try {
		const hasKey = readKey(file) !== undefined;
		if (hasKey && isKeyExposed(file))
			return {subject, level: 'problem', finding: 'other users can read the key', fix: `chmod 600 ${file}`};
		if (config['access.open'])
			return {
				subject,
				level: 'note',
				finding: 'open to anyone, in the clear',
				fix: 'Unless video-node must reach it, use `vconsole key` instead',
			};
		if (hasKey) return {subject, level: 'ok', finding: 'this machine, and those that hold its key'};
		return {
			subject,
			level: 'note',
			finding: 'this machine only',
			fix: 'To let others in, run `vconsole key`, and give them that key',
		};
	} catch (error) {
		return {subject, ...fromProblem(reasonOf(error), 'Store the key again with: vconsole key --force KEY')};
	}
}

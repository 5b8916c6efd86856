// The keys of `[gateway]`, and of a `[site.NAME]` section.
import {formatAddress, parseAddress, type Address} from '../base/address.js';
import {isSectionName} from '../base/node-name.js';
import {file, integer, string, toggle, type Setting} from './setting.js';

/** How many ports from `gateway.first_port` on a gateway may take. */
export const gatewayPorts = 1000;

const maxKbps = (help: string): Setting<number> => ({
	...integer(0, [0, 100_000_000], help),
	parse(text, directory) {
		const kbps = integer(0, [0, 100_000_000], help).parse(text, directory);
		if (kbps > 0 && kbps < 64)
			throw new Error(`counts kbit/s, and must be 0 or at least 64. ${kbps} Mbit/s is ${kbps}000`);
		return kbps;
	},
});

export const gatewaySettings = {
	'gateway.serve': toggle(false, 'Lets holders of the key join this site through this node, and use its links.'),
	'gateway.site': {
		...string("What a site that is given `share` calls this one. This machine's host name unless set."),
		parse(text: string) {
			if (!text || isSectionName(text.toLowerCase())) return text.toLowerCase();
			throw new Error(`must start with a letter, and have up to 64 letters, digits, - and _, not "${text}"`);
		},
	},
	'gateway.max_kbps': maxKbps('Caps each link that another site makes, in each direction. 0 is no cap.'),
	'gateway.first_port': integer(
		30_000,
		[1024, 0x1_0000 - gatewayPorts],
		`Each node of another site gets one of the ${gatewayPorts} TCP ports from here on.`,
	),
};

/** A destination as ssh takes it. One that starts with `-` would be an option. */
export function parseSshTarget(text: string): string {
	const [, host, port] = /^((?:[^@:]+@)?[^@:]+):(\d+)$/.exec(text) ?? [];
	if (host && !text.includes('//')) throw new Error(`takes a port only as in ssh://${host}:${port}`);
	if (/^[\w[][\w.@:/%+[\]-]*$/.test(text)) return text;
	throw new Error(`must be [USER@]HOST, such as pi@lab.example, not "${text}". Options for ssh go in ~/.ssh/config`);
}

const gateway: Setting<Address | undefined> = {
	type: 'HOST:PORT',
	help: 'The port of a node there that has gateway.serve. The link needs its key.',
	default: () => undefined,
	parse: parseAddress,
	format: address => [address ? formatAddress(address) : ''],
};

export const siteKeys = {
	gateway,
	ssh: {...string('A box there, reached by ssh with no prompt.'), type: '[USER@]HOST', parse: parseSshTarget},
	key_file: file(() => '', '', "With `gateway`: that site's key, if it is not this machine's."),
	program: string('With `ssh`: the shell words that run vconsole there, if it is not found.'),
	share: toggle(false, 'Lets that site reach the nodes that this node sees.'),
	max_kbps: maxKbps('Caps the link, in each direction. 0 is no cap.'),
};

/** Throws if a key has no effect in its section, or the section names no way to the site. */
export function checkSiteKey(key: string, {gateway: address, ssh}: {gateway?: Address; ssh?: string}): void {
	if (!address && !ssh) throw new Error('the section also needs gateway = HOST:PORT or ssh = USER@HOST');
	if (address && ssh) throw new Error('a site takes gateway or ssh, and not both');
	if (key === (ssh ? 'key_file' : 'program')) throw new Error(`goes only with ${ssh ? 'gateway' : 'ssh'}`);
}

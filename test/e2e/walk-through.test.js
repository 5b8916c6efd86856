// Types the commands of docs/README.md into two machines that run systemd, with only the ports open that it lists.
import fs from 'node:fs';
import path from 'node:path';
import {createNetwork} from '../rig/network.js';
import {bootBox} from '../rig/systemd-box.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';

const test = rootTestWith(
	'systemd',
	'dbus',
	'dbus-daemon',
	'dbus-system-bus-common',
	'libpam-systemd',
	'iproute2',
	'nftables',
);
const page = fs.readFileSync(path.join(import.meta.dirname, '../../docs/README.md'), 'utf8');
const withSudo = 'sudo env "PATH=$PATH" ';

function closeOtherPorts(host) {
	const open = [...page.matchAll(/^\| (TCP|UDP) (\d+)/gm)].map(
		([, kind, port]) => `${kind.toLowerCase()} dport ${port} accept`,
	);
	const rules = [
		'type filter hook input priority 0; policy drop',
		'iifname "lo" accept',
		'ct state established accept',
		...open,
	];
	host.run('/usr/sbin/nft -f -', `table ip wall {\nchain input {\n${rules.join('\n')}\n}\n}\n`);
}

test('the walk-through ends in a recording that goes on after each machine has rebooted', async t => {
	t.timeout(300_000);
	const network = await createNetwork(t);
	const [scope, nas] = await Promise.all([bootBox(t), bootBox(t)]);
	for (const {host} of [scope, nas]) {
		network.plug(host);
		closeOtherPorts(host);
	}

	// A person reads what a line has printed before typing the next, and looks again if it is too early.
	const expected = [
		[/doctor/, /ok +.*scope:0[^]*No problems found/],
		[/enum-devices/, /\[0\] .*Test signal/],
		[/start-record/, /stream=1001 name=bench\n {2}ok/],
		[/streams/, /source @scope:0\/.* live\n.*record -> bench-.* live\n/],
		[/recordings/, /bench-.*MB\n.*bench-.*recording\n/],
		[/stop-record/, /ok/],
	];
	const lines = [...page.matchAll(/^(scope|nas)\$ (.*)/gm)];
	let printed = '';
	for (const [, name, line] of lines) {
		const box = {scope, nas}[name];
		if (line === 'sudo reboot') {
			await box.boot();
			await until('the service', async () =>
				(await box.root('journalctl --unit vconsole@pi')).stdout.includes('listening'),
			);
			continue;
		}

		const pasted = line.endsWith(' -') ? `echo ${printed.trim()} | ` : '';
		const type = async () =>
			line.startsWith(withSudo) ? box.sudo(line.slice(withSudo.length)) : box.pi(pasted + line);
		const [, pattern = /^/] = expected.find(([command]) => command.test(line)) ?? [];
		let outcome = await type();
		if (/streams|recordings/.test(line))
			await until(
				() => JSON.stringify(outcome),
				async () => pattern.test((outcome = await type()).stdout),
			);
		t.is(outcome.status, 0, `${line}: ${outcome.stdout}${outcome.stderr}`);
		t.regex(outcome.stdout, pattern, line);
		printed = outcome.stdout;
	}

	t.true(lines.length >= 12);
	t.is((await scope.pi('echo streams | vconsole')).stdout, 'no streams\n');
});

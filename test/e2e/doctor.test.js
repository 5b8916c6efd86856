import fs from 'node:fs';
import path from 'node:path';
import {loneHost} from '../rig/network.js';
import {rootTestWith} from '../rig/test-with.js';
import {runVconsole} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'nftables');

test('doctor passes a sound machine, and gives the fix for blocked multicast and an exposed key', async t => {
	const host = await loneHost(t);
	const {home} = await runVconsole(t, ['key']);
	const sound = await runVconsole(t, ['doctor'], '', {host, home});
	t.is(sound.status, 0, sound.stdout);
	t.regex(sound.stdout, /^ok {6}multicast on lo: .*^ok {6}sharp: .*^No problems found/ms);

	host.run(
		'/usr/sbin/nft -f -',
		'table ip wall {\nchain input {\ntype filter hook input priority 0; udp dport 5353 drop;\n}\n}\n',
	);
	fs.chmodSync(path.join(home, '.config/vconsole/key'), 0o644);
	const {status, stdout} = await runVconsole(t, ['doctor'], '', {host, home});
	t.is(status, 1);
	t.regex(stdout, /problem multicast on lo: .*\n +fix: Allow UDP to 224.0.0.251 port 5353/);
	t.regex(stdout, /problem access: .*\n +fix: chmod 600/);
});

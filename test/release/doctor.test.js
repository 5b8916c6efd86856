// What this version's doctor makes of released nodes.
import test from 'ava';
import {releases} from '../rig/release.js';
import {runVconsole, startNode} from '../rig/vconsole.js';

for (const {name, cli} of releases) {
	test(`doctor notes a service that runs ${name}, and visits such a peer`, async t => {
		const [{home}, peer] = await Promise.all([
			startNode(t, ['--service', '--name', 'old:0'], {cli}),
			startNode(t, ['--name', 'peer:0'], {cli}),
		]);
		const {stdout} = await runVconsole(t, ['doctor', '--peer', peer.address], '', {home});
		t.regex(stdout, /^note +service: running as old:0 .* another version.*\n +fix: .*vconsole restart/m);
		t.regex(stdout, /^ok +peer peer:0 .*: lets us in/m);
		t.notRegex(stdout, /clock/);
	});
}

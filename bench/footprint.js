// What an idle node costs, and how soon a script is done.
import {spawnSync} from 'node:child_process';
import {loneHost} from '../test/rig/network.js';
import {scratch} from '../test/rig/scratch.js';
import {environment, startNode} from '../test/rig/vconsole.js';
import {figure, median, printTable, usage, vconsole, verdict, withCleanUp} from './rig.js';

await withCleanUp(async t => {
	const env = environment(scratch(t));
	const time = ([file, ...args]) => {
		const start = performance.now();
		const {status, stderr} = spawnSync(file, args, {env, input: 'get-control 0 brightness\n'});
		if (status !== 0) throw new Error(stderr);
		return performance.now() - start;
	};

	const runs = Array.from({length: 41}, () => [
		time(vconsole),
		time([...vconsole, '--json']),
		time([process.execPath, '-e', '0']),
	]);
	const [script, withFlag, bare] = [0, 1, 2].map(place => median(runs.map(run => run[place])));
	const idle = await usage(await startNode(t, [], {host: await loneHost(t)}), undefined, {warmUp: 20, seconds: 30});
	printTable(
		'Footprint',
		['What', 'Figure'],
		[
			[
				'A one-line script',
				`${figure(script)} ms, against ${figure(bare)} ms for \`node -e 0\`: ${verdict(script / bare, 4)}`,
			],
			['The same with a flag', `${figure(withFlag)} ms: ${verdict(withFlag / bare, 4)}`],
			[
				'An idle node, discovery on',
				`${figure(idle.cpuMs / idle.seconds / 10)}% of a core (target under 0.2%), ${figure(idle.megabytes)} MB`,
			],
		],
	);
});

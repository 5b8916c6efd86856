// The wanted state that a released service stored.
import fs from 'node:fs';
import path from 'node:path';
import {withCamera} from '../node/web/web-node.js';
import {encodedGradient} from '../rig/pictures.js';
import {startPlainNode} from '../rig/plain-node.js';
import {current, releases} from '../rig/release.js';
import {scratch} from '../rig/scratch.js';
import {testWith} from '../rig/test-with.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';
import {assertKept, flowsOf, keyed, resourcesOf, steady} from './compare.js';

const stateFile = home => path.join(home, '.local/state/vconsole/state.json');
// On a busy machine, a late frame must not count as a stall.
const config = '[capture]\nstall_ms = 30000\n[startup]\ncommand = start-record 8 at-start';

/** Has a service store every kind of task, with options that are not the defaults, and kills it. */
async function store(t, options, receiver) {
	const {home, cli} = options;
	const [node, plain] = [await startNode(t, ['--service'], options), await startPlainNode(t)];
	fs.writeFileSync(path.join(home, 'screen'), Buffer.alloc(64 * 48 * 2));
	const shell = startShell(t, [], {home, cli});
	for (const line of [
		'start-ingest 1 test:ball @local qoi 128 96 15 1 size=64x48 priority=2',
		`start-ingest 2 /dev/video90 127.0.0.1 ${receiver.port} mjpeg quality=60`,
		`start-relay 1 127.0.0.1 ${receiver.port} complete frames=50 bytes=1M drop=newest priority=3`,
		`start-output 1 ${home}/screen geometry=64x48 depth=16 scale=fill`,
		`@${node.address} start-record 2 lab/door`,
		'start-display 3 10 20 320 240 5',
		'set-control test contrast 33',
		'set-control test test_pattern Grid',
		'set-control display zoom 200',
		`@${plain.address} start-ingest 4 /dev/video1 @local`,
	]) {
		await shell.run(line);
	}

	await shell.flow('local', ({streamId, frames}) => streamId === 2 && frames > 0);
	await shell.flow('local', ({streamId}) => streamId === 8);
	await shell.kill();
	await node.kill();
	return node.port;
}

/** Starts a service on the stored state, and gives what it does and what it stores in turn. */
async function reopen(t, options, receiver) {
	const {home, cli} = options;
	const node = await startNode(t, ['--service'], options);
	const shell = startShell(t, [], {home, cli});
	for (const leg of ['1 ingest', '1 incoming', '1 relay', '1 output', '2 ingest', '2 record'])
		await shell.flow('local', ({streamId, kind, frames}) => `${streamId} ${kind}` === leg && frames > 0);
	await shell.flow('local', ({streamId}) => streamId === 8);
	const run = async line => steady(await shell.run(line), {RECEIVER: receiver.port});
	const controlsOf = async device => keyed((await run(`enum-controls ${device}`)).controls, ({id}) => id);
	const observed = {
		port: node.port,
		flows: flowsOf((await run('streams')).streams),
		resources: resourcesOf((await run('status')).resources),
		devices: keyed((await run('enum-devices')).devices, ({id}) => id),
		controls: [await controlsOf('test'), await controlsOf('display')],
	};

	// No command shows a task's rights, priority or queue limits. They show in the file, once it is written again.
	await shell.run('set-control test saturation 1');
	t.like(await runVconsole(t, ['stop'], '', {home, cli}), {status: 0});
	await node.ended;
	t.notRegex(node.stderr, /damaged/);
	const {wishes, controls, expected} = JSON.parse(fs.readFileSync(stateFile(home), 'utf8'));
	const tasks = keyed(wishes, ({kind, fields}) => `${kind} ${fields.streamId}`);
	return {...observed, stored: {tasks, controls: keyed(controls, ({id}) => id), expected}};
}

for (const release of releases) {
	testWith('ffmpeg', 'gcc')(`every kind of task and control that ${release.name} stored comes back`, async t => {
		const [home, receiver] = [scratch(t), await startReceiver(t)];
		const options = {home, config, ...withCamera(t, encodedGradient({width: 160, height: 120}, '-f mjpeg'))};
		const port = await store(t, {...options, cli: release.cli}, receiver);
		const stored = fs.readFileSync(stateFile(home));
		const then = await reopen(t, {...options, cli: release.cli}, receiver);
		t.is(then.port, port);
		t.is(Object.keys(then.stored.tasks).length, 7);

		fs.writeFileSync(stateFile(home), stored);
		// A recording that gets no frames was wrongly called stable.
		Object.assign(then.resources['record 8'], {progress: 'blocked', reason: 'some words'});
		assertKept(t, await reopen(t, {...options, cli: current.cli}, receiver), then);
	});
}

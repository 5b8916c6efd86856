import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {encodedGradient} from '../rig/pictures.js';
import {createNetwork} from '../rig/network.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, runVconsole, startNode, startShell, startVconsole} from '../rig/vconsole.js';
import {connectRaw, hex, message, videoFrame} from '../rig/wire.js';

const read = file => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '');

test.serial('hooks get the details of an event, and one that hangs or fails harms nothing', async t => {
	const report = `sh -c 'echo "$VCONSOLE_EVENT $VCONSOLE_EVENT_STREAM $VCONSOLE_EVENT_NODE" >> events'`;
	const config = `[hooks]
		timeout_ms = 3000
		stream_interrupted = sleep 1000
		stream_interrupted = no-such-program
		stream_interrupted = /etc/passwd/not-a-directory
		stream_interrupted = sh -c 'echo "no lamp" >&2 ; exit 3'
		stream_interrupted = ${report}
		stream_resumed = ${report}`;
	const node = await startNode(t, ['--name', '$(id) box'], {config});
	const events = path.join(node.home, 'events');
	const sender = await connectRaw(t, node.port);
	await sender.send(Buffer.concat([videoFrame(4, hex('00')), message(4, hex('0400 01'))]));
	await until('the first hook', () => read(events) === 'stream-interrupted 4 $(id) box\n');
	await sender.send(videoFrame(4, hex('00')));
	await until('the second hook', () => read(events).endsWith('stream-resumed 4 $(id) box\n'));
	await until('the time-out', () => node.stderr.includes('sleep ran past hooks.timeout_ms'));
	t.regex(node.stderr, /cannot run no-such-program: it is not installed/);
	t.regex(node.stderr, /sh ended with status 3: no lamp/);
});

test.serial('watch prints events as lines or JSON', async t => {
	const node = await startNode(t);
	const watchers = [[], ['--json']].map(flags => startVconsole(t, ['--host', node.address, ...flags]));
	for (const {child} of watchers) child.stdin.end('watch');
	const sender = await connectRaw(t, node.port);
	await until('both to print', async () => {
		await sender.send(Buffer.concat([videoFrame(4, hex('00')), message(4, hex('0400 01'))]));
		return watchers.every(({stdout}) => /stream-interrupted.*\n/.test(stdout));
	});
	t.regex(watchers[0].stdout, /^20\S+Z stream-interrupted: stream 4 interrupted: the source has lost its device$/m);
	t.like(JSON.parse(/^.*stream-interrupted.*$/m.exec(watchers[1].stdout)[0]), {
		event: 'stream-interrupted',
		details: {stream: '4'},
	});
});

test.serial('start-up commands run in order, and one that fails is tried until it works', async t => {
	const port = await freePort();
	const config = `[startup]
		command = set-control test contrast 1
		command = @127.0.0.1:${port} set-control test contrast 7
		command = set-control test contrast 2`;
	const [node, shell] = [await startNode(t, [], {config}), startShell(t)];
	const contrastAt = async address => (await shell.run(`@${address} get-control test contrast`)).value;
	await until('the last command', async () => (await contrastAt(node.address)) === 2);
	t.regex((await shell.run(`@${node.address} status`)).resources[1].reason, /connection refused/);
	const late = await startNode(t, ['--port', String(port)]);
	await until('the retry', async () => (await contrastAt(late.address)) === 7);
});

test.serial('a start-up command that can never work stops the start', async t => {
	const {status, stderr} = await runVconsole(t, ['node'], '', {config: '[startup]\ncommand = start-recrod 1'});
	t.is(status, 2);
	t.regex(stderr, /startup.command "start-recrod 1": unknown command.*Did you mean start-record\?/);
});

rootTestWith('iproute2', 'ffmpeg')(
	"the example Pi's camera reaches the example desktop, which starts later",
	async t => {
		const network = await createNetwork(t);
		const [piHost, desktopHost] = [await network.addHost(), await network.addHost()];
		const example = name => path.join(import.meta.dirname, '../../examples', name);
		const {home, stdout: key} = await runVconsole(t, ['key']);
		const piHome = (await runVconsole(t, ['key', key.trim()])).home;

		// Stands in for the Pi's camera program, and writes MJPEG as that does.
		const bin = scratch(t);
		fs.writeFileSync(path.join(bin, 'frame.jpg'), encodedGradient({width: 64, height: 48}, '-f mjpeg'));
		fs.writeFileSync(path.join(bin, 'rpicam-vid'), `#!/bin/sh\nwhile cat ${bin}/frame.jpg; do sleep 0.05; done\n`, {
			mode: 0o755,
		});
		const env = {PATH: `${bin}:${process.env.PATH}`};
		const pi = await startNode(t, ['--service', example('pi.cfg')], {host: piHost, home: piHome, env});
		await until('a failed try', () => pi.stderr.includes('no node is called "desktop"'));

		const desktop = startShell(t, [example('desktop.cfg')], {host: desktopHost, home});
		t.like(await desktop.flow('local', ({kind, frames}) => kind === 'incoming' && frames > 3), {format: {width: 64}});
		await desktop.flow('local', ({kind}) => kind === 'display');
	},
);

test.serial(
	'a node with stored state forgets what edited start-up commands had started, and keeps the rest',
	async t => {
		const home = scratch(t);
		const streamsWith = async (id, script) => {
			const shell = startShell(t, ['--state-dir', 'state'], {home, config: `[startup]\ncommand = start-record ${id}`});
			await shell.flow('local', ({streamId}) => streamId === id);
			await shell.run(script);
			const {streams} = await shell.run('streams');
			await shell.run('quit');
			await shell.ended;
			return streams.map(({streamId}) => streamId);
		};

		t.deepEqual(await streamsWith(1, 'start-record 5'), [1, 5]);
		t.deepEqual(await streamsWith(2, 'status'), [2, 5]);
	},
);

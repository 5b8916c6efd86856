// Subcommands, flags, VCONSOLE_ variables, config keys, and what hooks are told.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {current, releases} from '../rig/release.js';
import {scratch} from '../rig/scratch.js';
import {until} from '../rig/until.js';
import {environment, launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, message, u8, u16, videoFrame} from '../rig/wire.js';
import {asSet, assertKept, keyed, linesOf, sideBySide, steady} from './compare.js';

/** What `vconsole config` prints, by SECTION.KEY. It starts no node, so it needs no --no-discovery. */
async function settings(t, {cli, home = scratch(t), env}, ...args) {
	const running = launch(t, [process.execPath, cli, 'config', ...args], {cwd: home, env: environment(home, env)});
	t.deepEqual([await running.ended, running.stderr.replace(/.*Did you mean \d+G\?\n/, '')], [0, '']);
	const values = {};
	let section;
	for (const line of linesOf(running.stdout.replaceAll(home, 'HOME'))) {
		section = /^\[(.+)]$/.exec(line)?.[1] ?? section;
		const [, key, value] = /^(\w+) = ?(.*)/.exec(line) ?? [];
		if (key) (values[`${section}.${key}`] ??= []).push(value);
	}

	return values;
}

const configFlags = {
	name: 'box:1',
	port: '8123',
	interface: 'lo',
	'no-discovery': true,
	peer: '127.0.0.1:8124',
	open: true,
	'key-file': 'my.key',
	http: '127.0.0.1:8125',
	'state-dir': 'state',
	'media-dir': 'media',
	'read-only': true,
};

sideBySide(test.serial, '--help lists the subcommands and flags', async (t, {cli}) => {
	const {stdout} = await runVconsole(t, ['--help'], '', {cli});
	return asSet(stdout.match(/(?<=^ +)(vconsole [a-z]+|--[a-z-]+)/gm));
});

sideBySide(test.serial, 'config keys have their defaults', async (t, {cli}) => settings(t, {cli}, '--defaults'));

sideBySide(test.serial, 'flags and their variables set config keys', async (t, {cli}) => {
	const given = Object.entries(configFlags);
	const flags = given.flatMap(([name, value]) => (value === true ? [`--${name}`] : [`--${name}`, value]));
	const env = Object.fromEntries(
		given.map(([name, value]) => [`VCONSOLE_${name.toUpperCase().replaceAll('-', '_')}`, value === true ? '1' : value]),
	);
	return {
		byFlag: await settings(t, {cli, env: {VCONSOLE_NAME: 'beaten:0'}}, ...flags),
		byVariable: await settings(t, {cli, env}),
	};
});

for (const release of releases) {
	test.serial(`a config file with every key of ${release.name} is read the same`, async t => {
		const home = scratch(t);
		const {stdout} = await runVconsole(t, ['config', '--defaults'], '', {cli: release.cli, home});
		const changed = stdout
			.replaceAll(/= (\d+)$/gm, (_, number) => `= ${Number(number) + 1}`)
			.replaceAll(/= (true|false)$/gm, (_, value) => `= ${value === 'false'}`);
		const more = `
			[NODE]
			Name = "quoted name:0"   ; a comment
			function = source, sink
			media_dir = ~/video
			[discovery]
			peers = 127.0.0.1:8001, 127.0.0.1:8002
			peers = 127.0.0.1:8003
			[limits]
			memory = 32768K
			[startup]
			command = set-control test contrast 3
			[source.program]
			command = cat "a b.mjpeg"
			[source.port]
			listen = 9000
			[source.door]
			url = rtsp://127.0.0.1/door
			[output.live]
			target = rtp://127.0.0.1:5004
			codec = h264
			bitrate = 2500
			sdp = live.sdp
			[output.screen]
			target = /dev/fb9
			scale = fill
			anchor = topleft
			[output.camera]
			target = /dev/video9
			size = 640x480`;
		fs.writeFileSync(path.join(home, 'all.cfg'), changed + more);
		assertKept(
			t,
			await settings(t, {home, cli: current.cli}, 'all.cfg'),
			await settings(t, {...release, home}, 'all.cfg'),
		);
	});
}

sideBySide(test.serial, 'a script takes --host, --port and its variables', async (t, {cli}) => {
	const {port} = await startNode(t, ['--name', 'far:0'], {cli});
	const env = {VCONSOLE_HOST: '127.0.0.1', VCONSOLE_PORT: String(port), VCONSOLE_JSON: '1', VCONSOLE_BAIL: '1'};
	const byFlag = await runVconsole(t, ['--host', '127.0.0.1', '--port', String(port)], 'status', {cli});
	const byVariable = await runVconsole(t, [], 'status\nstop-ingest 1\nstatus', {cli, env});
	t.regex(byFlag.stdout, /far:0/);
	return steady([byFlag.stdout, ...linesOf(byVariable.stdout).map(line => JSON.parse(line))]);
});

sideBySide(test.serial, 'subcommands end with their exit statuses', async (t, {cli}) => {
	const observed = {};
	for (const line of [
		'--version',
		'--no-such-flag',
		'node --port 65536',
		'missing.cfg',
		'stop',
		'key x',
		'dump x.vclog',
	]) {
		const {status, stdout, stderr} = await runVconsole(t, line.split(' '), '', {cli});
		observed[line] = {status, stdout: stdout.replace(/^\d+\.\d+\.\d+\S*/, 'VERSION'), explains: stderr !== ''};
	}

	return observed;
});

sideBySide(test.serial, 'doctor --json gives its findings', async (t, {cli}) => {
	const {command, ok, result} = JSON.parse((await runVconsole(t, ['doctor', '--json'], '', {cli})).stdout);
	return {command, ok: typeof ok, findings: keyed(steady(result.findings), ({subject}) => subject)};
});

sideBySide(test.serial, 'hooks and `watch` are told of events', async (t, {cli}) => {
	const hooks = ['started', 'interrupted', 'resumed', 'ended'].map(
		name => `stream_${name} = sh -c 'env > "$HOME/$$"; mv "$HOME/$$" "$HOME/$VCONSOLE_EVENT"'`,
	);
	const node = await startNode(t, ['--name', 'box:0'], {cli, config: `[hooks]\n${hooks.join('\n')}`});
	const watcher = startShell(t, ['--host', node.address], {cli});
	await watcher.run('status');
	watcher.child.stdin.write('watch\n');
	const events = () => linesOf(watcher.stdout.replace(/.*$/, '')).map(line => JSON.parse(line));
	const sender = await connectRaw(t, node.port);
	// `watch` does not say when it has begun, so the stream comes and goes until every event has been seen.
	const kinds = ['stream-started', 'stream-interrupted', 'stream-resumed', 'stream-ended'];
	await until('the events', async () => {
		await sender.ask(1, ...[4, 1, 0, 1].map(u16));
		const frame = videoFrame(4, Buffer.from('ffd8ffd9', 'hex'));
		await sender.send(Buffer.concat([frame, message(4, u16(4), u8(1)), message(4, u16(4), u8(2)), frame]));
		await sender.ask(2, u16(4));
		return kinds.every(kind => watcher.stdout.includes(`"${kind}"`) && fs.existsSync(path.join(node.home, kind)));
	});
	return kinds.map(kind => {
		const variables = fs.readFileSync(path.join(node.home, kind), 'utf8').match(/^VCONSOLE_EVENT.*/gm);
		return steady({
			watched: events().find(event => Object.values(event).includes(kind)),
			variables: asSet(steady(variables).map(line => line.replace(/(_TIME|_TEXT|_REASON)=.*/, '$1'))),
		});
	});
});

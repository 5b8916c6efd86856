// Commands and what they print, as text and with --json.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {startPlainNode} from '../rig/plain-node.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';
import {asSet, flowsOf, isOwnTransport, keyed, linesOf, resourcesOf, sideBySide, steady} from './compare.js';

const starting = (receiver, home) => `
	# a comment
	peers
	connect local
	enum-devices
	enum-formats test
	enum-controls "Test signal"
	set-control test contrast 25%
	set-control test 0x00980900 max
	set-control test test_pattern Ball
	get-control test contrast
	save-controls test
	save-controls test saved.json
	reset-controls test User
	reset-controls test
	load-controls test saved.json
	load-controls test
	start-ingest 1 test:bars @local mjpeg 64 48 15 1 quality=70 priority=2
	start-relay 1 127.0.0.1 ${receiver} complete frames=50 bytes=1M drop=newest priority=3
	start-record 1 door
	start-output 1 ${home}/screen geometry=64x48 scale=fill anchor=topleft depth=32
	start-display 2 10 20 320 240 5`;

const stopping = (receiver, home) => `
	streams
	status
	recordings
	wait-frames 1 2 30
	snapshot 1 a.jpg
	snapshot test:grid a.png
	stop-display 2
	stop-output 1 ${home}/screen
	stop-record 1
	stop-relay 1 127.0.0.1:${receiver}
	stop-ingest 1
	sleep 0
	exit
	streams`;

/** Starts every kind of task on a service, reports on them once they run, and stops them. Gives the lines printed. */
async function tour(t, {cli}, flags) {
	// On a busy machine, a late frame must not count as a stall.
	const {home} = await startNode(t, ['--service', '--name', 'box:0'], {cli, config: '[capture]\nstall_ms = 30000'});
	const receiver = await startReceiver(t);
	fs.writeFileSync(path.join(home, 'screen'), Buffer.alloc(64 * 48 * 4));
	async function run(script) {
		const {status, stdout, stderr} = await runVconsole(t, flags, script(receiver.port, home), {cli, home});
		t.is(status, 0, stderr);
		return linesOf(stdout);
	}

	const shell = startShell(t, [], {cli, home});
	const started = await run(starting);
	for (const kind of ['incoming', 'ingest', 'relay', 'record', 'output'])
		await shell.flow('local', flow => flow.kind === kind && flow.state === 'live' && flow.frames > 0);
	return {lines: [...started, ...(await run(stopping))], names: {HOME: home, RECEIVER: receiver.port}};
}

sideBySide(test.serial, 'commands print their text', async (t, version) => {
	const {lines, names} = await tour(t, version, []);
	const printed = steady(lines, names).filter(line => !isOwnTransport(line));
	const isListed = line => /^stream \d+:| wanted=|^ +(ctrl|menu) /.test(line);
	const withoutReason = line => line.replace(/(waiting|working|blocked): .*/, '$1: REASON');
	return {inOrder: printed.filter(line => !isListed(line)), listed: asSet(printed.filter(isListed).map(withoutReason))};
});

sideBySide(test.serial, 'commands print their JSON', async (t, version) => {
	const {lines, names} = await tour(t, version, ['--json']);
	const outcomes = lines.map(line => steady(JSON.parse(line), names));
	for (const {result} of outcomes) {
		result.streams &&= flowsOf(result.streams);
		result.resources &&= resourcesOf(result.resources);
		result.controls &&= keyed(result.controls, ({id}) => id);
	}

	return outcomes;
});

sideBySide(test.serial, "controller_cli's commands reach a plain node, and print its answers", async (t, {cli}) => {
	const plain = await startPlainNode(t);
	const script = `
		connect ${plain.address}
		enum-devices
		enum-controls 0
		set-control 1 0x00980918 2
		get-control 1 0x00980918
		enum-monitors
		start-ingest 3 /dev/video1 127.0.0.1 ${plain.port} 1 640 480 30 1
		stop-ingest 3
		start-display 3 -5 6 640 480
		stop-display 3`;
	const [text, json] = [await runVconsole(t, [], script, {cli}), await runVconsole(t, ['--json'], script, {cli})];
	t.deepEqual([text.status, json.status], [0, 0], text.stderr);
	const port = Buffer.from(Uint16Array.of(plain.port).buffer).toString('hex');
	const changes = plain.requests.filter(({command}) => [6, 8, 9, 10, 11].includes(command));
	return steady({
		lines: linesOf(text.stdout),
		json: linesOf(json.stdout).map(line => JSON.parse(line)),
		requests: changes.map(({command, fields}) => [command, fields.toString('hex').replace(`${port}0100`, 'PORT 0100')]),
	});
});

sideBySide(test.serial, 'every command takes its arguments and options', async (t, {cli}) => {
	const shell = startShell(t, [], {cli});
	const commands = {};
	for (const {name} of (await shell.run('help')).commands) {
		const [{usage, options}] = (await shell.run(`help ${name}`)).commands;
		// An argument may gain forms and become optional, and more may follow. An option may gain values.
		const places = usage.split(' ').filter(word => !word.includes('OPTION='));
		commands[name] = {
			places: {...places.map(() => true)},
			options: asSet(options.map(option => option.split('=')[0])),
		};
	}

	return commands;
});

sideBySide(test.serial, 'a failed command is reported by line, and sets the exit status', async (t, {cli}) => {
	const script = `no-such-command
		get-control test
		get-control test no_such_control
		stop-ingest 1
		start-ingest 65536 test:bars @local
		load-controls test missing.json
		wait-frames 1 1 0.01
		streams`;
	const observed = {};
	for (const flag of ['', '--json', '--bail', '--read-only']) {
		const input = flag === '--read-only' ? 'set-control test contrast 1\nget-control test contrast' : script;
		const {status, stdout, stderr} = await runVconsole(t, flag ? [flag] : [], input, {cli});
		t.is(status, 1);
		observed[flag] = {
			stdout: linesOf(stdout).map(line => (flag === '--json' ? steady(JSON.parse(line)) : line)),
			failedLines: stderr.match(/^line \d+: /gm),
		};
	}

	return observed;
});

sideBySide(test.serial, '`peers` lists a node, and `connect` takes its index', async (t, {cli}) => {
	const {address} = await startNode(t, ['--name', 'far:0'], {cli});
	const run = async (...flags) =>
		linesOf((await runVconsole(t, ['--peer', address, ...flags], 'connect 0\npeers', {cli})).stdout);
	const [lines, json] = [await run(), await run('--json')];
	t.regex(lines.join('\n'), /far:0/);
	return steady({lines, json: json.map(line => JSON.parse(line))});
});

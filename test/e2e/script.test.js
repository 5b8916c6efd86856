import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import {startPlainNode} from '../rig/plain-node.js';
import {savings} from '../rig/savings.js';
import {scratch} from '../rig/scratch.js';
import {cliPath, environment, freePort, launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {hex} from '../rig/wire.js';

test.serial(
	'a script for controller_cli prints its lines, against a node that knows only the base commands',
	async t => {
		const plain = await startPlainNode(t);
		const script = `peers
		connect ${plain.address}
		enum-devices
		set-control 0 0x00980900 200
		get-control 0 0x00980900
		set-control "USB Camera" power_line_frequency "60 Hz"
		enum-controls 0
		start-ingest 1 /dev/video0 192.168.1.55 8001
		stop-ingest 1
		start-display 1
		stop-display 1
		quit
		peers`;
		t.like(await runVconsole(t, [], script), {
			status: 0,
			stderr: '',
			stdout: `no peers discovered yet
connected to ${plain.address}
devices:
  media /dev/media0 driver=unicam model=unicam bus=platform:csi (1 video node(s))
    [0] video /dev/video0 entity=unicam-image type=0x00010001 caps=[video-capture,streaming] [capture]
  [1] standalone /dev/video1 card=USB Camera
  [2] display stream=1 pos=0,0 size=1280x720 scale_mode=fit anchor=center
  ok
get control 0x00980900 on device 0:
  value = 200
  ok
controls for device 0:
  ctrl id=0x00980900 type=1 Brightness min=0 max=255 step=1 default=128 current=200
  ctrl id=0x00980918 type=3 Power Line Frequency min=0 max=2 step=1 default=1 current=2 (3 menu items)
    menu 0 Disabled val=0
    menu 1 50 Hz val=0
    menu 2 60 Hz val=0
start-ingest: stream=1 device=/dev/video0 dest=192.168.1.55:8001 format=0 0x0 fps=0/1
  ok
stop-ingest: stream=1
  ok
start-display: stream=1 pos=0,0 size=0x0 no_signal_fps=15
  ok
stop-display: stream=1
  ok
`,
		});
		t.deepEqual(
			plain.requests.find(({command}) => command === 8).fields.subarray(0, 16),
			hex('0100 0000 0000 0000 0000 0100 411f 0100'),
		);
		t.deepEqual(
			plain.requests.filter(({command}) => command > 11).map(({command}) => command),
			[0x100],
		);
	},
);

test.serial('what a plain node cannot do is said plainly', async t => {
	const {port} = await startPlainNode(t);
	const {stderr} = await runVconsole(t, ['--host', '127.0.0.1', '--port', String(port)], 'streams\nget-control 0 7');
	t.regex(
		stderr,
		/^line 1: .* is a plain video-node, which cannot do that\nline 2: the node has no such device, control or stream\n$/,
	);
});

test.serial('a script gives the same result however it was saved', async t => {
	const script = '# Darker\nSET-Control\t0  brightness 0x40 # hex\nget-control "Test signal" Brightness\n';
	for (const [name, save] of Object.entries(savings)) {
		const expected = {status: 0, stdout: '  ok\nget control 0x00980900 on device 0:\n  value = 64\n', stderr: ''};
		t.like(await runVconsole(t, [], save(script)), expected, name);
	}
});

test.serial('a failed command is reported with its line, and the script goes on', async t => {
	const failures = [
		['enum-device', /unknown command "enum-device". Did you mean enum-devices\?/],
		['get-control 0', /CONTROL is missing. usage: get-control DEVICE CONTROL/],
		['stop-ingest 65536', /STREAM must be a whole number from 0 to 65535/],
		['stop-ingest 1x', /not "1x"/],
		['stop-ingest 3', /no ingest of stream 3/],
		['set-control 0 brightness 256', /brightness takes a number from 0 to 255/],
		['enum-controls 99', /no device 99/],
		['start-ingest 1 test:bras 127.0.0.1 9', /not a test pattern/],
		['start-ingest 1 /etc/passwd 127.0.0.1 9', /passwd/],
		['start-ingest 1 test:bars 127.0.0.1 9 mode=opaq', /Did you mean opaque\?/],
		['snapshot test:bars a.gif', /must end in \.jpg, \.png or \.ppm/],
		['wait-frames 9 1 0.1', /only 0 of 1 frames/],
		['x'.repeat(20_000), /longer than the limit/],
		['\u001B[2J', /"\\x1b\[2j"/],
	];
	const {status, stdout, stderr} = await runVconsole(t, [], `${failures.map(([line]) => line).join('\n')}\nstreams\n`);
	const lines = stderr.trimEnd().split('\n');
	t.deepEqual([status, stdout, lines.length], [1, 'no streams\n', failures.length]);
	for (const [index, [, pattern]] of failures.entries())
		t.regex(lines[index], new RegExp(`^line ${index + 1}: .*${pattern.source}`));
});

test.serial('--json prints one line a command, and --bail stops at the first failure', async t => {
	const {status, stdout} = await runVconsole(
		t,
		['--json', '--bail'],
		'get-control 0 contrast\n\nstop-ingest 1\nstreams\n',
	);
	const [first, second, ...rest] = stdout
		.trimEnd()
		.split('\n')
		.map(line => JSON.parse(line));
	t.deepEqual(first, {command: 'get-control', ok: true, result: {device: 0, id: 0x98_0901, value: 128}});
	t.deepEqual([status, second.command, second.ok, typeof second.error, rest], [1, 'stop-ingest', false, 'string', []]);
});

test.serial('after a failed connect, commands do not land on the local node', async t => {
	const {stdout, stderr} = await runVconsole(
		t,
		[],
		`connect 127.0.0.1:${await freePort()}\nset-control 0 brightness 1\n@local get-control 0 brightness`,
	);
	t.regex(stderr, /line 1: cannot connect.*refused\nline 2: not connected/);
	t.regex(stdout, /value = 128/);
});

test.serial('bad usage gives status 2 and one line', async t => {
	const cases = [
		[['--prot', '1'], /unknown flag --prot. Did you mean --port\?/],
		[['--port', 'http'], /--port: must be a whole number/],
		[['--name'], /--name needs a value/],
		[['--peer', 'nowhere'], /must be HOST:PORT/],
		[['nod'], /Did you mean node\?/],
		[['node', 'missing.cfg'], /cannot read missing.cfg: no such file/],
		[['--key-file', 'missing'], /there is no key file/],
	];
	for (const [args, pattern] of cases) {
		const {status, stderr} = await runVconsole(t, args);
		t.is(status, 2, stderr);
		t.regex(stderr, new RegExp(`^vconsole: .*${pattern.source}.*\n$`));
	}
});

test.serial('a port that is taken is named', async t => {
	const {port} = await startNode(t);
	t.like(await runVconsole(t, ['node', '--port', String(port)]), {
		status: 1,
		stderr: `vconsole: cannot listen on port ${port}: another program is using it. Choose another with --port.\n`,
	});
});

test.serial('no input, and a closed pipe for output, end cleanly', async t => {
	const command = `node "$0" --no-discovery </dev/null; yes help | node "$0" --no-discovery | head -1; echo "\${PIPESTATUS[1]}"`;
	const shell = launch(t, ['bash', '-c', command, cliPath], {env: environment(scratch(t))});
	await shell.ended;
	t.like(shell, {stdout: 'commands:\n0\n', stderr: ''});
});

test.serial('a script loads neither Ink, nor sharp, nor the web node', async t => {
	const home = scratch(t);
	const hook = `export function resolve(name, context, next) { process._rawDebug('load ' + name); return next(name, context); }`;
	const register = `import {register} from 'node:module'; register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});`;
	fs.writeFileSync(path.join(home, 'trace.mjs'), register);
	const {stderr} = await runVconsole(t, [], 'enum-controls 0', {
		home,
		env: {NODE_OPTIONS: `--import ${home}/trace.mjs`},
	});
	t.regex(stderr, /^load node:net$/m);
	t.notRegex(stderr, /^load (ink|react|sharp|prom-client|node:http)$/m);
});

test.serial("the test signal's controls change the picture of a snapshot from another node", async t => {
	const node = await startNode(t);
	const shell = startShell(t);
	await shell.run(`connect ${node.address}`);
	const means = async name => {
		const {file} = await shell.run(`snapshot test:bars ${name}`);
		return (await sharp(file).stats()).channels.map(({mean}) => Math.round(mean));
	};

	const [normal] = await means('normal.jpg');
	await shell.run('set-control 0 brightness 75%');
	t.true((await means('bright.png'))[0] > normal + 40);
	await shell.run('reset-controls 0');
	await shell.run('set-control 0 saturation 0');
	const {file} = await shell.run('snapshot test:bars grey.PPM');
	const pixels = fs.readFileSync(file);
	t.is(pixels.toString('latin1', 0, 16), 'P6\n1280 720\n255\n');
	const [red, green, blue] = pixels.subarray(16 + 3 * 900);
	t.true(red === green && green === blue);
});

test.serial('a profile is saved and loaded on another node, and a bad one changes nothing', async t => {
	const node = await startNode(t);
	const shell = startShell(t, ['--host', node.address]);
	const contrast = async () => (await shell.run('get-control 0 contrast')).value;
	await shell.run('set-control 0 contrast 7');
	const {file} = await shell.run('save-controls 0');
	await shell.run('reset-controls 0');
	fs.writeFileSync(path.join(shell.home, 'bad.json'), '{"contrast": 9, "brightness": 999}');
	t.regex((await shell.attempt('load-controls 0 bad.json')).error, /bad.json: brightness takes .* Nothing was changed/);
	t.is(await contrast(), 128);
	fs.writeFileSync(file, savings['UTF-16 from Notepad'](fs.readFileSync(file, 'utf8')));
	await shell.run('load-controls 0');
	t.is(await contrast(), 7);
});

test.serial('--read-only changes nothing anywhere', async t => {
	const node = await startNode(t);
	const script = `set-control 0 brightness 1\n@${node.address} start-ingest 1 test:bars @local\n@${node.address} streams`;
	const {stdout, stderr} = await runVconsole(t, ['--read-only'], script);
	t.regex(stderr, /^line 1: .*--read-only.*\nline 2: .*--read-only/);
	t.is(stdout, 'no streams\n');
});

test.serial('--demo has two more nodes, and streams flowing', async t => {
	const {status, stdout} = await runVconsole(
		t,
		['--demo'],
		'peers\nwait-frames 1 5 30\nwait-frames 2 5 30\n@door streams',
	);
	t.is(status, 0);
	t.regex(
		stdout,
		/\[0] microscope:0 {2}127.0.0.1:\d+\n {2}\[1] door:0 .*stream 2: [\d.]+ fps [\d.]+ Mbps {2}ingest .* live\n$/s,
	);
});

test.serial('many snapshots leave nothing behind', async t => {
	t.like(await runVconsole(t, [], 'snapshot test:bars a.jpg\n'.repeat(12)), {status: 0, stderr: ''});
});

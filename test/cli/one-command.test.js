// `vconsole COMMAND` and `vconsole run FILE`.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {startPlainNode} from '../rig/plain-node.js';
import {savings} from '../rig/savings.js';
import {scratch} from '../rig/scratch.js';
import {runVconsole, serviceHome, startNode} from '../rig/vconsole.js';

const resultOf = ({stdout}) => JSON.parse(stdout).result;

test.serial('a command takes its arguments as the shell gave them, and flags anywhere', async t => {
	const far = await startNode(t, ['--name', 'far:0']);
	const run = async (...args) => runVconsole(t, ['--peer', far.address, ...args], 'status\n');
	t.like(await run('@far', 'set-control', 'Test signal', 'contrast', '7'), {status: 0, stdout: '  ok\n', stderr: ''});
	t.is(resultOf(await run('--host', far.address, 'get-control', '--json', '0', 'contrast')).value, 7);

	const name = `# it's "a" b\\.jpg`;
	t.true(fs.existsSync(path.join((await run('snapshot', 'test:bars', name)).home, name)));
	const dashed = await runVconsole(t, ['snapshot', 'test:bars', '--', '-h.jpg'], '', {
		env: {VCONSOLE_NO_DISCOVERY: '1'},
		host: {enter: []},
	});
	t.true(fs.existsSync(path.join(dashed.home, '-h.jpg')));
	t.regex((await run('@far', 'start-display', '1', '-5', '-0x10')).stdout, /pos=-5,-16 /);
});

test.serial('a command that fails gives status 1, and a word that is no command 2', async t => {
	t.like(await runVconsole(t, ['get-control', '0']), {
		status: 1,
		stdout: '',
		stderr: 'vconsole: CONTROL is missing. usage: get-control DEVICE CONTROL\n',
	});
	const {status, stdout} = await runVconsole(t, ['stop-ingest', '1', '--json']);
	t.like({status, ...JSON.parse(stdout)}, {status: 1, command: 'stop-ingest', ok: false});
	t.like(await runVconsole(t, ['enum-device']), {status: 2, stdout: ''});
});

test.serial('a config file wins over a command of its name, and a folder does not', async t => {
	const home = scratch(t);
	fs.mkdirSync(path.join(home, 'recordings'));
	for (const name of ['streams', 'run']) {
		fs.writeFileSync(path.join(home, name), '[node]\nname = from-file:0');
		t.regex((await runVconsole(t, [name], 'status', {home})).stdout, /^node from-file:0 /);
	}

	t.is((await runVconsole(t, ['@local', 'streams'], '', {home})).stdout, 'no streams\n');
	t.deepEqual(resultOf(await runVconsole(t, ['recordings', '--json'], '', {home})).recordings, []);
});

test.serial('a stream that would end with its command says so, and --service keeps it', async t => {
	const home = serviceHome(t);
	const start = ['start-ingest', '1', 'test:bars', '@local', 'mjpeg', '64', '48'];
	t.regex((await runVconsole(t, start, '', {home})).stderr, /^warning: no service .* add --service\.\n$/);
	t.like(await runVconsole(t, [...start, '--service'], '', {home}), {status: 0, stderr: ''});
	t.like(await runVconsole(t, ['wait-frames', '1', '2', '30'], '', {home}), {status: 0, stderr: ''});
});

test.serial('+=N and -=N change a value, and +N sets it', async t => {
	const [node, plain] = await Promise.all([startNode(t), startPlainNode(t)]);
	const set = async (address, value) =>
		runVconsole(t, [`@${address}`, 'set-control', '0', 'brightness', value, '--json']);
	t.is(resultOf(await set(node.address, '+10')).value, 10);
	t.is(resultOf(await set(node.address, '+=10')).value, 20);
	const cut = await set(node.address, '-=50');
	t.like(cut, {status: 0, stderr: 'vconsole: note: brightness stops at its minimum, 0\n'});
	t.is(resultOf(cut).value, 0);
	await set(plain.address, '100');
	t.is(resultOf(await set(plain.address, '-=8')).value, 92);
});

test.serial('a file may start with $HOME, unless a folder of that name has the file already', async t => {
	const home = scratch(t);
	const load = async () => runVconsole(t, [], 'load-controls 0 $HOME/a.json\nget-control 0 contrast', {home});
	fs.writeFileSync(path.join(home, 'a.json'), '{"contrast": 1}');
	t.regex((await load()).stdout, /value = 1\n/);
	fs.mkdirSync(path.join(home, '$HOME'));
	fs.writeFileSync(path.join(home, '$HOME/a.json'), '{"contrast": 2}');
	t.regex((await load()).stdout, /value = 2\n/);
});

test.serial('a script file runs however it was saved, and reports by line', async t => {
	const home = scratch(t);
	const script = '#!/usr/bin/env -S vconsole run\nset-control 0 contrast -=8\nnonsense\nget-control 0 contrast\n';
	const run = async (save, ...flags) => {
		fs.writeFileSync(path.join(home, 'a script'), save(script));
		return runVconsole(t, ['run', 'a script', ...flags], 'status\n', {home});
	};

	const stderr = 'line 3: unknown command "nonsense". `help` lists them.\n';
	for (const name of ['CRLF', 'a byte-order mark', 'UTF-16 from Notepad']) {
		const stdout = '  ok\nget control 0x00980901 on device 0:\n  value = 120\n';
		t.like(await run(savings[name]), {status: 1, stdout, stderr}, name);
	}

	t.like(await run(String, '--bail'), {status: 1, stdout: '  ok\n', stderr});
	t.like(await runVconsole(t, ['run', '-'], 'streams'), {status: 0, stdout: 'no streams\n'});
	for (const [args, pattern] of [
		[['missing'], /cannot read missing: no such file/],
		[['.'], /cannot read \.: it is a directory/],
		[[], /FILE is missing/],
	]) {
		const outcome = await runVconsole(t, ['run', ...args]);
		t.is(outcome.status, 2);
		t.regex(outcome.stderr, pattern);
	}
});

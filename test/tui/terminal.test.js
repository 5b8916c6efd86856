import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {consoleCommand, keys, startConsole, TestTerminal} from '../rig/terminal.js';
import {until} from '../rig/until.js';
import {childrenOf, isRunning, runVconsole, startNode} from '../rig/vconsole.js';

const childOf = pid => childrenOf(pid)[0];

function checkRestored(t, {emulator, output}) {
	t.is(emulator.buffer.active.type, 'normal');
	t.like(emulator.modes, {wraparoundMode: true, bracketedPasteMode: false, mouseTrackingMode: 'none'});
	t.true(output.lastIndexOf('[?1006l') > output.lastIndexOf('[?1006h'));
	t.true(output.lastIndexOf('[?25h') > output.lastIndexOf('[?25l'));
}

test.serial('it follows resizes, drops panes when small, and writes nothing when nothing changes', async t => {
	const terminal = await startConsole(t, [], {env: {CI: 'true'}});
	t.is(terminal.emulator.buffer.active.type, 'alternate');
	await terminal.sees(/▸Brightness[^]*▄{10}/);
	const titles = () => terminal.text.match(/(?<=╭ )(\d )?\w+/g)?.join();
	const all = '1 Nodes,2 Controls,Preview,3 Streams,4 Console';
	for (const [columns, rows, wanted] of [
		[160, 45, all],
		[60, 16, '1 Nodes,2 Controls,3 Streams'],
		[40, 10, '2 Controls'],
		[2, 1, undefined],
		[12, 4, undefined],
		[80, 24, all],
	]) {
		const before = terminal.output.length;
		terminal.resize(columns, rows);
		await terminal.until(`${columns}x${rows}`, () => terminal.output.includes('[2J', before) && titles() === wanted);
		if (!wanted) continue;
		await terminal.until('a whole frame', () => terminal.lines[rows - 2][columns - 1] === '╯');
		await terminal.until('the hints', () => terminal.lines[rows - 1].includes('q quit'));
	}

	terminal.resize(40, 10);
	for (const [key, title] of [
		['1', '1 Nodes'],
		['3', '3 Streams'],
		['4', '4 Console'],
	]) {
		terminal.type(key);
		await terminal.until(title, () => titles() === title);
	}

	const settled = terminal.output.length;
	await delay(1500);
	t.is(terminal.output.slice(settled), '');
	terminal.type(keys.control('c'));
	t.is(await terminal.ended, 0);
	checkRestored(t, terminal);
});

test.serial('Ctrl-Z and SIGTERM give the terminal back to a real shell', async t => {
	const shell = new TestTerminal(t, ['bash', '--norc', '--noediting'], {env: {PS1: 'shell$ '}});
	await shell.sees('shell$');
	shell.type(`modes=$(stty -g); ${consoleCommand([]).join(' ')}\r`);
	await shell.sees('▄▄▄▄');
	const pid = childOf(shell.pty.pid);
	t.teardown(() => isRunning(pid) && process.kill(pid, 'SIGKILL'));
	shell.type(keys.control('z'));
	await shell.sees(/Stopped[^]*shell\$ *\n/);
	checkRestored(t, shell);

	shell.resize(100, 30);
	shell.type('fg\r');
	await shell.until('the console at the new size', () => shell.lines[29].includes('q quit'));
	t.is(shell.emulator.modes.mouseTrackingMode, 'drag');
	shell.type('$');
	await shell.sees(/Brightness .* 255/);
	await shell.sees('▄▄▄▄');
	process.kill(pid, 'SIGTERM');
	await until('the end', () => !isRunning(pid));
	shell.type('echo status $?; [ $modes = $(stty -g) ] && echo modes kept$?\r');
	await shell.sees(/status 143\s+modes kept0/);
	checkRestored(t, shell);
});

test.serial('a crash restores the terminal, says why, and takes the node with it', async t => {
	const fault = 'data:text/javascript,process.on("SIGUSR2", () => { throw new Error("a fault") })';
	const terminal = await startConsole(t, [], {nodeFlags: ['--import', fault]});
	const node = childOf(terminal.pty.pid);
	terminal.pty.kill('SIGUSR2');
	t.is(await terminal.ended, 1);
	checkRestored(t, terminal);
	t.regex(terminal.text, /^vconsole: internal error: a fault/);
	await until('the node to end', () => !isRunning(node));
});

test.serial('with detach_on_hangup off, a dropped terminal closes the recording and ends both processes', async t => {
	const home = scratch(t);
	fs.writeFileSync(path.join(home, 'desk.cfg'), '[console]\ndetach_on_hangup = off');
	const terminal = await startConsole(t, ['desk.cfg'], {home});
	const node = childOf(terminal.pty.pid);
	terminal.type('r');
	await terminal.sees(/recording.* live +\S+ MJPEG +[1-9]/);
	terminal.hangUp();
	t.is(await terminal.ended, 129);
	t.false(isRunning(node));
	const {stdout} = await runVconsole(t, [], 'recordings\nsnapshot file:' + recordingIn(terminal.home) + ' last.jpg', {
		home: terminal.home,
	});
	t.regex(stdout, /\.mkv .* MB\n[^]*saved/);
});

function recordingIn(home) {
	const directory = path.join(home, '.local/share/vconsole/media');
	return path.join(
		directory,
		fs.readdirSync(directory).find(name => name.endsWith('.mkv')),
	);
}

test.serial('attached to a service, quitting asks nothing and leaves its streams running', async t => {
	const home = scratch(t);
	await startNode(t, ['--service', '--name', 'box:0'], {home});
	const terminal = await startConsole(t, [], {home, hasPreview: false});
	t.regex(terminal.lines[0], /box:0 .*service/);
	await terminal.sees(/warning: attached to the running service/);
	terminal.type('s/320 15', keys.enter.repeat(3));
	await terminal.sees(/box:0 +live/);
	terminal.type('q');
	t.is(await terminal.ended, 0);
	t.regex((await runVconsole(t, [], 'streams', {home})).stdout, /stream 1: .*ingest.* live/);
});

for (const [way, detach] of Object.entries({
	'`detach`': terminal => terminal.type(':detach', keys.enter),
	Q: terminal => terminal.type('Q'),
	async 'Q in the question before quitting'(terminal) {
		terminal.type('r');
		await terminal.sees(/recording +live/);
		terminal.type('q');
		await terminal.click('Q detach');
	},
})) {
	test.serial(`${way} leaves the console and says where the node is`, async t => {
		const terminal = await startConsole(t);
		const node = childOf(terminal.pty.pid);
		t.teardown(() => isRunning(node) && process.kill(node, 'SIGKILL'));
		await detach(terminal);
		t.is(await terminal.ended, 0);
		checkRestored(t, terminal);
		t.regex(terminal.text, /^the node keeps running on port \d+/);
		t.is((await runVconsole(t, ['stop'], '', {home: terminal.home})).status, 0);
	});
}

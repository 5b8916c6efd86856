// Presses Tab in real shells, and judges the arguments that the completed line would give.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {consoleCommand, keys, TestTerminal} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {cliPath, environment, launch, startNode} from '../rig/vconsole.js';

const oddName = `odd $(touch ran)\`touch ran\`;touch ran $HOME *!! 'a' "b" \\ é:0`;

const shells = {
	bash: {command: ['bash', '--norc'], setUp: 'source <(vconsole completion bash)'},
	zsh: {
		command: ['zsh', '-f'],
		setUp:
			'bindkey -e; setopt interactive_comments; autoload compinit; compinit -uD; source <(vconsole completion zsh)',
	},
	fish: {
		command: ['fish', '--no-config'],
		setUp: 'set fish_autosuggestion_enabled 0; vconsole completion fish | source',
	},
};

/** A service with two peers, in a home that has `vconsole` and `note`, which writes its arguments to a file. */
async function startBox(t) {
	const peers = await Promise.all(['scope:0', oddName].map(async name => startNode(t, ['--name', name])));
	const {home} = await startNode(t, ['--service', ...peers.flatMap(({address}) => ['--peer', address])]);
	const bin = path.join(home, 'bin');
	fs.mkdirSync(bin);
	fs.symlinkSync(cliPath, path.join(bin, 'vconsole'));
	fs.writeFileSync(path.join(bin, 'note'), `#!/bin/sh\nprintf '%s\\n' "$@" >noting; mv noting noted\n`, {mode: 0o755});
	fs.writeFileSync(path.join(home, 'night shift.txt'), '');
	return {
		home,
		env: {PATH: `${bin}:${path.dirname(process.execPath)}:${process.env.PATH}`, VCONSOLE_NO_DISCOVERY: '1'},
	};
}

for (const [name, {command, setUp}] of Object.entries(shells)) {
	testWith('zsh', 'fish')(`${name} completes commands, flags, files and live names, which stay text`, async t => {
		const {home, env} = await startBox(t);
		const terminal = new TestTerminal(t, command, {home, env, columns: 200});
		const noted = path.join(home, 'noted');
		const argumentsOf = async typed => {
			fs.rmSync(noted, {force: true});
			// The comment closes a quote that was left open, so that the line always runs.
			const quote = /['"]/.exec(typed)?.[0] ?? '';
			terminal.type(typed, ` #${quote}`, keys.control('a'), 'note ', keys.enter);
			await terminal.until(typed, () => fs.existsSync(noted));
			return fs.readFileSync(noted, 'utf8').split('\n').slice(1, -1);
		};

		terminal.type(`${setUp}; echo set-$HOME`, keys.enter);
		await terminal.sees(`set-${home}`);
		for (const [typed, ...wanted] of [
			['set-con\t', 'set-control'],
			['view --an\tto\t', 'view', '--anchor', 'topleft'],
			['run nig\t', 'run', 'night shift.txt'],
			['--key-file=nig\t', '--key-file=night shift.txt'],
			['@scope:\t', '@scope:0'],
			['@scope set-control Test\\ \tbri\t', '@scope', 'set-control', 'Test signal', 'brightness'],
			['--json snapshot @sc\ttest:gr\t', '--json', 'snapshot', '@scope:0/test:grid'],
			['start-relay 1 @local dr\tol\t', 'start-relay', '1', '@local', 'drop=oldest'],
			['@od\t', `@${oddName}`],
			["connect 'od\t", 'connect', oddName],
			['connect "od\t', 'connect', oddName],
		]) {
			// On a starved machine an answer may miss its deadline, and a person would press Tab again.
			let got;
			await until(
				() => `${JSON.stringify(typed)}, which gave ${got}\n${terminal.text}`,
				async () => String((got = await argumentsOf(`vconsole ${typed}`))) === String(wanted),
			);
			t.deepEqual(got, wanted);
		}

		t.false(fs.existsSync(path.join(home, 'ran')));
	});
}

async function ask(t, home, line) {
	const env = environment(home, {VCONSOLE_NO_DISCOVERY: '1'});
	const running = launch(t, [process.execPath, cliPath, '__complete', `vconsole ${line}`], {env});
	t.deepEqual([await running.ended, running.stderr], [0, '']);
	return running.stdout.split('\n').slice(1, -1);
}

test.serial('with no node, completion gives only the fixed words, and starts nothing', async t => {
	const home = scratch(t);
	t.deepEqual(await ask(t, home, 'set-control '), []);
	t.deepEqual(await ask(t, home, '@'), []);
	t.deepEqual(await ask(t, home, '@scope start-ingest 1 test:bars @local mj'), ['mjpeg']);
	t.deepEqual(fs.readdirSync(home), []);
});

test.serial('a name with control characters is not offered, and a node that hangs is given up', async t => {
	const peer = await startNode(t, ['--name', 'bad\n\x1B[2J:0']);
	const service = await startNode(t, ['--service', '--peer', peer.address]);
	const names = await until('an answer', async () => {
		const found = await ask(t, service.home, '@');
		return found.length > 0 && found;
	});
	t.deepEqual(
		names.filter(each => !each.includes(peer.address)),
		['@local'],
	);
	service.child.kill('SIGSTOP');
	t.deepEqual(await ask(t, service.home, 'set-control '), []);
});

test.serial('a name that would be read as a flag is not offered', async t => {
	const peers = await Promise.all(['--http=:80', 'scope:0'].map(async name => startNode(t, [`--name=${name}`])));
	const {home} = await startNode(t, ['--service', ...peers.flatMap(({address}) => ['--peer', address])]);
	const names = await until('both peers to have answered', async () => {
		const found = await ask(t, home, 'connect ');
		return found.includes('scope:0') && !found.includes(peers[0].address) && found;
	});
	t.deepEqual(names.toSorted(), ['local', 'scope:0']);
});

test.serial("an open console's node gives the names too, and stays", async t => {
	const terminal = new TestTerminal(t, consoleCommand([]));
	await terminal.sees('q quit');
	await until('the control', async () => String(await ask(t, terminal.home, 'get-control 0 contr')) === 'contrast');
	terminal.type('q');
	t.is(await terminal.ended, 0);
});

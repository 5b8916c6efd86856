// Help, the man page, and the hints for mistakes.
import {execFileSync, spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {consoleCommand, keys, TestTerminal} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {runVconsole} from '../rig/vconsole.js';
import {flags, subcommands} from '#dist/cli/flags.js';
import {helpLines} from '#dist/cli/help.js';
import {usageOf} from '#dist/controller/command.js';
import {commandTable} from '#dist/controller/commands/table.js';

const root = path.join(import.meta.dirname, '../..');

test.serial('a subcommand and a command each have their own help, and asking runs nothing', async t => {
	const key = await runVconsole(t, ['key', '--help']);
	t.regex(key.stdout, /^usage: vconsole key \[KEY]\n.*--force.*--key-file FILE/s);
	t.notRegex(key.stdout, /--http/);
	t.deepEqual([key.status, fs.readdirSync(key.home)], [0, []]);

	const {stdout} = await runVconsole(t, ['help', 'set-control']);
	t.regex(stdout, /^usage: vconsole \[@NODE] set-control DEVICE CONTROL VALUE\n.*\n {2}DEVICE +An index/s);
	t.like(await runVconsole(t, ['@nowhere', 'set-control', '0', '-h']), {status: 0, stdout});
	t.regex((await runVconsole(t, [], 'set-control --help')).stdout, /^usage: set-control DEVICE/);
});

test.serial('help for an unknown word is the general help with status 0, and a hint beside it', async t => {
	const {status, stdout, stderr} = await runVconsole(t, ['help', 'kye']);
	t.deepEqual([status, stdout], [0, `${helpLines().join('\n')}\n`]);
	t.regex(stderr, /Did you mean key\?/);
});

test('wrapped help loses no word', t => {
	for (const topic of [...commandTable, ...Object.keys(subcommands)]) {
		const {summary, help = summary, details = ''} = subcommands[topic] ?? topic;
		t.true(helpLines(topic).join(' ').includes(`${help}. ${details}`.trim()), help);
	}
});

testWith('man-db')('the package has a man page with every command, subcommand and flag', t => {
	const [man] = [JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8')).man].flat();
	const env = {...process.env, MANWIDTH: '200', LC_ALL: 'C.UTF-8'};
	const {stdout, stderr} = spawnSync('man', ['--warnings', '--local-file', man], {cwd: root, env, encoding: 'utf8'});
	const wanted = [
		...commandTable.map(usageOf),
		...Object.keys(subcommands).map(name => `vconsole ${name}`),
		...Object.keys(flags).map(name => `--${name}`),
		"a menu item's name",
		'~/.config/vconsole/node.cfg',
	];
	t.deepEqual([stderr, wanted.filter(text => !stdout.includes(text))], ['', []]);
	t.regex(execFileSync('lexgrog', [man], {cwd: root, encoding: 'utf8'}), /"vconsole - a terminal console/);
});

test.serial('a mistake on the command line gets the hint that helps', async t => {
	const home = scratch(t);
	fs.writeFileSync(path.join(home, 'desk.cfg'), '');
	fs.writeFileSync(path.join(home, 'a.txt'), 'set-control 0 contrast 1');
	for (const [line, hint] of [
		['-v', 'Did you mean --version?'],
		['-p 1', 'Did you mean --port or --peer?'],
		['-z', 'See vconsole --help.'],
		['--tcp_port 1', 'Did you mean --port?'],
		['--config a.cfg', 'vconsole [node] FILE'],
		['--doctor', 'Did you mean vconsole doctor?'],
		['start-record 1 --every=5', 'no dashes: every=SECONDS'],
		['fetch a.mkv', 'Did you mean fetch-recording?'],
		['desk streams', '@desk streams'],
		['stop record 1', 'Did you mean stop-record?'],
		['stop 1', 'ends the whole service'],
		['version', 'Did you mean --version?'],
		['@desk', 'vconsole @desk streams'],
		['desk.cfg run a.txt', 'vconsole desk.cfg <SCRIPT'],
		['a.txt', 'vconsole run a.txt'],
		['--peer nas', 'nas:8000'],
		['completion csh', 'bash, zsh, fish'],
	]) {
		const {status, stderr} = await runVconsole(t, line.split(' '), '', {home});
		t.true(status === 2 && stderr.includes(hint), `${line}: ${status} ${stderr}`);
	}
});

test.serial('a mistake in a command gets the hint that helps', async t => {
	const cases = [
		[':q', 'Did you mean quit?'],
		['?', 'Did you mean help?'],
		['set control 0 contrast 1', 'Did you mean set-control?'],
		['key --help', '`vconsole key`'],
		['vconsole streams', 'no `vconsole` before it'],
		['desk', '`@desk COMMAND` or `connect desk`'],
		['sleepy streams', '@sleepy streams'],
		['hlep streams', 'Did you mean help?'],
		['start-ingest 1 test:bars desk', 'write @desk'],
		['start-ingest 1 test:bars desk mjpeg', 'write @desk'],
		['play a.mkv', 'Did you mean play-recording?'],
		['recordings lst=5', 'There are last='],
		['start-record test:bars evry=30', 'Did you mean every=?'],
		['start-record desk/test', 'Did you mean @desk/test?'],
	];
	const script = [...cases.map(([line]) => line), 'connect @desk'].join('\n');
	const {stdout, stderr} = await runVconsole(t, ['--name', 'desk:0'], script);
	for (const [place, [, hint]] of cases.entries()) t.true(stderr.split('\n')[place].includes(hint), stderr);
	t.regex(stdout, /^connected to /);
});

test.serial('whatever reads a terminal says what it waits for', async t => {
	const key = 'ab'.repeat(32);
	const terminal = new TestTerminal(t, consoleCommand(['key', '-']));
	await terminal.sees('Paste the key');
	terminal.type(key, keys.enter);
	t.is(await terminal.ended, 0);
	t.is(fs.readFileSync(path.join(terminal.home, '.config/vconsole/key'), 'utf8').trim(), key);
	t.notRegex((await runVconsole(t, ['key', '-'], key)).stderr, /Paste/);

	const script = new TestTerminal(t, consoleCommand(['--json']));
	await script.sees('Ctrl-D ends');
	script.type(keys.control('d'));
	t.is(await script.ended, 0);
});

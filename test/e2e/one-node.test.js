// Scripts, further consoles and the service beside an open console.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import {loneHost} from '../rig/network.js';
import {consoleCommand, keys, startConsole, TestTerminal} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {childrenOf, isRunning, runVconsole, serviceHome, startNode, startShell} from '../rig/vconsole.js';

const ingest = id => `start-ingest ${id} test:bars @local mjpeg 64 64 5`;
const wide = {columns: 200, rows: 40};

/** A console that has started stream 1. */
async function busyConsole(t) {
	const home = serviceHome(t);
	const terminal = await startConsole(t, [], {home, hasPreview: false, ...wide});
	terminal.type(`:${ingest(1)}`, keys.enter, keys.escape);
	await terminal.sees(/live/, '3 Streams');
	const script = async (lines, ...args) => runVconsole(t, args, lines, {home});
	return {home, terminal, script, node: childrenOf(terminal.pty.pid)[0]};
}

async function secondConsole(t, home) {
	const terminal = new TestTerminal(t, consoleCommand([]), {home, ...wide});
	await terminal.sees('q quit');
	return terminal;
}

async function quit(terminal) {
	terminal.type(keys.control('c'));
	return terminal.ended;
}

test("a script uses the open console's node, and what it started there ends with it", async t => {
	const {home, terminal, script, node} = await busyConsole(t);
	t.regex((await script('status', '--read-only', '--peer', '127.0.0.1:1')).stdout, /^node desk:0 /);
	t.regex((await script('status', '--name', 'other:0')).stdout, /^node other:0 /);
	t.notRegex((await script('status', '--media-dir', 'm')).stdout, /^node desk:0 /);
	t.regex((await script('', 'stop')).stderr, /no service is running.*A console is open/);

	const file = path.join(home, '.config/vconsole/node.cfg');
	t.is((await script('streams')).stderr, '');
	const elsewhere = await runVconsole(t, [], 'streams', {home, env: {XDG_CONFIG_HOME: path.join(home, 'other')}});
	t.regex(elsewhere.stderr, /^warning: .*XDG_CONFIG_HOME differs.*\n$/);
	fs.mkdirSync(path.dirname(file), {recursive: true});
	fs.appendFileSync(file, '\n[source.new]\ncommand = true');
	t.regex((await script('streams\nstreams')).stderr, /^warning: .*node.cfg was changed.*quit every console.*\n$/);

	const [killed, staying] = [startShell(t, [], {home}), startShell(t, [], {home})];
	await killed.run(ingest(2));
	await staying.run(ingest(3));
	const ids = async () => [...new Set((await staying.run('streams')).streams.map(({streamId}) => streamId))].join();
	t.is(await ids(), '1,2,3');
	await killed.kill();
	await until("the killed script's stream to end", async () => (await ids()) === '1,3');

	// The console's streams end with the console, but a script is not cut short.
	terminal.type(keys.control('c'));
	await terminal.sees('Quitting ends 1 stream');
	terminal.type('y');
	t.is(await terminal.ended, 0);
	t.is(await ids(), '3');
	await staying.run('quit');
	await until('the node to end', () => !isRunning(node));
});

test('the node lasts until its last console has left, which is the one that is asked', async t => {
	const {home, terminal, node} = await busyConsole(t);
	const second = await secondConsole(t, home);
	t.regex(second.lines[0], /desk:0/);
	t.is(await quit(terminal), 0);
	await second.sees(/live/, '3 Streams');
	// Once it has answered a key, it has also read that it is the last.
	second.type('?');
	await second.loses('q quit');
	second.type(keys.escape);
	await second.sees('q quit');
	second.type('q');
	await second.sees('Quitting ends 1 stream');
	second.type('y');
	t.is(await second.ended, 0);
	await until('the node to end', () => !isRunning(node));
});

test('a hang-up detaches only when it would end the node', async t => {
	const {home, terminal, script} = await busyConsole(t);
	const second = await secondConsole(t, home);
	terminal.pty.kill('SIGHUP');
	t.is(await terminal.ended, 129);
	t.notRegex((await script('status')).stdout, /service/);
	second.pty.kill('SIGHUP');
	t.is(await second.ended, 129);
	const {stdout, stderr} = await script('status\nstreams');
	t.regex(stdout, /^node desk:0 .* service\n[^]*stream 1: .* live/);
	t.regex(stderr, /hung up/);
});

test("a script's `detach` makes the console's node the service; saved routes are never passed over in silence", async t => {
	const {home, terminal, script} = await busyConsole(t);
	t.like(await script(`${ingest(2)}\ndetach`), {status: 0, stderr: ''});
	t.is(await quit(terminal), 0);
	t.regex((await script('streams')).stdout, /stream 1: [^]*stream 2: /);

	await script('', 'stop');
	t.is((await script('streams')).stderr, '');
	const notice = /2 saved routes are not running.*`vconsole --service --name=desk:0 --no-discovery`/;
	t.regex((await script('status')).stderr, notice);
	const next = await secondConsole(t, home);
	await next.sees('2 saved routes are not running');
	next.type(':detach', keys.enter);
	t.is(await next.ended, 0);
	const [aside] = /\/\S+replaced-\d+/.exec(next.text);
	t.is(JSON.parse(fs.readFileSync(aside, 'utf8')).wishes.length, 2);
});

rootTestWith('iproute2')('further nodes take the next free number, and a service keeps its own', async t => {
	const [host, home] = [await loneHost(t), serviceHome(t)];
	const nameAt = async ({address}) =>
		/^node (\S+)/m.exec((await runVconsole(t, ['--name', 'x', '--host', address], 'status', {host})).stdout)[1];
	const named = number => `${os.hostname()}:${number}`;

	const first = await startNode(t, [], {host});
	const service = await startNode(t, ['--service'], {host, home});
	t.deepEqual(await Promise.all([first, service].map(nameAt)), [named(0), named(1)]);
	await Promise.all([first.kill(), service.kill()]);
	const again = await startNode(t, ['--service'], {host, home});
	t.is(await nameAt(again), named(1));
	t.regex((await runVconsole(t, [], 'status', {host})).stdout, new RegExp(`^node ${named(0)} `));

	await again.kill();
	const squatter = await startNode(t, ['--name', named(1)], {host});
	const standIn = await startNode(t, ['--service'], {host, home});
	t.is(await nameAt(standIn), named(0));
	t.regex(standIn.stderr, /was \S+:1, but another node .* `vconsole restart`/);
	await squatter.kill();
	t.regex((await runVconsole(t, ['restart'], '', {host, home})).stdout, /:1 is running/);
	t.is(fs.readFileSync(path.join(home, '.local/state/vconsole/node-number'), 'utf8'), '1\n');
});

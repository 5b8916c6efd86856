// Consoles whose SSH sessions drop.
import fs from 'node:fs';
import path from 'node:path';
import {createNetwork, loneHost} from '../rig/network.js';
import {startSshd} from '../rig/sshd.js';
import {keys} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {childrenOf, isRunning, runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('openssh-server', 'openssh-client', 'iproute2');

/** Drops a console's session, waits for the console to end, and gives the process id of its node. */
async function drop(terminal, how) {
	const pid = terminal.job();
	const [node] = childrenOf(pid);
	terminal[how]();
	await until('the console to end', () => !isRunning(pid));
	return node;
}

test('a recording goes on when the SSH client dies, and the next console says so, once', async t => {
	const host = await loneHost(t);
	const {home, openConsole} = await startSshd(t, host);
	const script = async line => runVconsole(t, [], line, {home, host});
	await script('start-ingest 9 test:bars @local mjpeg 64 64\ndetach');
	await runVconsole(t, ['stop'], '', {home});

	const terminal = await openConsole();
	terminal.type('r');
	await terminal.sees(/recording.* live +\S+ MJPEG +[1-9]/);
	t.true(isRunning(await drop(terminal, 'killClient')));

	const next = await openConsole([], {columns: 300, rows: 50});
	await next.sees(/hung up on .* was detached/);
	await next.sees(/saved routes .* set aside as\s+\S+state.json.replaced-\d+/);
	const {stdout, stderr} = await script('streams');
	t.regex(stdout, /record .* live/);
	t.is(stderr, '');
	t.is(fs.readdirSync(path.join(home, '.local/share/vconsole/media')).filter(name => name.endsWith('.mkv')).length, 1);
});

test('a killed session detaches for a stream that was routed here, and just ends if nothing was started', async t => {
	const network = await createNetwork(t);
	const [desk, scope] = [await network.addHost(), await network.addHost()];
	await startNode(t, ['--name', 'scope:0', '--open'], {host: scope});
	const {home, openConsole} = await startSshd(t, desk);
	fs.writeFileSync(path.join(home, 'idle.cfg'), '[startup]\ncommand = start-ingest 7 test:bars @local mjpeg 64 64 5');

	const idle = await openConsole(['idle.cfg'], {from: scope});
	await idle.sees(/7 .*live/, '3 Streams');
	t.false(isRunning(await drop(idle, 'killSession')));
	t.like(await runVconsole(t, [], 'streams', {home, host: desk}), {stdout: 'no streams\n', stderr: ''});

	const terminal = await openConsole(['--open'], {from: scope});
	terminal.type(':@scope start-ingest 1 test:bars @local mjpeg 64 64', keys.enter);
	await terminal.sees(/live/, '3 Streams');
	t.true(isRunning(await drop(terminal, 'killSession')));
	const shell = startShell(t, [], {home, host: desk});
	await shell.flow('local', ({kind, state}) => kind === 'incoming' && state === 'live');
	t.regex(shell.stderr, /hung up on .* was detached/);
});

// `vconsole --ssh`, through a real sshd, to boxes that have no route to this one.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {startBox} from '../rig/box.js';
import {numberedSource, recordedNumbers} from '../rig/numbered-frames.js';
import {releases} from '../rig/release.js';
import {scratch} from '../rig/scratch.js';
import {createWorld, withKey} from '../rig/sites.js';
import {startSshd} from '../rig/sshd.js';
import {consoleCommand, keys, startConsole, TestTerminal} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {childrenOf, runVconsole, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'openssh-server', 'openssh-client');

/** The laptop has no key, and the far box runs no node. */
async function startLab(t, isBehindJumpHost = false) {
	const addSite = await createWorld(t);
	const [lab, laptop] = [await addSite(), (await addSite()).door];
	const sshd = await startSshd(t, lab.door);
	fs.writeFileSync(
		path.join(withKey(sshd.home), '.config/vconsole/node.cfg'),
		`[node]\nname = pi:0\n[discovery]\ninterfaces = ${lab.flags[1]}\n${numberedSource('cam')}`,
	);
	const options = {
		host: laptop,
		env: isBehindJumpHost
			? sshd.clientEnv('127.0.0.1', [
					`ProxyCommand ssh -o ProxyCommand=none -o HostName=${lab.door.outside} -W %h:%p lab`,
				])
			: sshd.clientEnv(lab.door.outside),
	};
	const nodesThere = () => lab.door.run('ss -Hltnp').match(/"(vconsole|node)/g)?.length ?? 0;
	return {lab, sshd, options, nodesThere};
}

test('the console works on the far box and its neighbours, says when the link drops, and comes back', async t => {
	const {lab, sshd, options, nodesThere} = await startLab(t);
	sshd.install();
	await lab.startNode('scope:0');
	const terminal = await startConsole(t, ['--ssh', 'lab'], {...options, columns: 120, rows: 30});
	await terminal.sees(/▾ lab +[\d.]+ Mbps \d+ ms[^]*▾ lab:pi:0[^]*▸ +0 Test signal[^]*▾ lab:scope:0/);
	await terminal.sees(/1280x720/);
	terminal.type('2', keys.right);
	await terminal.sees(/@lab:pi:0 set-control 0 brightness[^]* ok/);
	terminal.type(':start-record cam\r');
	await terminal.sees(/record(ing)? to/);

	const box = {mediaDirectory: path.join(sshd.home, '.local/share/vconsole/media')};
	options.host.run(`ip route add blackhole ${lab.door.outside}/32`);
	process.kill(childrenOf(childrenOf(terminal.pty.pid)[0])[0], 'SIGKILL');
	await terminal.sees(/link to lab down[^]*▾ lab .*link down/);
	options.host.run(`ip route del blackhole ${lab.door.outside}/32`);
	await terminal.sees('3 nodes');
	t.notRegex(terminal.text, /link to lab down/);
	terminal.type('streams\r');
	await terminal.sees(/record .*live/);

	terminal.type('quit\r');
	t.is(await terminal.ended, 0);
	t.regex(terminal.text, /lab:pi:0 goes on with 1 stream/);
	const before = recordedNumbers(box).length;
	await until('the recording to go on', () => recordedNumbers(box).length > before + 40);
	t.is(nodesThere(), 1);
});

test("a script's node there ends with it, also behind a jump host, and its ports here are for this user alone", async t => {
	const {sshd, options, nodesThere} = await startLab(t, true);
	sshd.install();
	fs.writeFileSync(path.join(sshd.home, '.bashrc'), 'echo Welcome to the lab');
	const shell = startShell(t, ['--ssh', 'lab'], options);
	t.like(await shell.run('status'), {name: 'lab:pi:0'});
	await shell.run('start-record cam');
	await shell.run('wait-frames 1001 3');
	const name = path.basename((await shell.run('stop-record cam')).file);
	t.regex(name, /^pi-cam-/);
	t.true(fs.existsSync((await shell.run(`fetch-recording ${name}`)).file));
	await shell.run(`delete-recording ${name}`);
	t.regex((await shell.attempt('detach')).error, /--ssh/);

	const [{port}] = (await shell.run('peers')).peers;
	const hello = String.raw`\x02\0\x06\0\0\0\x01\0\0\x01\x01\0`;
	const askAs = (user, at = port) =>
		options.host.run(
			`setpriv --reuid ${user} bash -c 'exec 3<>/dev/tcp/127.0.0.1/${at}; printf "${hello}" >&3; timeout 1 cat <&3; true' </dev/null`,
		);
	t.regex(askAs(0), /lab:pi:0/);
	t.regex(askAs(65_534), /belongs to another user/);
	// The node here would pull from there for anyone that it serves.
	t.regex(askAs(65_534, (await shell.run('@local status')).port), /it serves only/);
	t.notRegex(options.host.run('ss -Hltn'), /(\*|0\.0\.0\.0):\d/);

	shell.child.stdin.end();
	await shell.ended;
	await until('the far node to end', () => nodesThere() === 0);
});

test("no link starts a node in a service's place, and any does after a detached node", async t => {
	const {lab, sshd, options, nodesThere} = await startLab(t);
	sshd.install();
	const there = {host: lab.door, home: sshd.home};
	await runVconsole(t, [], 'start-record cam\ndetach', there);
	await runVconsole(t, ['stop'], '', there);
	t.like(await runVconsole(t, ['__link'], '', there), {status: 0});

	const service = await startBox(t, ['--service'], there);
	const shell = startShell(t, ['--ssh', 'lab'], options);
	await shell.run('stop-record cam');
	await service.kill('SIGTERM');
	await until('the refusal', async () =>
		/service is not running/.test((await shell.run('@local sites')).sites[0].reason),
	);
	t.is(nodesThere(), 0);
	await shell.kill();
	// A new console may, unless the service has routes to resume.
	t.like(await runVconsole(t, ['__visit'], '', there), {status: 0});
	await service.start();
	await runVconsole(t, [], 'start-record cam', there);
	await service.kill('SIGTERM');
	t.regex((await runVconsole(t, ['--ssh', 'lab', 'status'], '', options)).stderr, /Start it with: vconsole --service/);
});

test('a box with no vconsole, an old one or no login says what to do', async t => {
	const {sshd, options} = await startLab(t);
	const complaint = async (target = 'lab') => (await runVconsole(t, [`--ssh=${target}`, 'status'], '', options)).stderr;
	t.regex(
		await complaint(),
		/^vconsole: lab has no vconsole\. Install vconsole [\d.]+ or later there: .*npm install --global/,
	);
	sshd.install(releases[0].cli);
	t.regex(await complaint(), /the vconsole on lab is too old\. Install/);
	t.regex(await complaint('nobody@lab'), /Permission denied.*`ssh nobody@lab` must log in with no prompt/);
	t.regex(await complaint('-oProxyCommand=reboot'), /--ssh must be \[USER@]HOST/);
	t.regex((await runVconsole(t, ['--ssh', 'lab', 'stop'], '', options)).stderr, /Use: ssh lab vconsole stop/);
	t.regex(await complaint('pi@lab:22'), /ssh:\/\/pi@lab:22/);

	sshd.install();
	fs.appendFileSync(path.join(sshd.home, '.config/vconsole/node.cfg'), '[node]\ntcp_port = many');
	t.regex(await complaint(), /node\.cfg:\d+: node\.tcp_port/);
});

test('ssh can ask for a passphrase before the console opens', async t => {
	const {sshd, options} = await startLab(t);
	sshd.install();
	execFileSync('ssh-keygen', ['-q', '-p', '-N', 'open sesame', '-f', sshd.userKey]);
	const temporary = scratch(t);
	const terminal = new TestTerminal(t, consoleCommand(['--ssh', 'lab'], options), {
		env: {...options.env, TMPDIR: temporary},
	});
	await terminal.sees('passphrase');
	terminal.type('open sesame\r');
	await terminal.sees('▾ lab:pi:0');
	terminal.type('q');
	t.is(await terminal.ended, 0);
	t.deepEqual(fs.readdirSync(temporary), []);
});

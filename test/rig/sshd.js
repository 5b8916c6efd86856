// A real sshd on a host from network.js. A test that uses it needs rootTestWith('openssh-server', 'openssh-client').
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {scratch} from './scratch.js';
import {TestTerminal} from './terminal.js';
import {packagedProgram} from './unpacked-packages.js';
import {until} from './until.js';
import {childrenOf, cliPath, launch, serviceHome} from './vconsole.js';

const shellWord = word => `'${word.replaceAll("'", "'\\''")}'`;

function writeFiles(directory, home, settings) {
	const file = name => path.join(directory, name);
	for (const key of ['host-key', 'user-key'])
		execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(key)]);
	const write = (name, ...lines) => fs.writeFileSync(file(name), `${lines.join('\n')}\n`);
	write('known-hosts', `box ${fs.readFileSync(file('host-key.pub'), 'utf8').trim()}`);
	write('passwd', `tester:*:0:0::${home}:/bin/bash`, 'sshd:*:65534:65534::/run/sshd:/usr/sbin/nologin');
	write(
		'config',
		`HostKey ${file('host-key')}`,
		`AuthorizedKeysFile ${file('user-key.pub')}`,
		...['PidFile none', 'StrictModes no', 'UsePAM no', 'PasswordAuthentication no', 'PrintLastLog no', ...settings],
	);
	return file;
}

/**
 * Starts sshd on port 22 of a host, with one account, whose home is `home`. A service that is left there is ended with
 * the test. `settings` are further lines of sshd_config, such as `ClientAliveInterval 1`.
 */
export async function startSshd(t, host, {home = serviceHome(t), settings = []} = {}) {
	const file = writeFiles(scratch(t), home, settings);
	// sshd's accounts and directories exist only in its own mount namespace.
	const prepare = `mount --bind "$0" /etc/passwd; mount -t tmpfs none /var/log; mount -t tmpfs none /run
		mkdir -m 755 /run/sshd; exec "$@"`;
	const server = launch(t, [
		...[...host.enter, 'unshare', '--mount', 'sh', '-ec', prepare, file('passwd')],
		...[...packagedProgram('openssh-server', '/usr/sbin/sshd'), '-D', '-e', '-f', file('config')],
	]);
	// A session whose client is cut off would outlive the listener, and hold its output open.
	t.teardown(() => quietly(() => childrenOf(server.child.pid).forEach(pid => process.kill(pid, 'SIGKILL'))));
	await until(
		() => `sshd: ${server.stderr}`,
		() => server.stderr.includes('Server listening'),
	);

	const options = [
		`UserKnownHostsFile=${file('known-hosts')}`,
		'HostKeyAlias=box',
		'BatchMode=yes',
		'IdentityAgent=none',
	];
	const sshd = {
		home,
		/**
		 * The environment in which plain `ssh lab` leads here. ssh takes its config from the account's home, and never from
		 * $HOME, so a wrapper names the file. `more` are lines of that config, which outrank the usual ones.
		 */
		clientEnv(address, more = []) {
			const directory = scratch(t);
			const usual = [
				`HostName ${address}`,
				'User tester',
				`IdentityFile ${file('user-key')}`,
				...options.filter(each => !each.startsWith('Batch')),
			];
			fs.writeFileSync(path.join(directory, 'config'), ['Host lab', ...more, ...usual, ''].join('\n'));
			fs.writeFileSync(path.join(directory, 'ssh'), `#!/bin/sh\nexec /usr/bin/ssh -F ${directory}/config "$@"\n`, {
				mode: 0o755,
			});
			return {PATH: `${directory}:${process.env.PATH}`};
		},
		/** Puts a vconsole where npm would for this user, which is not on the PATH of a command. */
		install(cli = cliPath) {
			fs.mkdirSync(path.join(home, '.local/bin'), {recursive: true});
			fs.writeFileSync(path.join(home, '.local/bin/vconsole'), `#!/bin/sh\nexec ${process.execPath} ${cli} "$@"\n`, {
				mode: 0o755,
			});
		},
		userKey: file('user-key'),
		/** The command that logs in with a pty, from the host `from`, and runs a shell line. */
		command(line, from = host, address = from === host ? '127.0.0.1' : host.address) {
			const ssh = ['ssh', '-F', 'none', '-i', file('user-key'), ...options.flatMap(option => ['-o', option]), '-t'];
			return [...from.enter, ...ssh, `tester@${address}`, line];
		},
		/**
		 * Logs in with a pty, from the host `from` (this one unless given), and gives the TestTerminal at a shell prompt.
		 * It also has `killClient()`, and `killSession()`, which kills the sshd process of this login.
		 */
		async login({from, address, ...size} = {}) {
			const before = childrenOf(server.child.pid);
			const shell = "PS1='box$ ' LANG=C.UTF-8 COLORTERM=truecolor exec bash --norc";
			const terminal = new TestTerminal(t, sshd.command(shell, from, address), size);
			await terminal.sees('box$');
			const session = childrenOf(server.child.pid).findLast(pid => !before.includes(pid));
			const job = () => childrenOf(childrenOf(session)[0])[0];
			// A console that is still open would take the end of the test for a hang-up, and leave its node running.
			t.teardown(() => quietly(() => process.kill(job(), 'SIGKILL')));
			return Object.assign(terminal, {
				killClient: () => terminal.pty.kill('SIGKILL'),
				killSession: () => process.kill(session, 'SIGKILL'),
				/** The process that the shell is running. */
				job,
			});
		},
		/** Logs in, starts the console with these arguments, and waits for its first screen. */
		async openConsole(args = [], loginOptions = {}) {
			const terminal = await sshd.login(loginOptions);
			terminal.type([process.execPath, cliPath, ...args].map(shellWord).join(' '), '\r');
			await terminal.sees('q quit');
			return terminal;
		},
	};
	return sshd;
}

function quietly(kill) {
	try {
		kill();
	} catch {
		// The process has ended already.
	}
}

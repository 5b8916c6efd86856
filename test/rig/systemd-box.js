// A container that runs real systemd, with loopback alone. Nothing that is installed in it reaches the machine.
import fs from 'node:fs';
import path from 'node:path';
import {hostOf} from './network.js';
import {scratch} from './scratch.js';
import {unpackedRoot} from './unpacked-packages.js';
import {until} from './until.js';
import {childrenOf, launch} from './vconsole.js';

const script = path.join(import.meta.dirname, 'systemd-box');
const project = path.join(import.meta.dirname, '../..');
const systemPath = '/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

/** Where nvm has put Node and vconsole for the user pi. */
export const nvmDirectory = '/home/pi/.nvm/versions/node/current';

/** A cgroup below this process's own, for systemd to manage. */
function makeCgroup(t, name) {
	const [, mountPoint] = /^\S+ (\S+) cgroup2 /m.exec(fs.readFileSync('/proc/mounts', 'utf8'));
	const [, own] = /^0::(.*)/m.exec(fs.readFileSync('/proc/self/cgroup', 'utf8'));
	const cgroup = path.join(mountPoint, own, name);
	fs.mkdirSync(cgroup);
	const remove = directory => {
		for (const each of fs.readdirSync(directory, {withFileTypes: true}))
			if (each.isDirectory()) remove(path.join(directory, each.name));
		fs.rmdirSync(directory);
	};

	const isEmpty = () => fs.readFileSync(path.join(cgroup, 'cgroup.events'), 'utf8').includes('populated 0');
	t.teardown(async () => until('the container to end', isEmpty).then(() => remove(cgroup)));
	return cgroup;
}

/** Boots a box. `root`, `pi` and `sudo` run a shell line there, and give its status, stdout and stderr. */
export async function bootBox(t) {
	const place = scratch(t);
	const unpacked = ['systemd', 'dbus', 'libpam-systemd'].flatMap(name => unpackedRoot(name) ?? []);
	const prepare = [script, 'prepare', place, project, process.execPath, ...unpacked];
	const holder = launch(t, ['unshare', '--mount', '--net', ...prepare]);
	await until(
		() => `the box's disk: ${holder.stderr}`,
		() => holder.stdout.includes('ready'),
	);

	let init;
	let boots = 0;
	const run = async (line, variables, ...wrapper) => {
		const enter = ['nsenter', '--target', String(childrenOf(init.child.pid)[0]), '--all', ...wrapper];
		const running = launch(t, [...enter, 'env', '-i', ...variables, 'sh', '-c', `cd; ${line}`]);
		running.child.stdin.end();
		return {status: await running.ended, stdout: running.stdout, stderr: running.stderr};
	};

	const withNvm = `PATH=${nvmDirectory}/bin:${systemPath}`;
	const box = {
		/** Its network, which outlasts its boots. */
		host: hostOf(holder.child.pid),
		root: async line => run(line, ['HOME=/root', `PATH=${systemPath}`]),
		pi: async line => run(line, ['HOME=/home/pi', withNvm], 'setpriv', '--reuid=pi', '--regid=pi', '--init-groups'),
		/** With the variables that `sudo env "PATH=$PATH"` gives. */
		sudo: async line => run(line, ['HOME=/root', 'SUDO_USER=pi', withNvm]),
		/** Cuts the power, if it is on, and boots. */
		async boot() {
			await init?.kill();
			const cgroup = makeCgroup(t, `${path.basename(place)}-${boots++}`);
			init = launch(t, [
				...['sh', '-c', 'echo $$ >"$0/cgroup.procs" && exec "$@"', cgroup],
				...['nsenter', '--target', String(holder.child.pid), '--mount', '--net'],
				...['unshare', '--pid', '--kill-child', '--mount', '--uts', '--ipc', '--cgroup', script, 'boot', place],
			]);
			const isInit = pid => pid && fs.readFileSync(`/proc/${pid}/comm`, 'utf8') === 'systemd\n';
			await until(
				() => `systemd: ${init.stderr}`,
				async () =>
					init.child.exitCode === null &&
					isInit(childrenOf(init.child.pid)[0]) &&
					(await box.root('systemctl is-active multi-user.target')).status === 0,
			);
		},
	};
	await box.boot();
	return box;
}

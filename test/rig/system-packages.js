import {spawnSync} from 'node:child_process';

/** Those of these Debian packages that are not installed. */
export function missingPackages(names) {
	const {stdout} = spawnSync('dpkg-query', ['-Wf', '${Package} ${db:Status-Status}\n', ...names], {encoding: 'utf8'});
	const installed = new Set((stdout ?? '').split('\n'));
	return names.filter(name => !installed.has(`${name} installed`));
}

export const installLine = names => `sudo apt-get install --no-install-recommends ${names.join(' ')}`;

export const canInstall = () => process.getuid() === 0 && spawnSync('apt-get', ['--version']).status === 0;

/** Installs the packages that are missing. Returns those that it could not. */
export function installPackages(names) {
	const missing = missingPackages(names);
	if (missing.length === 0 || !canInstall()) return missing;
	console.error(`Installing ${missing.join(' ')}`);
	// The last two keep apt from starting the servers, such as nginx, that it installs.
	const env = {...process.env, DEBIAN_FRONTEND: 'noninteractive', SYSTEMD_OFFLINE: '1', RUNLEVEL: '1'};
	const apt = (...args) =>
		spawnSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {env, stdio: ['ignore', 'ignore', 2]});
	apt('update');
	apt('install', '-y', '--no-install-recommends', ...missing);
	return missingPackages(names);
}

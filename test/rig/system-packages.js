import {spawnSync} from 'node:child_process';
import {bringsService, isUnpacked, unpackPackages} from './unpacked-packages.js';

/** Those of these Debian packages that are neither installed nor unpacked. */
export function missingPackages(names) {
	const {stdout} = spawnSync('dpkg-query', ['-Wf', '${Package} ${db:Status-Status}\n', ...names], {encoding: 'utf8'});
	const installed = new Set((stdout ?? '').split('\n'));
	return names.filter(name => !installed.has(`${name} installed`) && !isUnpacked(name));
}

/** The command that gets these packages. It installs none that brings a service: `npm test` unpacks those. */
export function installLine(names) {
	const plain = names.filter(name => !bringsService(name));
	const install = `sudo apt-get install --no-install-recommends ${plain.join(' ')}`;
	return [plain.length > 0 && install, plain.length < names.length && 'npm test'].filter(Boolean).join(' && ');
}

function install(names) {
	console.error(`Installing ${names.join(' ')}`);
	const env = {...process.env, DEBIAN_FRONTEND: 'noninteractive'};
	const apt = (...args) =>
		spawnSync('apt-get', ['-qq', '-o', 'DPkg::Lock::Timeout=300', ...args], {
			env,
			encoding: 'utf8',
			maxBuffer: Infinity,
			stdio: ['ignore', 'pipe', 2],
		}).stdout;
	apt('update');
	const request = ['install', '-y', '--no-install-recommends', ...names];
	// Chromium and GStreamer need a session bus. apt's first choice brings systemd as init, and the system bus.
	if (/^Inst dbus-user-session \(/m.test(apt('--simulate', ...request))) request.push('dbus-x11');
	apt(...request);
}

/** Gets the packages that are missing: unpacks those with a service, and as root installs the rest. Returns what is left. */
export function installPackages(names) {
	const missing = missingPackages(names);
	if (missing.length === 0 || spawnSync('apt-get', ['--version']).status !== 0) return missing;
	const [servers, plain] = [missing.filter(bringsService), missing.filter(name => !bringsService(name))];
	if (plain.length > 0 && process.getuid() === 0) install(plain);
	if (servers.length > 0) unpackPackages(servers);
	return missingPackages(names);
}

// systemctl and loginctl, for one unit.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {asRoot, type Account} from './account.js';
import {serviceStarted, type Hello} from './client.js';
import {takeNote} from './record.js';
import type {Unit} from './unit-files.js';

const managerStartMs = 15_000;

function call(program: string, args: string[]): string {
	// After `su`, nothing says where the user's manager is.
	const env = {XDG_RUNTIME_DIR: `/run/user/${process.getuid!()}`, ...process.env};
	const {error, status, stdout, stderr} = asRoot(() => spawnSync(program, args, {env, encoding: 'utf8'}));
	if (status === 0) return stdout;
	const reason = error ? reasonOf(error) : stderr.trim().replaceAll('\n', ' ').replace(/\.$/, '');
	throw new Error(`\`${program} ${args.join(' ')}\` failed: ${reason}.`);
}

const scopeOf = ({kind}: Unit): string[] => (kind === 'user' ? ['--user'] : []);

export const systemctl = (unit: Unit, ...args: string[]): string =>
	call('systemctl', [...scopeOf(unit), '--no-ask-password', ...args]);

export const propertyOf = (unit: Unit, name: string): string =>
	systemctl(unit, 'show', '--value', `--property=${name}`, unit.name).trim();

export const logCommand = ({kind, name}: Unit): string => `journalctl --${kind === 'user' ? 'user-' : ''}unit ${name}`;

/** Throws unless systemd runs this machine. */
export function checkSystemd(): void {
	if (fs.existsSync('/run/systemd/system')) return void call('systemctl', ['--version']);
	throw new Error('systemd is not running here. Have your init or container run `vconsole node --service`.');
}

/** Makes a user's units run from boot and past logout, and waits for their manager. */
export async function linger(unit: Unit, {name}: Account): Promise<void> {
	try {
		if (!fs.existsSync(`/var/lib/systemd/linger/${name}`))
			call('loginctl', ['--no-ask-password', 'enable-linger', name]);
	} catch (error) {
		throw new Error(
			`${reasonOf(error)} Without lingering the service would end at logout. Run \`sudo loginctl enable-linger ${name}\`, then this command again.`,
			{cause: error},
		);
	}

	for (const deadline = performance.now() + managerStartMs; ; await delay(200)) {
		try {
			return void systemctl(unit, 'show', '--property=Version');
		} catch (error) {
			if (performance.now() > deadline) throw error;
		}
	}
}

/** Starts a unit anew, and waits for its node. Throws the cause if that does not come up. */
export async function startUnit(unit: Unit): Promise<Hello> {
	takeNote('failure');
	systemctl(unit, 'restart', unit.name);
	const hasEnded = (): string | undefined =>
		propertyOf(unit, 'SubState') === 'running'
			? undefined
			: `it ended with status ${propertyOf(unit, 'ExecMainStatus')}.`;
	return serviceStarted(hasEnded).catch((error: unknown) => {
		throw new Error(`${unit.name} has not come up: ${reasonOf(error)} Its log: ${logCommand(unit)}`, {cause: error});
	});
}

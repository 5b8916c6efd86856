import {UsageError} from '../process.js';
import type {Unit} from './unit-files.js';

export type UnitPlan = {
	unit: Unit;
	user: string;
	/** Groups beyond the user's own. Only a system unit can have them. */
	groups: string[];
	node: string;
	script: string;
	words: string[];
	environment: Record<string, string> & {HOME: string};
};

/** Text that systemd reads as it is. `%` would start a specifier. */
function literal(text: string): string {
	if (/\p{Cc}/u.test(text)) throw new UsageError(`a unit cannot hold the control character in ${JSON.stringify(text)}`);
	return text.replaceAll('%', '%%');
}

const quoted = (word: string): string =>
	/^[\w@=:,./+-]+$/.test(word) ? word : `"${literal(word).replaceAll(/["\\]/g, '\\$&')}"`;

/** systemd expands `$` in a command's arguments, but not in its program. */
const argument = (word: string): string => quoted(word).replaceAll('$', () => '$$');

export function unitText({unit, user, groups, node, script, words, environment}: UnitPlan): string {
	const ifSystem = (...lines: string[]): string[] => (unit.kind === 'system' ? lines : []);
	return [
		'# Written by `vconsole install-service`, which replaces this file. Make changes with `systemctl edit`.',
		'[Unit]',
		`Description=vconsole video node for ${literal(user)}`,
		...ifSystem('After=network.target', `RequiresMountsFor=${[environment.HOME, node, script].map(quoted).join(' ')}`),
		'# After Node or vconsole has moved, run `vconsole install-service` again.',
		`AssertFileIsExecutable=${literal(node)}`,
		`AssertPathExists=${literal(script)}`,
		'StartLimitIntervalSec=0',
		'',
		'[Service]',
		'Type=exec',
		...ifSystem(`User=${literal(user)}`, ...groups.map(group => `SupplementaryGroups=${group}`)),
		...Object.entries(environment).map(([name, value]) => `Environment=${quoted(`${name}=${value}`)}`),
		`ExecStart=${[quoted(node), ...[script, ...words].map(argument)].join(' ')}`,
		'SyslogIdentifier=vconsole',
		'Restart=on-failure',
		'RestartSec=2',
		'# Restarting heals neither a mistake in the config (2), nor a program (127, 203) or a user (217) that is missing.',
		'RestartPreventExitStatus=2 127 203 217',
		'# The node ends its own helpers, after it has closed its recordings.',
		'KillMode=mixed',
		'TimeoutStopSec=15',
		'NoNewPrivileges=yes',
		'',
		'[Install]',
		`WantedBy=${unit.target}`,
		'',
	].join('\n');
}

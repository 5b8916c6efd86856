// Where a user's systemd unit is.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {quoteWord} from '../../base/text/words.js';
import {configDirectory} from '../../config/directories.js';

export type Unit = {
	kind: 'system' | 'user';
	name: string;
	file: string;
	/** The target that starts it, and the link by which it does. */
	target: string;
	link: string;
};

function unit(kind: Unit['kind'], directory: string, name: string, target: string): Unit {
	return {kind, name, target, file: path.join(directory, name), link: path.join(directory, `${target}.wants`, name)};
}

/** It has the name that packaging/vconsole@.service gives, and so takes that unit's place. */
export function systemUnit(user: string): Unit {
	const instance = user.replaceAll(/[^\w.-]/g, each => Buffer.from(each).toString('hex').replaceAll(/../g, '\\x$&'));
	return unit('system', '/etc/systemd/system', `vconsole@${instance}.service`, 'multi-user.target');
}

export const userUnit = (): Unit =>
	unit('user', path.join(configDirectory(), '../systemd/user'), 'vconsole.service', 'default.target');

/** What a user types to start or restart a unit. */
export const unitCommand = ({kind, name}: Unit, verb: string): string =>
	`${kind === 'user' ? 'systemctl --user' : 'sudo systemctl'} ${verb} ${quoteWord(name)}`;

export const isEnabled = ({link}: Unit): boolean => fs.existsSync(link);

/** This user's enabled unit, of either kind. */
export function installedUnit(): Unit | undefined {
	try {
		const {username, homedir} = os.userInfo();
		// With another HOME, the system unit's service is not the one that this process would find.
		return [...(homedir === os.homedir() ? [systemUnit(username)] : []), userUnit()].find(isEnabled);
	} catch {
		// A container's user may have no name.
		return undefined;
	}
}

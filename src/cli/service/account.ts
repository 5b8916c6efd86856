import {spawnSync} from 'node:child_process';
import os from 'node:os';

/** The user whose service it is to be. */
export type Account = {name: string; uid: number; home: string};

/**
 * Under sudo, takes on the invoking user's home and rights, so that files are found and judged as the service will
 * find them. Only `asRoot` then has root's rights.
 */
export function becomeInvokingUser(): Account {
	const name = process.env.SUDO_USER;
	if (process.getuid!() !== 0 || !name || name === 'root') {
		const {username, uid} = os.userInfo();
		return {name: username, uid, home: os.homedir()};
	}

	const {stdout} = spawnSync('getent', ['passwd', name], {encoding: 'utf8'});
	const [, , uid, gid, , home] = (stdout ?? '').split(':');
	if (!home) throw new Error(`SUDO_USER names ${name}, who is not a user of this machine`);
	process.env.HOME = home;
	// Node's types leave out initgroups.
	(process as typeof process & {initgroups(user: string, group: number): void}).initgroups(name, Number(gid));
	process.setegid!(Number(gid));
	process.seteuid!(Number(uid));
	return {name, uid: Number(uid), home};
}

/** Runs a step with the rights that the process was started with. */
export function asRoot<T>(step: () => T): T {
	const [uid, gid] = [process.geteuid!(), process.getegid!()];
	process.seteuid!(process.getuid!());
	process.setegid!(process.getgid!());
	try {
		return step();
	} finally {
		process.setegid!(gid);
		process.seteuid!(uid);
	}
}

import {spawnSync} from 'node:child_process';
import os from 'node:os';

/** The user whose service it is to be. */
export type Account = {name: string; uid: number; home: string};

function sudoUser(): string | undefined {
	const name = process.env.SUDO_USER;
	return process.getuid!() === 0 && name && name !== 'root' ? name : undefined;
}

/** The user who ran sudo, if that is how this process has become root. */
export function invokingUser(): (Account & {gid: number}) | undefined {
	const name = sudoUser();
	if (!name) return undefined;
	const {stdout} = spawnSync('getent', ['passwd', name], {encoding: 'utf8'});
	const [, , uid, gid, , home] = (stdout ?? '').split(':');
	return home ? {name, uid: Number(uid), gid: Number(gid), home} : undefined;
}

/**
 * Under sudo, takes on the invoking user's home and rights, so that files are found and judged as the service will
 * find them. Only `asRoot` then has root's rights.
 */
export function becomeInvokingUser(): Account {
	if (!sudoUser()) {
		const {username, uid} = os.userInfo();
		return {name: username, uid, home: os.homedir()};
	}

	const user = invokingUser();
	if (!user) throw new Error(`SUDO_USER names ${sudoUser()}, who is not a user of this machine`);
	process.env.HOME = user.home;
	// Node's types leave out initgroups.
	(process as typeof process & {initgroups(user: string, group: number): void}).initgroups(user.name, user.gid);
	process.setegid!(user.gid);
	process.seteuid!(user.uid);
	return user;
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

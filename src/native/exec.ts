import {getSystemErrorName} from 'node:util';
import {fcntl, lastErrno, libc} from './libc.js';

const F_SETFD = 2;

const execve = libc.func('int execve(const char *path, const char **argv, const char **envp)');

/** Runs a program in place of this one, with the same process id and standard streams. It returns only by throwing. */
export function replaceProcess(file: string, args: string[], env: NodeJS.ProcessEnv): never {
	// Node marks every descriptor close-on-exec.
	for (const descriptor of [0, 1, 2]) fcntl(descriptor, F_SETFD, 0);
	const variables = Object.entries(env).map(([name, value]) => `${name}=${value}`);
	execve(file, [file, ...args, null], [...variables, null]);
	throw new Error(`cannot run ${file}: ${getSystemErrorName(-lastErrno())}`);
}

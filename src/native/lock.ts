import {Errno, lastErrno, libc} from './libc.js';

const LOCK_EX = 2;
const LOCK_NB = 4;

const flock = libc.func('int flock(int fd, int operation)') as (fd: number, operation: number) => number;

/** Takes a lock that ends when the descriptor closes, however the process ends. False if another holds it. */
export function tryLock(fd: number): boolean {
	// A file system without locks is no reason not to run.
	return flock(fd, LOCK_EX | LOCK_NB) === 0 || lastErrno() !== Errno.EWOULDBLOCK;
}

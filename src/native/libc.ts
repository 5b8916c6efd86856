import {constants} from 'node:os';
import koffi from 'koffi';

/** The process's own symbols rather than libc.so's, so that LD_PRELOAD layers such as libcamera's apply. */
export const libc = koffi.load(null);

/** A C function that koffi has bound. */
export type NativeFunction = ReturnType<typeof libc.func>;

/** The errno values, by name. */
export const Errno = constants.errno;

/** The errno of the call that has just returned. After an `await` it is another call's. */
export const lastErrno = (): number => koffi.errno();

/** Where a buffer's bytes are, for a pointer inside a struct. The caller keeps the buffer alive. */
export const addressOf = (buffer: Buffer): bigint => koffi.address(buffer);

/** The arguments are fixed because koffi's variadic calls are slower and cannot be asynchronous. */
export const rawIoctl = libc.func('int ioctl(int fd, unsigned long request, void *argument)');

/** One ioctl on this thread. Gives 0 or the errno. */
export function ioctl(fd: number, request: number, argument: Buffer): number {
	for (;;) {
		if ((rawIoctl(fd, request, argument) as number) >= 0) return 0;
		const errno = koffi.errno();
		if (errno !== Errno.EINTR) return errno;
	}
}

/** What a C function returned, and errno as it left it. */
export type CallResult = {result: number | bigint; errno: number};

// One thread of libuv's pool is always left for files and name look-ups, however many devices hang.
let freeThreads = Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1);
const waitingForThread: Array<() => void> = [];

/** Calls a function that can block on the thread pool, and again if a signal interrupts it. */
export async function callBlocking(native: NativeFunction, ...parameters: unknown[]): Promise<CallResult> {
	if (freeThreads > 0) freeThreads--;
	else await new Promise<void>(resolve => waitingForThread.push(resolve));
	try {
		for (;;) {
			const outcome = await new Promise<CallResult>((resolve, reject) => {
				// koffi restores the worker's errno for as long as this callback runs.
				native.async(...parameters, (error: Error | null, result: number | bigint) => {
					const errno = koffi.errno();
					if (error) reject(error);
					else resolve({result, errno});
				});
			});
			if (outcome.result !== -1 || outcome.errno !== Errno.EINTR) return outcome;
		}
	} finally {
		const next = waitingForThread.shift();
		if (next) next();
		else freeThreads++;
	}
}

/** One ioctl that can block, on the thread pool. Gives 0 or the errno. */
export async function ioctlAsync(fd: number, request: number, argument: Buffer): Promise<number> {
	const {result, errno} = await callBlocking(rawIoctl, fd, request, argument);
	return result < 0 ? errno : 0;
}

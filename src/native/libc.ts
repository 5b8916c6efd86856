import {constants} from 'node:os';
import koffi from 'koffi';

/** The process's own symbols rather than libc.so's, so that LD_PRELOAD layers such as libcamera's apply. */
export const libc = koffi.load(null);

/** A C function that koffi has bound. */
export type NativeFunction = ReturnType<typeof libc.func>;

/** The errno values, by name. */
export const Errno = constants.errno;

/** The flag that Node's `constants` lack. */
export const O_CLOEXEC = 0x8_0000;

/** The errno of the call that has just returned. After an `await` it is another call's. */
export const lastErrno = (): number => koffi.errno();

/** Where a buffer's bytes are, for a pointer inside a struct. The caller keeps the buffer alive. */
export const addressOf = (buffer: Buffer): bigint => koffi.address(buffer);

/** The arguments are fixed because koffi's variadic calls are slower and cannot be asynchronous. */
export const rawIoctl = libc.func('int ioctl(int fd, unsigned long request, void *argument)');

export const fcntl = libc.func('int fcntl(int fd, int command, int argument)');

/** One ioctl on this thread. Gives 0 or the errno. */
export function ioctl(fd: number, request: number, argument: Buffer | bigint): number {
	for (;;) {
		if ((rawIoctl(fd, request, argument) as number) >= 0) return 0;
		const errno = koffi.errno();
		if (errno !== Errno.EINTR) return errno;
	}
}

/** What a C function returned, and errno as it left it. */
export type CallResult = {result: number | bigint; errno: number};

import {closeSync} from 'node:fs';
import {fcntl, ioctl, libc} from './libc.js';
import {watchWritable} from './readiness.js';

const SIOCOUTQNSD = 0x894b;
const SOL_SOCKET = 1;
const SO_SNDBUF = 7;
const SO_RCVBUF = 8;
const IPPROTO_TCP = 6;
const TCP_INFO = 11;
const TCP_NOTSENT_LOWAT = 25;
const F_DUPFD_CLOEXEC = 1030;

const getsockopt = libc.func('int getsockopt(int fd, int level, int name, void *value, void *length)') as (
	fd: number,
	level: number,
	name: number,
	value: Buffer,
	length: Buffer,
) => number;
const setsockopt = libc.func('int setsockopt(int fd, int level, int name, void *value, unsigned int length)');

const scratch = Buffer.alloc(64);
const scratchLength = Buffer.alloc(4);

/** The bytes that the kernel holds for a TCP socket and has not sent yet. 0 for any other descriptor. */
export function unsentBytes(fd: number): number {
	return ioctl(fd, SIOCOUTQNSD, scratch) === 0 ? scratch.readInt32LE() : 0;
}

function setOption(fd: number, level: number, name: number, value: number): void {
	scratch.writeInt32LE(value);
	setsockopt(fd, level, name, scratch, 4);
}

const setUnsentLimit = (fd: number, bytes: number): void => setOption(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, bytes);

/** Has a socket take a little over this many bytes, as far as `net.core.wmem_max` allows. The kernel doubles the value. */
export const setSendBuffer = (fd: number, bytes: number): void => setOption(fd, SOL_SOCKET, SO_SNDBUF, bytes * 0.6);

/** Keeps the kernel from taking in more than about this many bytes for a socket that is not being read. */
export const setReceiveBuffer = (fd: number, bytes: number): void => setOption(fd, SOL_SOCKET, SO_RCVBUF, bytes / 2);

/**
 * Calls back when the kernel has sent all that it holds for a TCP socket, or the connection has broken. Gives the function
 * that must end the watch, which keeps the connection open until then. Gives nothing if no descriptor is left.
 */
export function whenSent(fd: number, callback: () => void): (() => void) | undefined {
	// The event loop takes one watcher for each descriptor, and the socket is that.
	const twin = fcntl(fd, F_DUPFD_CLOEXEC, 0) as number;
	if (twin < 0) return undefined;
	// The limit holds only for the wait. With it, a large frame would take several writes, and a copy.
	setUnsentLimit(twin, 1);
	const watch = watchWritable(twin, callback);
	return () => {
		watch.close();
		setUnsentLimit(twin, 0);
		closeSync(twin);
	};
}

/** How a TCP peer is answering: retransmissions and probes in a row that it has not, and the time since its last packet. */
export type Answering = {retransmissions: number; probes: number; silentMs: number};

/** Nothing for a descriptor that is not TCP. */
export function answering(fd: number): Answering | undefined {
	scratchLength.writeUInt32LE(scratch.length);
	if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, scratch, scratchLength) !== 0) return undefined;
	// struct tcp_info: tcpi_retransmits, tcpi_probes, tcpi_last_data_recv and tcpi_last_ack_recv.
	return {
		retransmissions: scratch[2]!,
		probes: scratch[3]!,
		silentMs: Math.min(scratch.readUInt32LE(52), scratch.readUInt32LE(56)),
	};
}

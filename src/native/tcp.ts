import {ioctl, libc} from './libc.js';

const SIOCOUTQNSD = 0x894b;
const IPPROTO_TCP = 6;
const TCP_INFO = 11;

const getsockopt = libc.func('int getsockopt(int fd, int level, int name, void *value, void *length)') as (
	fd: number,
	level: number,
	name: number,
	value: Buffer,
	length: Buffer,
) => number;

const scratch = Buffer.alloc(64);
const scratchLength = Buffer.alloc(4);

/** The bytes that the kernel holds for a TCP socket and has not sent yet. 0 for any other descriptor. */
export function unsentBytes(fd: number): number {
	return ioctl(fd, SIOCOUTQNSD, scratch) === 0 ? scratch.readInt32LE() : 0;
}

/** For how many milliseconds a TCP peer has left retransmissions or probes unanswered. 0 if none are outstanding. */
export function unansweredMs(fd: number): number {
	scratchLength.writeUInt32LE(scratch.length);
	if (getsockopt(fd, IPPROTO_TCP, TCP_INFO, scratch, scratchLength) !== 0) return 0;
	// struct tcp_info: tcpi_retransmits, tcpi_probes, tcpi_last_data_recv and tcpi_last_ack_recv.
	const isAsking = scratch[2]! > 0 || scratch[3]! > 1;
	return isAsking ? Math.min(scratch.readUInt32LE(52), scratch.readUInt32LE(56)) : 0;
}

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

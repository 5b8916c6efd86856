import fs from 'node:fs/promises';
import type net from 'node:net';

/** Whether this user holds the other end of a connection on 127.0.0.1, as the kernel's table of sockets says. */
export async function isOwnUser({localPort = 0, remotePort = 0, remoteAddress}: net.Socket): Promise<boolean> {
	const hex = (port: number): string => `0100007F:${port.toString(16).toUpperCase().padStart(4, '0')}`;
	const table = remoteAddress === '127.0.0.1' ? await fs.readFile('/proc/net/tcp', 'latin1').catch(() => '') : '';
	const row = table.split('\n').find(line => line.includes(`: ${hex(remotePort)} ${hex(localPort)} 01 `));
	return row?.trim().split(/\s+/)[7] === String(process.geteuid!());
}

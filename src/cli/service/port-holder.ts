import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';

/** Who listens on a port. The process is known only if this user may look into it. */
export type PortHolder = {uid: number; pid?: number; program?: string};

const listening = '0A';

function orElse<T>(read: () => T, fallback: T): T {
	try {
		return read();
	} catch {
		// The process has ended, or belongs to another user.
		return fallback;
	}
}

const readText = (file: string): string => orElse(() => fs.readFileSync(file, 'utf8'), '');
const list = (directory: string): string[] => orElse(() => fs.readdirSync(directory), []);

/** Whether a listener at an address, as /proc/net writes it, can be in the way of a listener at `host`. */
function overlaps(hex: string, host: string): boolean {
	if (/^0+$/.test(hex) || !net.isIPv4(host) || host === '0.0.0.0') return true;
	const bytes = Buffer.from(hex.slice(-8), 'hex');
	return (os.endianness() === 'LE' ? bytes.reverse() : bytes).join('.') === host;
}

/** Who listens on a TCP port of this machine, at `host` or else at any address. */
export function holdersOf(port: number, host = ''): PortHolder[] {
	const rows = (readText('/proc/net/tcp') + readText('/proc/net/tcp6')).split('\n').map(row => row.trim().split(/\s+/));
	return rows.flatMap(row => {
		const [address = '', digits = ''] = row[1]?.split(':') ?? [];
		if (row[3] !== listening || Number.parseInt(digits, 16) !== port || !overlaps(address, host)) return [];
		const [uid, socket] = [Number(row[7]), `socket:[${row[9]}]`];
		const holds = (pid: string): boolean =>
			list(`/proc/${pid}/fd`).some(fd => orElse(() => fs.readlinkSync(`/proc/${pid}/fd/${fd}`), '') === socket);
		const pid = list('/proc').find(name => /^\d+$/.test(name) && holds(name));
		return pid ? {uid, pid: Number(pid), program: readText(`/proc/${pid}/comm`).trim()} : {uid};
	});
}

export const isSameHolder = (a: PortHolder, b: PortHolder): boolean => a.pid === b.pid && a.uid === b.uid;

export const describeHolder = ({uid, pid, program}: PortHolder): string =>
	pid ? `${program}, pid ${pid}` : `of user ${uid}`;

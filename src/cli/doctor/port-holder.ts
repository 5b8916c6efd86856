import fs from 'node:fs';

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

/** Who listens on a TCP port of this machine, at any address. */
export function holderOf(port: number): PortHolder | undefined {
	const rows = (readText('/proc/net/tcp') + readText('/proc/net/tcp6')).split('\n').map(row => row.trim().split(/\s+/));
	const row = rows.find(
		([, local, , state]) => state === listening && Number.parseInt(local!.split(':')[1]!, 16) === port,
	);
	if (!row) return undefined;
	const [uid, socket] = [Number(row[7]), `socket:[${row[9]}]`];
	const holds = (pid: string): boolean =>
		list(`/proc/${pid}/fd`).some(fd => orElse(() => fs.readlinkSync(`/proc/${pid}/fd/${fd}`), '') === socket);
	const pid = list('/proc').find(name => /^\d+$/.test(name) && holds(name));
	return pid ? {uid, pid: Number(pid), program: readText(`/proc/${pid}/comm`).trim()} : {uid};
}

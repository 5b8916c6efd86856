// Which programs have a device or a file open, as far as /proc shows them to this user.
import fs from 'node:fs/promises';

export type Holder = {pid: string; name: string; hasBuffersMapped: boolean};

/** The process as a holder of the device, if it is one. */
export async function holderWith(pid: string, path: string): Promise<Holder | undefined> {
	try {
		const descriptors = await fs.readdir(`/proc/${pid}/fd`);
		const targets = await Promise.all(
			descriptors.map(async fd => fs.readlink(`/proc/${pid}/fd/${fd}`).catch(() => '')),
		);
		if (!targets.includes(path)) return undefined;
		const name = await fs.readFile(`/proc/${pid}/comm`, 'utf8');
		const mappings = await fs.readFile(`/proc/${pid}/maps`, 'utf8');
		return {pid, name: name.trim(), hasBuffersMapped: mappings.includes(` ${path}\n`)};
	} catch {
		// It has ended, or belongs to another user.
		return undefined;
	}
}

/** The other processes that hold a device. This reads every descriptor on the machine. */
export async function findHolders(path: string): Promise<Holder[]> {
	const pids = (await fs.readdir('/proc').catch(() => [])).filter(name => /^\d+$/.test(name));
	const holders: Array<Holder | undefined> = [];
	for (const pid of pids) if (Number(pid) !== process.pid) holders.push(await holderWith(pid, path));
	return holders.filter(holder => holder !== undefined);
}

/** Those of the holders that are likely to be capturing, in words. Empty if there are none. */
export function nameCapturers(holders: Holder[]): string {
	// Control panels keep a camera open too, but only a program that captures has its buffers mapped.
	const mapping = holders.filter(({hasBuffersMapped}) => hasBuffersMapped);
	return (mapping.length > 0 ? mapping : holders).map(({name, pid}) => `${name} (pid ${pid})`).join(', ');
}

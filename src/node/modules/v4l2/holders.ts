import fs from 'node:fs/promises';

type Holder = {description: string; isCapturing: boolean};

async function holding(pid: string, path: string): Promise<Holder[]> {
	try {
		const descriptors = await fs.readdir(`/proc/${pid}/fd`);
		const targets = await Promise.all(
			descriptors.map(async fd => fs.readlink(`/proc/${pid}/fd/${fd}`).catch(() => '')),
		);
		if (!targets.includes(path)) return [];
		const name = await fs.readFile(`/proc/${pid}/comm`, 'utf8');
		const mappings = await fs.readFile(`/proc/${pid}/maps`, 'utf8');
		return [{description: `${name.trim()} (pid ${pid})`, isCapturing: mappings.includes(` ${path}\n`)}];
	} catch {
		// It has ended, or belongs to another user.
		return [];
	}
}

async function findHolders(path: string): Promise<string> {
	const pids = (await fs.readdir('/proc').catch(() => [])).filter(name => /^\d+$/.test(name));
	const holders: Holder[] = [];
	for (const pid of pids) if (Number(pid) !== process.pid) holders.push(...(await holding(pid, path)));
	// Control panels keep a camera open too, but only a program that captures has its buffers mapped.
	const capturing = holders.filter(({isCapturing}) => isCapturing);
	const names = (capturing.length > 0 ? capturing : holders).map(({description}) => description);
	return names.join(', ') || `another program. "sudo fuser -v ${path}" names it`;
}

// A busy camera is tried twice a second, and a search reads every descriptor on the machine.
const rememberMs = 5000;
const recent = new Map<string, Promise<string>>();

/** The other programs that hold a device, as far as this user may see them. */
export async function describeHolders(path: string): Promise<string> {
	let search = recent.get(path);
	if (!search) {
		search = findHolders(path).finally(() => setTimeout(() => recent.delete(path), rememberMs).unref());
		recent.set(path, search);
	}

	return search;
}

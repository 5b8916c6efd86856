// The kernel's files about devices, any of which a container or a sandbox may hide.
import fs from 'node:fs';

/** A directory's time moves in ticks, and a sound card gets its id after its files. So a recent change may hide another. */
const settleMs = 3000;

/** Only for /dev, which no driver can hold up. */
export function statInDev(path: string): fs.Stats | undefined {
	try {
		return fs.statSync(path, {throwIfNoEntry: false});
	} catch {
		return undefined;
	}
}

/** Gives a test of whether a directory in /dev may have changed since the test before. */
export function changeTestFor(directory: string): () => boolean {
	let settledAt: number | undefined;
	return () => {
		const changedAt = statInDev(directory)?.mtimeMs ?? 0;
		if (changedAt === settledAt) return false;
		settledAt = Math.abs(Date.now() - changedAt) > settleMs ? changedAt : undefined;
		return true;
	};
}

/** The text of a file in /sys or /proc. Empty if there is none. */
export const kernelText = async (file: string): Promise<string> =>
	(await fs.promises.readFile(file, 'utf8').catch(() => '')).trim();

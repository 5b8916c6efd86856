import fs from 'node:fs/promises';
import {errorCode, reasonOf} from '../../../base/errors.js';
import {refused, RequestError} from '../../../protocol/status.js';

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
async function describeHolders(path: string): Promise<string> {
	let search = recent.get(path);
	if (!search) {
		search = findHolders(path).finally(() => setTimeout(() => recent.delete(path), rememberMs).unref());
		recent.set(path, search);
	}

	return search;
}

/** The errors which say that a device is no longer there. */
export const goneCodes: ReadonlySet<string | undefined> = new Set(['ENODEV', 'ENXIO', 'ENOENT']);

/** The errors which say that this user may not open a device. */
export const permissionCodes: ReadonlySet<string | undefined> = new Set(['EACCES', 'EPERM']);

const failedToOpen = (error: unknown): boolean => (error as NodeJS.ErrnoException).syscall === 'open';

/** Whether a call failed because its device is gone. Inside an ioctl, only ENODEV means that. */
export const isGone = (error: unknown): boolean =>
	failedToOpen(error) ? goneCodes.has(errorCode(error)) : errorCode(error) === 'ENODEV';

/** Why a call on a device failed, and what to do about it. */
export async function describeFailure(error: unknown, path: string): Promise<string> {
	const code = errorCode(error);
	if (isGone(error)) return 'unplugged';
	if (code === 'EBUSY') return `in use by ${await describeHolders(path)}`;
	if (!failedToOpen(error) || !permissionCodes.has(code)) return reasonOf(error);
	return code === 'EACCES'
		? 'permission denied. Join the video group (sudo usermod -aG video $USER) and log in again'
		: 'not permitted. Pass the device to this container or service, and join the video group';
}

/** A device as errors name it. */
export const titleOf = ({path, name}: {path: string; name: string}): string => `${path} (${name})`;

/** An error for the operator, which names the device. */
export async function explainFailure(error: unknown, device: {path: string; name: string}): Promise<RequestError> {
	return error instanceof RequestError
		? error
		: refused(`${titleOf(device)}: ${await describeFailure(error, device.path)}`);
}

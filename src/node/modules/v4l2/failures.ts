import {errorCode, reasonOf} from '../../../base/errors.js';
import {refused, RequestError} from '../../../protocol/status.js';
import {findHolders, nameCapturers} from '../../../base/holders.js';

/** Says why a camera gives no picture. `explainFailure` adds the camera's name. */
export class NoPicture extends Error {}

// A busy camera is tried twice a second, and a search reads every descriptor on the machine.
const rememberMs = 5000;
const recent = new Map<string, Promise<string>>();

/** The other programs that hold a device, as far as this user may see them. */
async function describeHolders(path: string): Promise<string> {
	let search = recent.get(path);
	if (!search) {
		const unknown = `another program. "sudo fuser -v ${path}" names it`;
		search = findHolders(path)
			.then(holders => nameCapturers(holders) || unknown)
			.finally(() => setTimeout(() => recent.delete(path), rememberMs).unref());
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

import fs from 'node:fs';
import {changeTestFor, kernelText, statInDev} from '../../../base/device-files.js';

/** A device file of V4L2 or the Media Controller, as far as it can be known without opening it. */
export type DeviceNode = {
	path: string;
	family: 'video' | 'subdevice' | 'media';
	/** `major:minor`. */
	deviceNumber: string;
	/** Differs for each device that takes this path, and for the same one plugged in again. */
	fingerprint: string;
	/** Changes with its owner, mode or ACL. */
	permissionsChangedAt: number;
};

const videoMajor = 81;
const videoMinors = 256;

/** The `major:minor` of a character device. */
export function deviceNumberOf({rdev}: fs.Stats): string {
	return `${(rdev >>> 8) & 0xfff}:${(rdev & 0xff) | ((rdev >>> 12) & 0xf_ff00)}`;
}

/** Whether a file is one of V4L2's devices, of whatever type. */
export const belongsToV4l2 = (stats: fs.Stats): boolean =>
	stats.isCharacterDevice() && deviceNumberOf(stats).startsWith(`${videoMajor}:`);

/** A device's directory, by its `major:minor`. */
export const sysfsPath = (deviceNumber: string): string => `/sys/dev/char/${deviceNumber}`;

/** Empty where sysfs does not have the node. */
export const nameInSysfs = async ({deviceNumber}: DeviceNode): Promise<string> =>
	kernelText(`${sysfsPath(deviceNumber)}/name`);

/** What is at a path now, if it is a character device. */
export async function inspectNode(path: string): Promise<DeviceNode | undefined> {
	const stats = statInDev(path);
	if (!stats?.isCharacterDevice()) return undefined;
	const family = /^\/dev\/media\d+$/.test(path) ? 'media' : /^\/dev\/v4l-subdev\d+$/.test(path) ? 'subdevice' : 'video';
	if (family !== 'media' && !belongsToV4l2(stats)) return undefined;
	const deviceNumber = deviceNumberOf(stats);
	// A container's device files outlive their devices, but sysfs makes a new inode for each.
	const inSysfs = await fs.promises.stat(sysfsPath(deviceNumber)).catch(() => undefined);
	const fingerprint = `${path} ${stats.ino} ${inSysfs?.ino}`;
	return {path, family, deviceNumber, fingerprint, permissionsChangedAt: stats.ctimeMs};
}

/** The cameras that only an LD_PRELOAD layer provides. They answer to `stat`, but no directory lists them. */
export function preloadedPaths(): string[] {
	if (!process.env.LD_PRELOAD) return [];
	return Array.from({length: videoMinors}, (_, index) => `/dev/video${index}`).filter(path => statInDev(path));
}

const hasDevChanged = changeTestFor('/dev');
let listing: string[] = [];

/** Reading all of /dev every second would cost as much CPU as several frames. */
function listedPaths(): string[] {
	if (hasDevChanged()) listing = readListedPaths();
	return listing;
}

function readListedPaths(): string[] {
	try {
		const names = fs.readdirSync('/dev').filter(name => /^(video|media|v4l-subdev)\d+$/.test(name));
		return names
			.map(name => `/dev/${name}`)
			.filter(path => !fs.lstatSync(path, {throwIfNoEntry: false})?.isSymbolicLink());
	} catch {
		// A sandbox may hide /dev, and still let named devices through.
		return [];
	}
}

const trailingNumber = ({path}: DeviceNode): number => Number(/\d*$/.exec(path)![0]);

/** The nodes in /dev and at some further paths, in numeric order and each device once. */
export async function listNodes(furtherPaths: Iterable<string>): Promise<DeviceNode[]> {
	const nodes = new Map<string, DeviceNode>();
	for (const node of await Promise.all([...new Set([...listedPaths(), ...furtherPaths])].map(inspectNode))) {
		if (node && !nodes.has(node.deviceNumber)) nodes.set(node.deviceNumber, node);
	}

	return [...nodes.values()].sort((a, b) => trailingNumber(a) - trailingNumber(b));
}

import fs from 'node:fs';
import path from 'node:path';

/** What sysfs says of a video node. It needs no permission on the device, and never waits for it. */
export type SysfsFacts = {
	/** The kernel's name for the node, such as `video0` or `vbi0`. */
	kernelName: string;
	name: string;
	/** Its place among the nodes of its device. */
	ordinal: string;
	driver: string;
	/** The directory of the device that it belongs to. Empty for a virtual one. */
	parent: string;
	usb?: {model: string; serial: string; port: string; interfaceNumber: string};
};

function orEmpty(read: () => string): string {
	try {
		return read();
	} catch {
		return '';
	}
}

const resolve = (link: string): string => orEmpty(() => fs.realpathSync.native(link));
const attribute = (directory: string, name: string): string =>
	orEmpty(() => fs.readFileSync(path.join(directory, name), 'utf8').trim());

function usbFacts(parent: string): SysfsFacts['usb'] {
	// Bus numbers follow the order of probing, so a port is named by its controller instead.
	const controller = /([^/]+)\/usb\d+\//.exec(parent)?.[1];
	const device = [parent, path.dirname(parent)].find(directory => attribute(directory, 'idVendor'));
	if (!controller || !device) return undefined;
	return {
		model: `${attribute(device, 'idVendor')}:${attribute(device, 'idProduct')}`,
		serial: attribute(device, 'serial'),
		port: `${controller}-${attribute(device, 'devpath')}`,
		interfaceNumber: attribute(parent, 'bInterfaceNumber'),
	};
}

/** The facts of the device with this `major:minor`, or undefined where sysfs does not have it. */
export function readSysfs(deviceNumber: string): SysfsFacts | undefined {
	const directory = resolve(`/sys/dev/char/${deviceNumber}`);
	if (!directory) return undefined;
	const parent = resolve(`${directory}/device`);
	return {
		kernelName: path.basename(directory),
		name: attribute(directory, 'name'),
		ordinal: attribute(directory, 'index'),
		driver: path.basename(resolve(`${directory}/device/driver`)),
		parent,
		usb: usbFacts(parent),
	};
}

/** What a v4l2loopback device is being fed, in words that change when that does. */
export const loopbackState = (deviceNumber: string): string =>
	['state', 'format'].map(name => attribute(`/sys/dev/char/${deviceNumber}`, name)).join();

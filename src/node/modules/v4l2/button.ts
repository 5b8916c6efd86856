import fs from 'node:fs';
import type {Device} from '../../core/provider.js';
import {inspectNode} from './device-nodes.js';
import {readSysfs} from './sysfs.js';

/** The input device that uvcvideo makes beside a camera that has a snapshot button. */
export function buttonPath(device: Device): string | undefined {
	const node = device.info.kind === 'camera' ? inspectNode(device.info.path) : undefined;
	const facts = node && readSysfs(node.deviceNumber);
	if (!facts?.usb) return undefined;
	try {
		const inputs = `${facts.parent}/input`;
		const names = fs.readdirSync(inputs).flatMap(input => fs.readdirSync(`${inputs}/${input}`));
		const name = names.find(each => /^event\d+$/.test(each));
		return name && `/dev/input/${name}`;
	} catch {
		return undefined;
	}
}

/**
 * Calls back on each press of a USB camera's snapshot button, until it is unplugged or the function given back is
 * called. Gives undefined if the device has no button.
 */
export function watchButton(device: Device, onPress: () => void): (() => void) | undefined {
	const path = buttonPath(device);
	if (!path) return undefined;
	const stopping = new AbortController();
	void import('./button-presses.js').then(async ({followPresses}) =>
		followPresses(device, path, onPress, stopping.signal),
	);
	return () => stopping.abort();
}

import {fits32Bits, narrow, toDeviceListing, toNarrowControl, widen} from '../../../protocol/base-views.js';
import type {Control} from '../../../protocol/controls.js';
import type {DeviceTree} from '../../../protocol/devices.js';
import {invalid, notFound, refused, RequestError, Status} from '../../../protocol/status.js';
import {cameraAt} from '../../modules/v4l2/module.js';
import type {Device} from '../provider.js';
import type {Handlers} from './handler.js';
import type {ServerSession} from './server-session.js';

async function treeFor({node, caller}: ServerSession): Promise<DeviceTree> {
	await node.screens.prepareFor(caller.rights);
	return node.devices.tree(caller.rights);
}

async function deviceAt(index: number, {node, caller}: ServerSession): Promise<Device> {
	await node.screens.prepareFor(caller.rights);
	return node.devices.at(index, caller.rights);
}

async function narrowControl(device: Device, controlId: number): Promise<Control> {
	const control = (await device.listControls()).find(({id}) => id === controlId);
	if (!control) throw notFound(`${device.info.name} has no control 0x${controlId.toString(16).padStart(8, '0')}`);
	if (!fits32Bits(control)) throw invalid(`${control.name} does not fit 32 bits`);
	return control;
}

/** Devices, their controls and the Media Controller. */
export const deviceHandlers: Handlers = {
	enumDevices: async (_request, client) => toDeviceListing(await treeFor(client)),

	async enumControls({deviceIndex}, client) {
		const controls = await (await deviceAt(deviceIndex, client)).listControls();
		return {controls: controls.filter(fits32Bits).map(toNarrowControl)};
	},

	async getControl({deviceIndex, controlId}, client) {
		const {value, name, problem} = await narrowControl(await deviceAt(deviceIndex, client), controlId);
		if (value === undefined) throw refused(problem || `${name} has no value to read`);
		return {value: narrow(value)};
	},

	async setControl({deviceIndex, controlId: id, value}, client) {
		const device = await deviceAt(deviceIndex, client);
		const {type} = await narrowControl(device, id);
		const [outcome] = await client.node.devices.setControls(device, [{id, value: widen(type, value)}]);
		if (outcome!.status !== Status.ok) throw new RequestError(outcome!.status, outcome!.problem);
	},

	listDevices: async (_request, client) => treeFor(client),

	async findDevice({path}, {node, caller}) {
		const device = await cameraAt(path, caller.rights, node);
		if (!device) throw notFound(`there is no device at ${path}. enum-devices lists those there are.`);
		return {deviceId: device.info.id};
	},

	async listControls({deviceId}, {node, caller, watcher}) {
		const device = node.devices.get(deviceId, caller.rights);
		watcher.followControls(device);
		return {controls: await device.listControls()};
	},

	setControls: async ({deviceId, writes}, {node: {devices}, caller}) => ({
		outcomes: await devices.setControls(devices.get(deviceId, caller.rights), writes),
	}),
	listModes: async ({deviceId}, {node, caller}) => ({
		modes: await node.devices.get(deviceId, caller.rights).listModes(),
	}),
	getTopology: async ({mediaPath}, {node}) => ({topology: await node.cameras.topology(mediaPath)}),
	setLink: async ({mediaPath, from, to, enabled}, {node}) => node.cameras.setLink(mediaPath, from, to, enabled),
	setPadFormat: async ({mediaPath, pad, format}, {node}) => ({
		format: await node.cameras.setPadFormat(mediaPath, pad, format),
	}),
};

import {version} from '../../../base/version.js';
import {thisBox} from '../../../net/box.js';
import {fits32Bits, narrow, toDeviceListing, toNarrowControl, widen} from '../../../protocol/base-views.js';
import {commands, type CommandName} from '../../../protocol/commands.js';
import type {Control} from '../../../protocol/controls.js';
import type {DeviceTree} from '../../../protocol/devices.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import {invalid, notFound, refused, RequestError, Status} from '../../../protocol/status.js';
import type {DeviceRegistry} from '../device-registry.js';
import type {NodeContext} from '../module.js';
import type {Device} from '../provider.js';
import type {Service} from '../state/service.js';
import {perSession, type Handlers, type ServerSession} from './server-session.js';
import {Watcher} from './watcher.js';

type Server = {service: Service; handlers: Handlers; stop(): Promise<void>};

/** The commands that belong to no module: about the node itself, and its devices. */
export function coreHandlers(node: NodeContext, server: Server): Handlers {
	const {config, access, tasks} = node;
	const watcherOf = perSession(session => new Watcher(session, node));
	// A script's own node ends with it, and the next script may be the one that stops the motor.
	const isOwnScript = ({caller}: ServerSession): boolean =>
		caller.rights === 'owner' && !server.service.isActive && node.lifetime() !== 'process';
	return {
		hello({isProxy}, {caller}) {
			if (isProxy && caller.rights === 'machine') caller.rights = 'peer';
			return {
				version: extensionVersion,
				features: Object.keys(server.handlers).map(name => commands[name as CommandName].code),
				software: `vconsole ${version}`,
				name: config['node.name'],
				nonce: node.nonce,
				port: node.port(),
				roles: config['node.function'],
				access: access.mode,
				isService: server.service.isActive,
				isDiscovering: config['discovery.enabled'],
				box: thisBox(),
				time: Date.now(),
				lifetime: node.lifetime(),
			};
		},
		getState: () => node.state(),
		listPeers: () => ({peers: node.peers(), sites: node.sites()}),
		watch: ({includeState}, session) => watcherOf(session).start(includeState),
		getRemarks: async ({streamId}, {caller}) => ({remarks: await tasks.remarks(streamId, caller)}),
		endWithConnection: (_request, {caller, closed}) => tasks.endWith(caller, closed),
		...deviceHandlers(node.devices, watcherOf, isOwnScript),

		async expectStream({streamId, hosts}) {
			access.expect(streamId, hosts);
			await node.save();
		},
		async forgetStream({streamId, hosts}) {
			access.forget(streamId, hosts);
			await node.save();
		},
		getCredentials: () => access.credentials,
		async becomeService(_request, {caller}) {
			await server.service.takeOver();
			tasks.keepTasksOf(caller);
			await node.save();
		},
		shutDown: () => void setImmediate(() => void server.stop()),
	};
}

async function narrowControl(devices: DeviceRegistry, device: Device, controlId: number): Promise<Control> {
	const control = (await devices.listControls(device)).find(({id}) => id === controlId);
	if (!control) throw notFound(`${device.info.name} has no control 0x${controlId.toString(16).padStart(8, '0')}`);
	if (!fits32Bits(control)) throw invalid(`${control.name} does not fit 32 bits`);
	return control;
}

/** Listing devices, and reading and writing their controls. */
function deviceHandlers(
	devices: DeviceRegistry,
	watcherOf: (session: ServerSession) => Watcher,
	isOwnScript: (session: ServerSession) => boolean,
): Handlers {
	const holderOf = perSession(() => {
		const holder = {close: () => void devices.speeds.release(holder)};
		return holder;
	});

	async function treeFor({caller}: ServerSession): Promise<DeviceTree> {
		await devices.prepareFor(caller.rights);
		return devices.tree(caller.rights);
	}

	async function deviceAt(index: number, {caller}: ServerSession): Promise<Device> {
		await devices.prepareFor(caller.rights);
		return devices.at(index, caller.rights);
	}

	return {
		enumDevices: async (_request, session) => toDeviceListing(await treeFor(session)),

		async enumControls({deviceIndex}, session) {
			const controls = await devices.listControls(await deviceAt(deviceIndex, session));
			return {controls: controls.filter(fits32Bits).map(toNarrowControl)};
		},

		async getControl({deviceIndex, controlId}, session) {
			const {value, name, problem} = await narrowControl(devices, await deviceAt(deviceIndex, session), controlId);
			if (value === undefined) throw refused(problem || `${name} has no value to read`);
			return {value: narrow(value)};
		},

		async setControl({deviceIndex, controlId: id, value}, session) {
			const device = await deviceAt(deviceIndex, session);
			const {type} = await narrowControl(devices, device, id);
			const [outcome] = await devices.setControls(device, [{id, value: widen(type, value)}], {
				outlivesNode: isOwnScript(session),
			});
			if (outcome!.status !== Status.ok) throw new RequestError(outcome!.status, outcome!.problem);
		},

		listDevices: async (_request, session) => treeFor(session),

		async listControls({deviceId}, session) {
			const device = devices.get(deviceId, session.caller.rights);
			watcherOf(session).followControls(device);
			return {controls: await devices.listControls(device)};
		},

		setControls: async ({deviceId, writes}, session) => ({
			outcomes: await devices.setControls(devices.get(deviceId, session.caller.rights), writes, {
				outlivesNode: isOwnScript(session),
			}),
		}),

		async holdSpeed({deviceId, ...hold}, session) {
			const holder = holderOf(session);
			try {
				await devices.holdSpeed(devices.get(deviceId, session.caller.rights), {...hold, holder});
			} finally {
				// It may have closed while the camera was being asked.
				if (!session.connection.isOpen) holder.close();
			}
		},

		async holdSource({source: name}, session) {
			const source = await devices.resolve({name, rights: session.caller.rights});
			if (typeof source === 'string') throw notFound(source);
			if (source.deviceId) return {deviceId: source.deviceId};
			if (!devices.adHoc.holdBriefly(source))
				throw invalid(source.adHoc ? `the path of ${name} is too long for controls` : `${name} has no controls here`);
			return {deviceId: source.adHoc!.id};
		},

		listModes: async ({deviceId}, {caller}) => ({modes: await devices.get(deviceId, caller.rights).listModes()}),
	};
}

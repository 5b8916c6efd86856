// Devices and controls of any node: by vconsole's commands where the node has them, else by the base ones.
import {isDeepStrictEqual} from 'node:util';
import {fromDeviceListing, fromNarrowControl, narrow} from '../protocol/base-views.js';
import type {Control, ControlOutcome, ControlWrite} from '../protocol/controls.js';
import type {DeviceInfo, DeviceTree} from '../protocol/devices.js';
import {RequestError, Status} from '../protocol/status.js';
import type {Session} from './session.js';

/** A plain video-node tells of no changes, so it is asked. */
const plainNodePollMs = 2000;

/** The sessions whose tree has not changed since it was fetched. */
const current = new WeakSet<Session>();

/** Asks a node for its devices, and updates `session.tree`. */
export async function listDevices(session: Session): Promise<DeviceTree> {
	await session.ready();
	const tree = session.hello
		? await session.request('listDevices', {})
		: fromDeviceListing(await session.request('enumDevices', {}));
	if (!isDeepStrictEqual(tree, session.tree)) {
		session.tree = tree;
		session.emit('update');
	}

	return tree;
}

/** Like `listDevices`. A node of another site is spared the round trip if what it last told is enough. */
export async function knownDevices(
	session: Session,
	isEnough: (devices: DeviceInfo[]) => boolean,
): Promise<DeviceTree> {
	return current.has(session) && session.far && isEnough(session.tree.devices) ? session.tree : listDevices(session);
}

/** Follows a node's devices in `session.tree`, for a screen or where the node is far. */
export function keepTreeCurrent(session: Session): void {
	let poll: NodeJS.Timeout | undefined;
	// A failure shows in the session's status.
	const refresh = (): void => {
		current.delete(session);
		if (session.options.isLive || (session.far && session.hello))
			listDevices(session).then(
				() => session.hello && current.add(session),
				() => {},
			);
	};

	session.on('connected', () => {
		refresh();
		if (session.options.isLive && !session.hello) poll = setInterval(refresh, plainNodePollMs).unref();
	});
	session.on('disconnected', () => (clearInterval(poll), current.delete(session)));
	session.on('message', ({name, payload}) => name === 'change' && payload.topic === 'devices' && refresh());
}

/** A device's controls. The session then emits `controls` when they change, unless the node is a plain video-node. */
export async function listControls(session: Session, device: DeviceInfo): Promise<Control[]> {
	await session.ready();
	if (session.hello) return (await session.request('listControls', {deviceId: device.id})).controls;
	const {controls} = await session.request('enumControls', {deviceIndex: device.index!});
	return controls.map(fromNarrowControl);
}

/** Writes several controls, and gives how each went. A plain video-node gets them one by one, in this order. */
export async function setControls(
	session: Session,
	device: DeviceInfo,
	writes: ControlWrite[],
): Promise<ControlOutcome[]> {
	await session.ready();
	if (session.hello) return (await session.request('setControls', {deviceId: device.id, writes})).outcomes;
	const outcomes: ControlOutcome[] = [];
	for (const {id, value} of writes) {
		try {
			await session.request('setControl', {deviceIndex: device.index!, controlId: id, value: narrow(value)});
			outcomes.push({id, status: Status.ok, value, problem: ''});
		} catch (error) {
			if (!(error instanceof RequestError)) throw error;
			outcomes.push({id, status: error.status, problem: error.message});
		}
	}

	return outcomes;
}

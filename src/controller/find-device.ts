import {didYouMean} from '../base/text/nearest.js';
import {toBigInt} from '../base/text/values.js';
import {ambiguousDevice, matchDevices, type DeviceInfo} from '../protocol/devices.js';
import {knownDevices, listDevices} from './devices.js';
import type {Session} from './session.js';

/** What each index stood for when the user last saw or used it. */
const knownIndexes = new WeakMap<Session, Map<number, DeviceInfo>>();

/** Notes the indexes that a user has been shown. */
export function rememberIndexes(session: Session, devices: DeviceInfo[]): void {
	knownIndexes.set(
		session,
		new Map(devices.flatMap(device => (device.index === undefined ? [] : [[device.index, device]]))),
	);
}

/** The device that an index, a path, a card name or an id stands for. To `change` it, an index must not have shifted. */
export async function findDevice(session: Session, word: string, purpose: 'read' | 'change'): Promise<DeviceInfo> {
	const number = toBigInt(word);
	if (number !== undefined) return findByIndex(session, number, purpose);

	// A file's row may go at any moment, unless the node is asked to hold it.
	const tree = await knownDevices(session, known => matchDevices(known, word).length === 1);
	const devices = tree.devices.filter(({kind}) => kind !== 'adhoc');
	const candidates = matchDevices(devices, word);
	if (candidates.length > 1) throw new Error(ambiguousDevice(word, candidates));
	if (candidates[0]) return candidates[0];

	const deviceId = await askNode(session, word);
	const found = deviceId && (await listDevices(session)).devices.find(({id}) => id === deviceId);
	if (found) return found;

	const advice =
		didYouMean(
			word,
			devices.flatMap(({name, path}) => [name, path]),
		) || ' enum-devices lists them.';
	throw new Error(`${session.name} has no device "${word}".${advice}`);
}

/** The id of a device that only its node can find: behind a link, or not in the tree until it is asked for. */
async function askNode(session: Session, word: string): Promise<string | undefined> {
	if (word.startsWith('/') && session.supports('findDevice'))
		return (await session.request('findDevice', {path: word})).deviceId;
	if (/^(file|screen|recording):/i.test(word) && session.supports('holdSource'))
		return (await session.request('holdSource', {source: word})).deviceId;
	return undefined;
}

async function findByIndex(session: Session, number: bigint, purpose: 'read' | 'change'): Promise<DeviceInfo> {
	if (number < 0 || number > 0xffff)
		throw new Error(`DEVICE must be an index from 0 to 65535, a path or a name, not ${number}`);
	const index = Number(number);
	await session.ready();
	const known = knownIndexes.get(session) ?? new Map<number, DeviceInfo>();
	const before = known.get(index);
	// controller_cli sends an index as it is, and a plain node is asked for no more than it would ask.
	if (!session.hello)
		return (
			before ?? {id: '', index, kind: 'camera', path: '', name: `device ${index}`, driver: '', caps: 0, problem: ''}
		);

	const {devices} = await knownDevices(session, told => told.some(each => each.index === index && !each.display));
	const device = devices.find(each => each.index === index);
	if (!device) throw new Error(`${session.name} has no device ${index}. enum-devices lists those it has.`);
	if (purpose === 'change' && before && before.id !== device.id && [before.kind, device.kind].includes('camera')) {
		throw new Error(
			`device ${index} was ${before.name} (${before.path}), but devices have come or gone and it is now ${device.name} (${device.path}). Run enum-devices, or use a name.`,
		);
	}

	if (!before) knownIndexes.set(session, known.set(index, device));
	return device;
}

// Between the full description of devices and controls, and the narrower one of the base commands.
import type {ReplyOf} from './commands.js';
import {ControlFlag, ControlType, type Control} from './controls.js';
import {DeviceCap, type DeviceInfo, type DeviceTree} from './devices.js';

export type DeviceListing = ReplyOf<'enumDevices'>;
export type NarrowControl = ReplyOf<'enumControls'>['controls'][number];

/** A tree as ENUM_DEVICES lists it. */
export function toDeviceListing({media, devices}: DeviceTree): DeviceListing {
	const indexed = devices.filter(({index}) => index !== undefined);
	const videoNodesOf = (mediaPath: string): DeviceListing['media'][number]['videoNodes'] =>
		indexed.flatMap(({path, caps, entity}) => {
			if (entity?.mediaPath !== mediaPath) return [];
			const {name, type, flags, padFlags, isCapture} = entity;
			return [{path, entityName: name, entityType: type, entityFlags: flags, caps, padFlags, isCapture}];
		});
	return {
		media: media.map(info => ({...info, videoNodes: videoNodesOf(info.path)})),
		standalone: indexed.filter(({entity, display}) => !entity && !display).map(({path, name}) => ({path, name})),
		displays: indexed.flatMap(({index, display}) => (display ? [{index: index!, ...display}] : [])),
	};
}

/** The tree of a node that knows only ENUM_DEVICES. Paths stand in for ids. */
export function fromDeviceListing({media, standalone, displays = []}: DeviceListing): DeviceTree {
	const devices: DeviceInfo[] = [];
	const add = (device: Pick<DeviceInfo, 'kind' | 'path' | 'name'> & Partial<DeviceInfo>): number =>
		devices.push({id: device.path, index: devices.length, driver: '', caps: 0, problem: '', ...device});

	for (const {path: mediaPath, driver, videoNodes} of media) {
		for (const {path, entityName: name, entityType: type, entityFlags: flags, caps, ...pad} of videoNodes) {
			const isCamera = pad.isCapture && !(caps & DeviceCap['meta-capture']);
			const kind = isCamera ? 'camera' : 'other';
			add({kind, path, name, driver, caps, entity: {mediaPath, name, type, flags, ...pad}});
		}
	}

	for (const {path, name} of standalone) add({kind: 'camera', path, name});
	for (const {index, ...display} of displays) {
		const {streamId} = display;
		add({kind: 'display', path: `display:${streamId}`, name: `Display: stream ${streamId}`, index, display});
	}

	return {media: media.map(({videoNodes, ...info}) => info), devices};
}

/** Whether the base commands can carry a control. */
export function fits32Bits({type, flags}: Control): boolean {
	const isWide = type === ControlType.integer64 || type === ControlType.string || type > ControlType.integerMenu;
	return !isWide && !(flags & ControlFlag.hasPayload);
}

/** The low 32 bits of a value, as the base commands carry it. A bitmask's top bit comes out as the sign. */
export const narrow = (value: Control['value']): number =>
	typeof value === 'bigint' ? Number(BigInt.asIntN(32, value)) : 0;

/** The value that 32 bits from a base command stand for. */
export const widen = (type: number, value: number): bigint =>
	BigInt(type === ControlType.bitmask ? value >>> 0 : value);

/** A control as ENUM_CONTROLS lists it. */
export function toNarrowControl({id, type, flags, name, menu, ...control}: Control): NarrowControl {
	const range = {min: narrow(control.min), max: narrow(control.max), step: narrow(control.step)};
	const values = {default: narrow(control.default), current: narrow(control.value)};
	return {id, type, flags, name, ...range, ...values, menu: menu.slice(0, 0xff)};
}

const classNames: Record<number, string> = {0x98: 'User', 0x99: 'Codec', 0x9a: 'Camera', 0xd0: 'Display'};

/** A control of a node that knows only ENUM_CONTROLS. */
export function fromNarrowControl({current, ...control}: NarrowControl): Control {
	const wide = (value: number): bigint => widen(control.type, value);
	return {
		...control,
		group: classNames[control.id >>> 16] ?? 'Other',
		min: wide(control.min),
		max: wide(control.max),
		step: wide(control.step),
		default: wide(control.default),
		value: wide(current),
		heldBy: '',
		problem: '',
	};
}

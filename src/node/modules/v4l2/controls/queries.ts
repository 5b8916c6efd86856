import {Errno} from '../../../../native/libc.js';
import {V4L2} from '../../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {VIDIOC} from '../../../../native/v4l2/requests.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {ControlType, type Control} from '../../../../protocol/controls.js';
import {classOf, standardBases} from './standard-names.js';

/** A control as its driver describes it. `dimensions` is empty unless it is an array. */
export type Description = Pick<Control, 'id' | 'type' | 'flags' | 'name' | 'min' | 'max' | 'step' | 'default'> & {
	elementSize: number;
	elements: number;
	dimensions: number[];
};

/** A control that the driver has but cannot describe. */
export type BrokenControl = {id: number; errno: number};

const idMask = 0x0fff_ffff;
const nextFlags = V4L2.CTRL_FLAG_NEXT_CTRL + V4L2.CTRL_FLAG_NEXT_COMPOUND;

/** A description, or the errno. It throws only when the device is gone. */
async function query(file: DeviceFile, wantedId: number): Promise<Description | number> {
	const extended = VIDIOC.QUERY_EXT_CTRL.struct.create({id: wantedId});
	let errno = await file.attempt(VIDIOC.QUERY_EXT_CTRL, extended);
	// Drivers outside the control framework have only the old query.
	const old =
		errno === Errno.ENOTTY && VIDIOC.QUERYCTRL.struct.create({id: (wantedId & ~V4L2.CTRL_FLAG_NEXT_COMPOUND) >>> 0});
	if (old) errno = await file.attempt(VIDIOC.QUERYCTRL, old);
	if (errno === Errno.ENODEV) throw new SystemCallError('ioctl', errno);
	if (errno) return errno === Errno.ENOTTY ? Errno.EINVAL : errno;

	const {id, type, flags, name, minimum, maximum, step, default_value} = old || extended;
	return {
		id,
		type,
		flags,
		name,
		min: BigInt(minimum),
		max: BigInt(maximum),
		step: BigInt.asIntN(64, BigInt(step)),
		default: BigInt(default_value),
		elementSize: old ? Number(maximum) + 1 : extended.elem_size,
		elements: extended.elems || 1,
		dimensions: extended.dims.slice(0, extended.nr_of_dims),
	};
}

/** The control with this id, or undefined if there is none. */
export async function describeControl(file: DeviceFile, id: number): Promise<Description | BrokenControl | undefined> {
	const answer = id > idMask ? Errno.EINVAL : await query(file, id);
	if (answer === Errno.EINVAL) return undefined;
	return typeof answer === 'number' ? {id, errno: answer} : answer;
}

const searchWidth = 64;

/** A failed "next" query does not say which control failed, so the likely ids after the last one are tried in turn. */
async function findFollowing(file: DeviceFile, lastId: number): Promise<Description | BrokenControl | undefined> {
	const starts = [lastId + 1, ...Object.values(standardBases)];
	const ids = starts.flatMap(start => Array.from({length: searchWidth}, (_, offset) => start + offset));
	for (const id of new Set(ids.filter(each => each > lastId && classOf(each) > 0).sort((a, b) => a - b))) {
		const found = await describeControl(file, id);
		if (found) return found;
	}

	return undefined;
}

const neverAssignedId = standardBases.user - 0x100;
const controlLimit = 4096;

/**
 * Every control and class heading, in order of id. Where the rest cannot be found, the last entry is a broken control
 * with the id 0.
 */
export async function* enumerateControls(file: DeviceFile): AsyncGenerator<Description | BrokenControl> {
	for (let lastId = 0, count = 0; count < controlLimit; count++) {
		const answer = await query(file, lastId + nextFlags);
		if (answer === Errno.EINVAL) return;
		let next = typeof answer === 'number' ? undefined : (answer as Description | BrokenControl);
		if (typeof answer === 'number') {
			const failsEveryQuery = (await describeControl(file, neverAssignedId)) !== undefined;
			next = failsEveryQuery ? undefined : await findFollowing(file, lastId);
			if (!next) yield {id: 0, errno: answer};
		}

		// A driver that ignores the "next" flag gives the same control for ever.
		if (!next || next.id <= lastId) return;
		yield next;
		lastId = next.id & idMask;
	}
}

const menuLimit = 1024n;

/** The items of a menu, which may have holes. Other types have none. */
export async function readMenu(file: DeviceFile, {id, type, min, max}: Description): Promise<Control['menu']> {
	if (type !== ControlType.menu && type !== ControlType.integerMenu) return [];
	const items: Control['menu'] = [];
	for (let index = min < 0n ? 0n : min; index <= max && index < menuLimit; index++) {
		const item = VIDIOC.QUERYMENU.struct.create({id, index: Number(index)});
		const errno = await file.attempt(VIDIOC.QUERYMENU, item);
		if (errno === Errno.EINVAL) continue;
		if (errno) break;
		const {name, value} = item.either;
		items.push({
			index: Number(index),
			...(type === ControlType.menu ? {name, value: index} : {name: String(value), value}),
		});
	}

	return items;
}

import {errorCode, reasonOf} from '../../../../base/errors.js';
import {Errno} from '../../../../native/libc.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {ControlFlag, ControlType, type Control} from '../../../../protocol/controls.js';
import {isGone} from '../failures.js';
import {automaticsOver, isEngaged} from './automatics.js';
import {enumerateControls, readMenu, type BrokenControl, type Description} from './queries.js';
import {classOf, standardGroup, standardName} from './standard-names.js';
import {isCompound, isReadable, readValue} from './values.js';

type Row = Omit<Control, 'group' | 'heldBy'>;

function brokenRow({id, errno}: BrokenControl): Row {
	const reason = reasonOf(new SystemCallError('ioctl', errno));
	return {
		id,
		type: ControlType.integer,
		flags: ControlFlag.readOnly,
		name: id ? standardName(id) : 'Further controls',
		min: 0n,
		max: 0n,
		step: 0n,
		default: 0n,
		menu: [],
		problem: `the device does not ${id ? 'describe it' : 'list them'} (${reason})`,
	};
}

async function describedRow(file: DeviceFile, description: Description): Promise<Row & {hasTimedOut?: boolean}> {
	const {elementSize, elements, dimensions, ...shown} = description;
	const flags = shown.flags | (isCompound(description) ? ControlFlag.readOnly : 0);
	const row = {...shown, flags, menu: await readMenu(file, description), problem: ''};
	try {
		return isReadable(description) ? {...row, value: await readValue(file, description)} : row;
	} catch (error) {
		if (isGone(error)) throw error;
		const problem = `the device does not give its value (${reasonOf(error)})`;
		return {...row, problem, hasTimedOut: errorCode(error) === 'ETIMEDOUT'};
	}
}

function holderOf({id, flags}: Row, rows: Row[]): string {
	if (!(flags & ControlFlag.inactive)) return '';
	const holders = automaticsOver(id).flatMap(automatic =>
		rows.filter(row => row.id === automatic.id && isEngaged(automatic, row.value)),
	);
	return holders[0]?.name ?? '';
}

// The kernel waits 5 s for each answer, so asking a hung camera for all of its controls would take minutes.
const timeoutLimit = 2;

/** Every control of a device with its value. One that fails is a row with a problem, and the rest go on. */
export async function listControls(file: DeviceFile): Promise<Control[]> {
	const groups = new Map<number, string>();
	const rows: Row[] = [];
	let timeoutsInARow = 0;
	for await (const found of enumerateControls(file)) {
		if (timeoutsInARow === timeoutLimit) {
			rows.push(brokenRow({id: 0, errno: Errno.ETIMEDOUT}));
			break;
		}

		if ('errno' in found) {
			rows.push(brokenRow(found));
			timeoutsInARow = found.errno === Errno.ETIMEDOUT ? timeoutsInARow + 1 : 0;
		} else if (found.type === ControlType.class) {
			groups.set(classOf(found.id), found.name.replace(/ Controls$/, ''));
		} else if (!(found.flags & ControlFlag.disabled)) {
			const {hasTimedOut, ...row} = await describedRow(file, found);
			rows.push(row);
			timeoutsInARow = hasTimedOut ? timeoutsInARow + 1 : 0;
		}
	}

	return rows.map(row => ({
		...row,
		group: groups.get(classOf(row.id)) ?? standardGroup(row.id),
		heldBy: holderOf(row, rows),
	}));
}

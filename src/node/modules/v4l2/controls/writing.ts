import {errorCode, reasonOf} from '../../../../base/errors.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {
	ControlFlag,
	ControlType,
	type ControlOutcome,
	type ControlValue,
	type ControlWrite,
} from '../../../../protocol/controls.js';
import {invalid, notFound, refused, RequestError, Status} from '../../../../protocol/status.js';
import {isGone} from '../failures.js';
import {automaticsOver, automaticWith, isEngaged} from './automatics.js';
import {describeControl, type Description} from './queries.js';
import {standardName} from './standard-names.js';
import {isCompound, readValue, writeValue} from './values.js';

async function describe(file: DeviceFile, id: number): Promise<Description> {
	const found = await describeControl(file, id);
	if (found && 'errno' in found) {
		const reason = reasonOf(new SystemCallError('ioctl', found.errno));
		throw refused(`${standardName(id)} cannot be set: the device does not describe it (${reason})`);
	}

	if (found && found.type !== ControlType.class && !(found.flags & ControlFlag.disabled)) return found;
	throw notFound(`the device has no control 0x${id.toString(16).padStart(8, '0')}`);
}

/** The value to send, if the control can take one of its kind. Its range is the driver's to judge. */
function checked(description: Description, value: ControlValue | undefined): ControlValue {
	const {name, type, flags, min, max} = description;
	if (flags & ControlFlag.readOnly || isCompound(description)) throw invalid(`${name} is read-only`);
	if (type === ControlType.button) return 0n;
	if (type === ControlType.string) {
		if (typeof value === 'string' && !value.includes('\0') && Buffer.byteLength(value) <= max) return value;
		throw invalid(`${name} takes text of ${min} to ${max} bytes`);
	}

	if (typeof value !== 'bigint') throw invalid(`${name} takes a number`);
	// The base protocol carries a bitmask as a signed number, so both readings of 32 bits are taken.
	const fitsAsMask = type === ControlType.bitmask && BigInt.asUintN(32, value) === value;
	if (fitsAsMask || BigInt.asIntN(type === ControlType.integer64 ? 64 : 32, value) === value) return value;
	throw invalid(`${name} takes ${min} to ${max}, not ${value}`);
}

async function findHolder(file: DeviceFile, id: number): Promise<string | undefined> {
	for (const automatic of automaticsOver(id)) {
		const holder = await describe(file, automatic.id).catch(() => undefined);
		if (holder && isEngaged(automatic, await readValue(file, holder).catch(() => undefined))) return holder.name;
	}

	return undefined;
}

async function explain(
	file: DeviceFile,
	description: Description,
	value: ControlValue,
	error: unknown,
): Promise<unknown> {
	const {id, name, type, flags, min, max, step} = description;
	const code = errorCode(error);
	if (isGone(error)) return error;
	if (code === 'ERANGE' || code === 'EINVAL') {
		if (type === ControlType.menu || type === ControlType.integerMenu) return invalid(`${name} has no item ${value}`);
		const range = `${min} to ${max}${step > 1n ? ` in steps of ${step}` : ''}`;
		const takes = type === ControlType.string ? `text with a length of ${range}` : range;
		if (type !== ControlType.button) return invalid(`${name} refused ${value}: it takes ${takes}`);
	}

	if (code === 'EBUSY' && flags & ControlFlag.grabbed)
		return refused(`${name} cannot change during capture. Stop it first`);
	// Drivers give EACCES, EIO, EPIPE or EILSEQ for a control that is held.
	const holder = await findHolder(file, id);
	if (holder) return refused(`${name} is held by ${holder}. Turn that off or to manual first`);
	return refused(`${name} cannot be set: ${reasonOf(error)}`);
}

async function writeOne(file: DeviceFile, write: ControlWrite): Promise<ControlOutcome> {
	const {id} = write;
	try {
		const description = await describe(file, id);
		const value = checked(description, write.value);
		const taken = await writeValue(file, description, value).catch(async (error: unknown) => {
			throw await explain(file, description, value, error);
		});
		return {id, status: Status.ok, value: taken, problem: ''};
	} catch (error) {
		if (error instanceof RequestError) return {id, status: error.status, problem: error.message};
		return {id, status: Status.error, problem: isGone(error) ? 'the device was unplugged' : reasonOf(error)};
	}
}

/** Whether a control changes what others accept. Drivers flag the switches that the table does not know. */
async function goesFirst(file: DeviceFile, id: number): Promise<boolean> {
	if (automaticWith(id)) return true;
	const description = await describe(file, id).catch(() => undefined);
	return Boolean(description && description.flags & ControlFlag.update && automaticsOver(id).length === 0);
}

/**
 * Applies each write by itself, switches first. A switch that is to hold another control of the batch is set to manual
 * first and engaged last. Gives the outcomes in the order asked.
 */
export async function writeControls(file: DeviceFile, writes: ControlWrite[]): Promise<ControlOutcome[]> {
	const outcomes: ControlOutcome[] = [];
	const plain: number[] = [];
	const engagedLast: number[] = [];
	for (const [index, write] of writes.entries()) {
		const automatic = automaticWith(write.id);
		if (automatic && isEngaged(automatic, write.value) && writes.some(({id}) => automatic.holds.includes(id))) {
			await writeOne(file, {id: write.id, value: automatic.manual});
			engagedLast.push(index);
		} else if (writes.length === 1 || (await goesFirst(file, write.id))) {
			outcomes[index] = await writeOne(file, write);
		} else {
			plain.push(index);
		}
	}

	for (const index of [...plain, ...engagedLast]) outcomes[index] = await writeOne(file, writes[index]!);
	return outcomes;
}

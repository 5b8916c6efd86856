// Control profiles, in the file format of pyvidctrl and grabthecam.
import {parse, stringify} from 'lossless-json';
import {reasonOf} from '../base/errors.js';
import {undecodable, undecodableAdvice} from '../base/text/decoding.js';
import {toBigInt} from '../base/text/values.js';
import {setsRanges} from '../protocol/control-order.js';
import {controlSlug, ControlType, type Control, type ControlValue, type ControlWrite} from '../protocol/controls.js';
import {isPosition, isSetting, positionOf} from '../protocol/motors.js';
import {isPictureControl} from '../protocol/picture-controls.js';
import {checkControlValue, controlsNamed, writeOrder} from './controls.js';

export const maxProfileBytes = 2 ** 20;

type Entry = {id?: bigint; name?: string; value: unknown};

/** The controls that can be set, in the order in which to write them. */
export const settingsInOrder = (controls: Control[]): Control[] => controls.filter(isSetting).sort(writeOrder);

/** Picture controls count only once one of them is set, so that a profile without them is pyvidctrl's own. */
export function withoutUnusedPictureControls(controls: Control[]): Control[] {
	const isInUse = controls.some(control => isPictureControl(control) && control.value !== control.default);
	return isInUse ? controls : controls.filter(control => !isPictureControl(control));
}

/** The text of a profile, and how many controls it holds. */
export function formatProfile(controls: Control[]): {text: string; count: number} {
	const entries = settingsInOrder(withoutUnusedPictureControls(controls)).flatMap(control => {
		const {id, name, type} = control;
		const value = isPosition(control) ? positionOf(control) : control.value;
		return value === undefined ? [] : [{id, name, type, value}];
	});
	return {text: `${stringify(entries, undefined, 4)}\n`, count: entries.length};
}

/** What a profile would do to a device. */
export type ProfilePlan = {
	writes: ControlWrite[];
	/** The names in it that the device lacks. */
	missing: string[];
	/** Why each position in it that no motor can reach is left out. */
	junk: string[];
};

/** Throws if any of the profile is bad. */
export function planProfile(text: string, controls: Control[]): ProfilePlan {
	const values = new Map<Control, ControlValue>();
	const missing: string[] = [];
	for (const {id, name = '', value} of parseEntries(text)) {
		const control = controls.find(each => BigInt(each.id) === id) ?? controlsNamed(controls, name)[0];
		if (!control) missing.push(name || `id ${id}`);
		if (!control || !isSetting(control)) continue;
		const wanted = toValue(control, value);
		if (wanted === undefined)
			throw new Error(`${controlSlug(control.name)} cannot take ${stringify(value)?.slice(0, 40)}`);
		values.set(control, wanted);
	}

	const changesRanges = [...values].some(([control, wanted]) => setsRanges(control) && wanted !== control.value);
	const junk: string[] = [];
	const writes = settingsInOrder(controls).flatMap(control => {
		const value = values.get(control);
		if (value === undefined) return [];
		const problem = checkControlValue(control, value);
		const named = `${controlSlug(control.name)} ${problem}`;
		if (problem && isPosition(control)) {
			junk.push(named);
			return [];
		}

		// The range that counts is the one after the other writes, and only the device knows it.
		if (!problem || (changesRanges && isNumber(control) && value !== control.value)) return [{id: control.id, value}];
		// A driver can report a value outside its own range, and a profile saved from it must still load.
		if (value === control.value) return [];
		throw new Error(named);
	});
	return {writes, missing, junk};
}

const isNumber = ({type}: Control): boolean => type === ControlType.integer || type === ControlType.integer64;

function parseEntries(text: string): Entry[] {
	if (text.includes(undecodable)) throw new Error(undecodableAdvice);
	let document: unknown;
	try {
		document = parse(text, undefined, number => toBigInt(number.replace(/\.0+$/, '')) ?? Number(number));
	} catch (error) {
		const position = Number(/position (\d+)/.exec(reasonOf(error))?.[1] ?? 0);
		throw new Error(`it is not JSON at line ${text.slice(0, position).split('\n').length}: ${reasonOf(error)}`, {
			cause: error,
		});
	}

	if (typeof document !== 'object' || !document)
		throw new Error('it is not a profile, which is a list of {id, name, type, value}');
	const items: unknown[] = Array.isArray(document)
		? document
		: Object.entries(document).map(([name, value]: [string, unknown]) => ({name, value}));
	return items.flatMap((item, place) => parseEntry(item, place + 1));
}

function parseEntry(item: unknown, number: number): Entry[] {
	const pairs = typeof item === 'object' && item ? Object.entries(item) : [];
	const fields: Record<string, unknown> = Object.fromEntries(pairs.map(([key, value]) => [key.toLowerCase(), value]));
	const {name, type, value} = fields;
	const id = typeof fields.id === 'string' ? toBigInt(fields.id) : fields.id;
	if (value === undefined && 'extraopts' in fields) return [];
	if (typeof id !== 'bigint' && typeof name !== 'string')
		throw new Error(`entry ${number} has neither an id nor a name`);
	if (value === null || type === BigInt(ControlType.class) || type === BigInt(ControlType.button)) return [];
	if (value === undefined) throw new Error(`entry ${number} has no value`);
	return [{id: typeof id === 'bigint' ? id : undefined, name: typeof name === 'string' ? name : undefined, value}];
}

function toValue({type}: Control, value: unknown): ControlValue | undefined {
	if (type === ControlType.string) return typeof value === 'string' ? value : undefined;
	const number =
		typeof value === 'string' ? toBigInt(value.trim()) : typeof value === 'boolean' ? BigInt(value) : value;
	if (typeof number !== 'bigint') return undefined;
	return type === ControlType.bitmask && number < 0 ? BigInt.asUintN(32, number) : number;
}

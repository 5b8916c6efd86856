// Control profiles, in the file format of pyvidctrl and grabthecam.
import {parse, stringify} from 'lossless-json';
import {reasonOf} from '../base/errors.js';
import {undecodable, undecodableAdvice} from '../base/text/decoding.js';
import {toBigInt} from '../base/text/values.js';
import {
	controlSlug,
	ControlType,
	isSetting,
	type Control,
	type ControlValue,
	type ControlWrite,
} from '../protocol/controls.js';
import {checkControlValue, controlsNamed, isAutomatic} from './controls.js';

export const maxProfileBytes = 2 ** 20;

type Entry = {id?: bigint; name?: string; value: unknown};

/** The controls that can be set, with the automatic switches first: those decide whether the others take a value. */
export function settingsInOrder(controls: Control[]): Control[] {
	return controls.filter(isSetting).sort((a, b) => Number(isAutomatic(b)) - Number(isAutomatic(a)));
}

/** The text of a profile, and how many controls it holds. */
export function formatProfile(controls: Control[]): {text: string; count: number} {
	const entries = settingsInOrder(controls).flatMap(({id, name, type, value}) =>
		value === undefined ? [] : [{id, name, type, value}],
	);
	return {text: `${stringify(entries, undefined, 4)}\n`, count: entries.length};
}

/** What a profile would write to a device, and the names in it that the device lacks. Throws if any of it is bad. */
export function planProfile(text: string, controls: Control[]): {writes: ControlWrite[]; missing: string[]} {
	const values = new Map<number, ControlValue>();
	const missing: string[] = [];
	for (const {id, name = '', value} of parseEntries(text)) {
		const control = controls.find(each => BigInt(each.id) === id) ?? controlsNamed(controls, name)[0];
		if (!control) missing.push(name || `id ${id}`);
		if (!control || !isSetting(control)) continue;
		const wanted = toValue(control, value);
		const problem =
			wanted === undefined ? `cannot take ${stringify(value)?.slice(0, 40)}` : checkControlValue(control, wanted);
		// A driver can report a value outside its own range, and a profile saved from it must still load.
		if (wanted === undefined || (problem && wanted !== control.value))
			throw new Error(`${controlSlug(control.name)} ${problem}`);
		if (!problem) values.set(control.id, wanted);
	}

	const writes = settingsInOrder(controls).flatMap(({id}) => (values.has(id) ? [{id, value: values.get(id)}] : []));
	return {writes, missing};
}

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

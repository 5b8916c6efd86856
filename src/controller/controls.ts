import {didYouMean} from '../base/text/nearest.js';
import {toBigInt, toBoolean} from '../base/text/values.js';
import {rangeSettersFirst} from '../protocol/control-order.js';
import {controlSlug, ControlType, type Control, type ControlValue} from '../protocol/controls.js';

// Linux 5.16 renamed these and kept their ids.
const renamed = [
	['white_balance_temperature_auto', 'white_balance_automatic'],
	['exposure_auto', 'auto_exposure'],
	['exposure_absolute', 'exposure_time_absolute'],
	['exposure_auto_priority', 'exposure_dynamic_framerate'],
	['focus_auto', 'focus_automatic_continuous'],
];

export const formatControlId = (id: number): string => `0x${id.toString(16).padStart(8, '0')}`;

/** The controls that go by a name, as v4l2-ctl spells it on any kernel. */
export function controlsNamed(controls: Control[], name: string): Control[] {
	const slug = controlSlug(name);
	const exact = controls.filter(control => controlSlug(control.name) === slug);
	const aliases = renamed.find(pair => pair.includes(slug)) ?? [];
	return exact.length > 0 ? exact : controls.filter(control => aliases.includes(controlSlug(control.name)));
}

/** A control's id, if the word is a number. */
export function toControlId(word: string): number | undefined {
	const id = toBigInt(word);
	if (id !== undefined && (id < 0 || id > 0xffff_ffff))
		throw new Error(`CONTROL must be a name, or an id up to 0xffffffff, not ${word}`);
	return id === undefined ? undefined : Number(id);
}

/** The control that an id or a name stands for. Part of a name is never enough: it could change the wrong one. */
export function findControl(controls: Control[], word: string, deviceName: string): Control {
	const id = toControlId(word);
	const found = id === undefined ? controlsNamed(controls, word) : controls.filter(control => control.id === id);
	if (found.length === 1) return found[0]!;
	if (found.length > 1)
		throw new Error(`"${word}" could be ${found.map(each => formatControlId(each.id)).join(' or ')}. Use the id.`);

	const slugs = controls.map(({name}) => controlSlug(name));
	const partial = slugs.filter(slug => slug.includes(controlSlug(word) || word));
	if (partial.length > 1) throw new Error(`"${word}" could be ${partial.join(' or ')}. Use the whole name.`);
	throw new Error(`${deviceName} has no control "${word}".${didYouMean(word, slugs) || ' enum-controls lists them.'}`);
}

/** Whether a control is a switch that can take another out of the user's hands. */
export function isAutomatic({name, type}: Control): boolean {
	return (
		(type === ControlType.boolean || type === ControlType.menu) && /(^|_)auto(matic|gain)?(_|$)/.test(controlSlug(name))
	);
}

/** A comparison for writes. Automatic switches decide whether others take a value, and range setters which. */
export const writeOrder = (a: Control, b: Control): number =>
	Number(isAutomatic(b)) - Number(isAutomatic(a)) || rangeSettersFirst(a, b);

type MenuItem = Control['menu'][number];

export const isMenu = ({type}: Control): boolean => type === ControlType.menu || type === ControlType.integerMenu;

/** What a menu item is called. An integer menu's items are numbers. */
export const menuLabel = (control: Control, item: MenuItem): string =>
	control.type === ControlType.integerMenu ? String(item.value) : item.name;

/** The value that a number, a menu item's name, on, off, default, min, max or a percentage stands for. */
export function parseControlValue(control: Control, word: string): ControlValue | undefined {
	if (control.type === ControlType.button) return undefined;
	const value = control.type === ControlType.string ? word : toNumber(control, word);
	const problem =
		value === undefined ? `takes ${describeRange(control)}, not "${word}"` : checkControlValue(control, value);
	if (problem) throw new Error(`${controlSlug(control.name)} ${problem}`);
	return value;
}

/** Why a control cannot take a value, to follow its name. Nothing if it can. */
export function checkControlValue(control: Control, value: ControlValue): string | undefined {
	const {type, min, max, menu} = control;
	let fits = typeof value === 'bigint' && value >= min && value <= max;
	if (type === ControlType.string)
		fits = typeof value === 'string' && Buffer.byteLength(value) >= min && Buffer.byteLength(value) <= max;
	else if (type === ControlType.bitmask) fits = typeof value === 'bigint' && value >= 0 && (value & ~max) === 0n;
	else if (isMenu(control) && menu.length > 0) fits = menu.some(({index}) => BigInt(index) === value);
	return fits ? undefined : `takes ${describeRange(control)}, not ${typeof value === 'string' ? `"${value}"` : value}`;
}

/** The value a fraction of the way through a control's range, on one of its steps. */
function valueAtFraction(control: Control, fraction: number): bigint {
	const {min, max, menu} = control;
	if (isMenu(control) && menu.length > 0) return BigInt(menu[Math.round(fraction * (menu.length - 1))]!.index);
	const step = control.step > 0 ? control.step : 1n;
	const scale = 1_000_000n;
	return min + ((((max - min) / step) * BigInt(Math.round(fraction * Number(scale))) + scale / 2n) / scale) * step;
}

function toNumber(control: Control, word: string): bigint | undefined {
	// For a control that counts in percent, 50% is 50 and not the middle of its range.
	const number = toBigInt(control.name.endsWith('%') ? word.replace(/%$/, '') : word);
	if (number !== undefined) return numberAsValue(control, number);
	const keyword = word.toLowerCase();
	const named = isMenu(control) ? menuItemsNamed(control, word) : {exact: [], partial: []};
	if (named.exact.length === 1) return BigInt(named.exact[0]!.index);
	if (keyword === 'default') return control.default;
	if (keyword === 'min' || keyword === 'max')
		return isMenu(control) ? valueAtFraction(control, Number(keyword === 'max')) : control[keyword];
	if (/^\d+(\.\d+)?%$/.test(word) && Number.parseFloat(word) <= 100)
		return valueAtFraction(control, Number.parseFloat(word) / 100);
	const switched = toBoolean(word);
	if (switched !== undefined && control.min === 0n && control.max === 1n) return BigInt(switched);
	if (named.partial.length > 1) {
		throw new Error(
			`"${word}" could be ${named.partial.map(({name}) => `"${name}"`).join(' or ')}. Use the whole name.`,
		);
	}

	return named.partial[0] && BigInt(named.partial[0].index);
}

function numberAsValue(control: Control, number: bigint): bigint {
	// controller_cli gives a bitmask as a signed number.
	if (control.type === ControlType.bitmask && number < 0 && number >= -(2 ** 31)) return BigInt.asUintN(32, number);
	// A menu's number is an index. Only one that no item has may be an integer menu's own value.
	if (control.type !== ControlType.integerMenu || control.menu.some(({index}) => BigInt(index) === number))
		return number;
	const item = control.menu.find(({value}) => value === number);
	return item ? BigInt(item.index) : number;
}

function menuItemsNamed({menu}: Control, word: string): {exact: MenuItem[]; partial: MenuItem[]} {
	const squeeze = (text: string): string => controlSlug(text).replaceAll('_', '');
	const wanted = squeeze(word);
	if (!wanted) return {exact: [], partial: []};
	const exact = menu.filter(({name}) => squeeze(name) === wanted);
	const literal = exact.filter(({name}) => name.toLowerCase() === word.toLowerCase());
	return {
		exact: literal.length > 0 ? literal : exact,
		partial: menu.filter(({name}) => squeeze(name).startsWith(wanted)),
	};
}

function describeRange(control: Control): string {
	const {type, min, max, menu} = control;
	if (type === ControlType.string) return `text of ${min} to ${max} bytes`;
	if (type === ControlType.boolean) return 'on or off';
	if (type === ControlType.bitmask) return `bits within 0x${max.toString(16)}`;
	if (isMenu(control) && menu.length > 0)
		return `one of ${menu.map(item => `${item.index} (${menuLabel(control, item)})`).join(', ')}`;
	return `a number from ${min} to ${max}, default, min, max or a percentage`;
}

import {didYouMean} from '../base/text/nearest.js';
import {toBigInt} from '../base/text/values.js';
import {controlSlug, ControlType, type Control} from '../protocol/controls.js';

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

import {
	ControlFlag,
	isSetting,
	type Control,
	type ControlValue,
	type ControlWrite,
} from '../../../../protocol/controls.js';

const notStored = ControlFlag.inactive | ControlFlag.executeOnWrite | ControlFlag.volatile;

/**
 * The writes that give a camera its settings back after it has reset itself. The driver still reports most of them,
 * whoever set them. The few that it asks the camera for have fallen to their defaults, and only `written` knows those.
 */
export function settingsToRestore(controls: Control[], written: ReadonlyMap<number, ControlValue>): ControlWrite[] {
	return controls.flatMap(control => {
		const {id, flags, value: reported} = control;
		const value = reported === undefined || reported === control.default ? written.get(id) : reported;
		return value === undefined || !isSetting(control) || flags & notStored ? [] : [{id, value}];
	});
}

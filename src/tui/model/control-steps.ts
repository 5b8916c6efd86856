import {isMenu, menuLabel} from '../../controller/controls.js';
import {stepFrom, stepOf} from '../../controller/relative-value.js';
import {ControlFlag, ControlType, type Control, type ControlValue} from '../../protocol/controls.js';
import {isMotorCommand, isPosition, isInRange, isSetting} from '../../protocol/motors.js';
import {clamp} from '../terminal/area.js';

/** A move along a control's range: so many steps, or so many percent but at least a step. */
export type Move = {steps: number} | {percent: number};

/** Whether a control is a number on a scale. */
export const isSlider = ({type}: Control): boolean => type === ControlType.integer || type === ControlType.integer64;

/** Whether a control has a default that it can be set to. */
export const hasDefault = (control: Control): boolean => isSetting(control) && control.type !== ControlType.string;

/** Whether a control differs from its default. */
export const isChanged = (control: Control): boolean =>
	hasDefault(control) && control.value !== undefined && control.value !== control.default;

/** Why a control cannot be changed now. Empty if it can. */
export function obstacleOf({flags, heldBy}: Control): string {
	if (flags & ControlFlag.readOnly) return 'read-only';
	if (flags & ControlFlag.grabbed) return 'fixed while streaming';
	if (flags & ControlFlag.disabled) return 'disabled';
	if (flags & ControlFlag.inactive) return heldBy ? `held by ${heldBy}` : 'inactive';
	return '';
}

/** A value as `set-control` takes it and people read it. */
export function valueText(control: Control, value: ControlValue | undefined): string {
	if (typeof value !== 'bigint') return value ?? '';
	if (control.type === ControlType.boolean) return value ? 'on' : 'off';
	if (control.type === ControlType.bitmask) return `0x${value.toString(16)}`;
	const item = isMenu(control) ? control.menu.find(({index}) => BigInt(index) === value) : undefined;
	return item ? menuLabel(control, item) : String(value);
}

/** Where a move starts. A relative control starts from rest, and a junk position from home, not from the end stop. */
function startOf(control: Control): ControlValue {
	const {value = control.default} = control;
	if (isMotorCommand(control)) return 0n;
	return isPosition(control) && !isInRange(control, value) ? control.default : value;
}

/** The step that lies nearest to a fraction of a slider's range. */
export function valueAt(control: Control, fraction: number): bigint {
	const {min, max} = control;
	const size = stepOf(control);
	const millionths = BigInt(Math.round(clamp(fraction, 0, 1) * 1e6));
	return min + ((((max - min) / size) * millionths + 500_000n) / 1_000_000n) * size;
}

/** The value that a move leads to. A menu moves by items, and text, bits and buttons do not move. */
export function moved(control: Control, move: Move): bigint | undefined {
	const {type, min, max, menu} = control;
	const value = startOf(control);
	if (typeof value !== 'bigint' || type === ControlType.button || type === ControlType.bitmask) return undefined;
	if ('steps' in move) return stepFrom(control, value, BigInt(move.steps)).value;
	const percent = Math.abs(move.percent);
	const count =
		isMenu(control) && menu.length > 0
			? BigInt(Math.ceil((percent * menu.length) / 100))
			: (((max - min) / stepOf(control)) * BigInt(percent) + 50n) / 100n || 1n;
	return stepFrom(control, value, BigInt(Math.sign(move.percent)) * count).value;
}

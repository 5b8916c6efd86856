import {isMenu, menuLabel} from '../../controller/controls.js';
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
export function valueAt({min, max, step}: Control, fraction: number): bigint {
	const size = step > 0 ? step : 1n;
	const millionths = BigInt(Math.round(clamp(fraction, 0, 1) * 1e6));
	return min + ((((max - min) / size) * millionths + 500_000n) / 1_000_000n) * size;
}

/** The value that a move leads to. A menu moves by items, and text, bits and buttons do not move. */
export function moved(control: Control, move: Move): bigint | undefined {
	const {type, min, max, menu} = control;
	const value = startOf(control);
	const amount = 'steps' in move ? move.steps : move.percent;
	if (typeof value !== 'bigint' || type === ControlType.button || type === ControlType.bitmask) return undefined;
	if (isMenu(control) && menu.length > 0) {
		const count = 'steps' in move ? amount : Math.sign(amount) * Math.ceil((Math.abs(amount) * menu.length) / 100);
		// From a value that is no item, the nearest item in that direction is the first step.
		const place =
			count > 0 ? menu.findLastIndex(({index}) => index <= value) : menu.filter(({index}) => index < value).length;
		return BigInt(menu[clamp(place + count, 0, menu.length - 1)]!.index);
	}

	const step = control.step > 0 ? control.step : 1n;
	const last = (max - min) / step;
	const share = (last * BigInt(Math.abs(amount)) + 50n) / 100n || 1n;
	const from = (value - min + (amount < 0 ? step - 1n : 0n)) / step;
	const place = from + ('steps' in move ? BigInt(amount) : BigInt(Math.sign(amount)) * share);
	return min + (place < 0 ? 0n : place > last ? last : place) * step;
}

// Steps along a control's range, for the VALUEs `+=N` and `-=N` and for the console's keys.
import {toBigInt} from '../base/text/values.js';
import {controlSlug, ControlType, type Control} from '../protocol/controls.js';
import {isMotorCommand, positionOf} from '../protocol/motors.js';
import {isMenu} from './controls.js';

/** `limit` is the end of the range that cut the change short. */
export type RelativeValue = {value: bigint; limit?: 'minimum' | 'maximum'};

function within(wanted: bigint, min: bigint, max: bigint): RelativeValue {
	if (wanted < min) return {value: min, limit: 'minimum'};
	return wanted > max ? {value: max, limit: 'maximum'} : {value: wanted};
}

/** The size of a step. A driver may report 0. */
export const stepOf = ({step}: Control): bigint => (step > 0 ? step : 1n);

/** Where so many steps or menu items lead. From an invalid value, the first step is to the next valid value. */
export function stepFrom(control: Control, from: bigint, count: bigint): RelativeValue {
	const {min, max, menu} = control;
	if (isMenu(control) && menu.length > 0) {
		const place =
			count > 0 ? menu.findLastIndex(({index}) => index <= from) : menu.filter(({index}) => index < from).length;
		const {value, limit} = within(BigInt(place) + count, 0n, BigInt(menu.length - 1));
		return {value: BigInt(menu[Number(value)]!.index), limit};
	}

	const step = stepOf(control);
	const place = (from - min + (count < 0 ? step - 1n : 0n)) / step;
	return within(min + (place + count) * step, min, max - ((max - min) % step));
}

/** Where `+=N` or `-=N` leads. Nothing for any other word, and for a text or a button, which take every word. */
export function relativeValue(control: Control, word: string): RelativeValue | undefined {
	const {type} = control;
	const [, sign, digits] = /^([+-])=(.*)$/s.exec(word) ?? [];
	if (!sign || type === ControlType.string || type === ControlType.button) return undefined;
	const name = controlSlug(control.name);
	const amount = toBigInt(digits!);
	if (amount === undefined || amount < 0)
		throw new Error(`${sign}= takes a whole number with no sign, as in ${sign}=10, not "${digits}"`);
	if (type === ControlType.bitmask || isMotorCommand(control))
		throw new Error(`${name} is not a level or a position, so ${sign}= does not apply. Give the value itself.`);
	const current = positionOf(control);
	if (current === undefined)
		throw new Error(`${name} gives no current value that ${sign}= could start from. Set the value itself first.`);

	// A driver would round less than a step back to where it was. In a menu, N counts items.
	const step = isMenu(control) ? 1n : stepOf(control);
	return stepFrom(control, current, ((amount + step - 1n) / step) * (sign === '-' ? -1n : 1n));
}

// The VALUEs `+=N` and `-=N`.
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

/** Where `+=N` or `-=N` leads. Nothing for any other word, and for a text or a button, which take every word. */
export function relativeValue(control: Control, word: string): RelativeValue | undefined {
	const {type, min, max, menu} = control;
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

	const direction = sign === '-' ? -1n : 1n;
	if (isMenu(control) && menu.length > 0) {
		// A menu's indexes may have gaps, so N counts items.
		const place = menu.findLastIndex(({index}) => index <= current);
		const {value, limit} = within(BigInt(place) + direction * amount, 0n, BigInt(menu.length - 1));
		return {value: BigInt(menu[Number(value)]!.index), limit};
	}

	// A driver would round less than a step back to where it was.
	const step = control.step > 0 ? control.step : 1n;
	return within(current + direction * ((amount + step - 1n) / step) * step, min, max);
}

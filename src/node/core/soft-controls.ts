import {ControlType, type Control, type ControlOutcome, type ControlWrite} from '../../protocol/controls.js';
import {Status} from '../../protocol/status.js';

/** A control that lives in software: a range, a switch or a menu. */
export type SoftControl = {id: number; name: string; group: string; default: number} & (
	{min: number; max: number; step?: number} | {isSwitch: true} | {menu: readonly string[]}
);

/** The controls of a device that has no driver, such as the test signal or a window. */
export class SoftControls<Key extends string> {
	readonly values: Record<Key, number>;
	readonly #entries: Array<[Key, SoftControl]>;

	constructor(
		declarations: Record<Key, SoftControl>,
		private readonly onChange: (changes: ControlWrite[]) => void,
	) {
		this.#entries = Object.entries(declarations) as Array<[Key, SoftControl]>;
		this.values = Object.fromEntries(this.#entries.map(([key, each]) => [key, each.default])) as Record<Key, number>;
	}

	list(): Control[] {
		return this.#entries.map(([key, declaration]) => describe(declaration, this.values[key]));
	}

	/** Like V4L2, it clamps a number into its range and rounds it to a step, and refuses a menu item that does not exist. */
	set(writes: ControlWrite[]): ControlOutcome[] {
		const outcomes = writes.map(({id, value}): ControlOutcome => {
			const [key, declaration] = this.#entries.find(([, each]) => each.id === id) ?? [];
			if (!key || !declaration) return {id, status: Status.notFound, problem: `no control has id 0x${id.toString(16)}`};
			const {name, min, max, step, type} = describe(declaration, 0);
			if (typeof value !== 'bigint' || (type === ControlType.menu && (value < min || value > max))) {
				return {id, status: Status.invalidParams, problem: `${name} takes a number from ${min} to ${max}`};
			}

			const clamped = value < min ? min : value > max ? max : value;
			const taken = min + ((clamped - min + step / 2n) / step) * step;
			this.values[key] = Number(taken);
			return {id, status: Status.ok, value: taken, problem: ''};
		});
		this.onChange(outcomes.filter(({status}) => status === Status.ok));
		return outcomes;
	}
}

function describe(declaration: SoftControl, value: number): Control {
	const {id, name, group} = declaration;
	const items = 'menu' in declaration ? declaration.menu : [];
	const {min, max, step = 1} = 'min' in declaration ? declaration : {min: 0, max: Math.max(1, items.length - 1)};
	const plainType = 'min' in declaration ? ControlType.integer : ControlType.boolean;
	return {
		id,
		type: items.length > 0 ? ControlType.menu : plainType,
		flags: 0,
		name,
		group,
		min: BigInt(min),
		max: BigInt(max),
		step: BigInt(step),
		default: BigInt(declaration.default),
		value: BigInt(value),
		menu: items.map((item, index) => ({index, name: item, value: 0n})),
		heldBy: '',
		problem: '',
	};
}

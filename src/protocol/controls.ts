import {WireError} from './bytes.js';
import {entry, i64, list, name8, str16, text16, trailing, u16, u32, u8, type Field, type ValueOf} from './fields.js';

/** V4L2's control types. */
export const ControlType = {
	integer: 1,
	boolean: 2,
	menu: 3,
	button: 4,
	integer64: 5,
	class: 6,
	string: 7,
	bitmask: 8,
	integerMenu: 9,
} as const;

/** V4L2's control flags. */
export const ControlFlag = {
	disabled: 0x1,
	grabbed: 0x2,
	readOnly: 0x4,
	update: 0x8,
	inactive: 0x10,
	slider: 0x20,
	writeOnly: 0x40,
	volatile: 0x80,
	hasPayload: 0x100,
	executeOnWrite: 0x200,
	modifyLayout: 0x400,
} as const;

/** A number, or text for a string control and for the summary of an array. A menu's value is its item's index. */
export type ControlValue = bigint | string;

/** A tag, then nothing (0), an i64 (1) or a str16 (2). */
const controlValue: Field<ControlValue | undefined> = {
	notation: 'value',
	read(reader) {
		const tag = u8.read(reader);
		if (tag > 2) throw new WireError(`unknown kind of control value ${tag}`);
		if (tag === 0) return undefined;
		return tag === 1 ? i64.read(reader) : str16.read(reader);
	},
	write(writer, value) {
		u8.write(writer, value === undefined ? 0 : typeof value === 'bigint' ? 1 : 2);
		if (typeof value === 'bigint') i64.write(writer, value);
		else if (value !== undefined) str16.write(writer, value);
	},
};

export const control = entry({
	id: u32,
	type: u16,
	flags: u32,
	name: name8,
	/** The name of its class, such as `User` or `Camera`. */
	group: name8,
	min: i64,
	max: i64,
	step: i64,
	default: i64,
	/** Absent for a button, and for a control that cannot be read. */
	value: controlValue,
	menu: list(u16, entry({index: u32, name: name8, value: i64})),
	/** The name of the automatic control that makes it inactive, if known. */
	heldBy: name8,
	/** Why it cannot be read. */
	problem: text16,
	/** The position that a motor was sent to through this node, while it is there or on its way. */
	target: trailing(i64),
});
export type Control = ValueOf<typeof control>;

/** One control to set. A button needs no value. */
export const controlWrite = entry({id: u32, value: controlValue});
export type ControlWrite = ValueOf<typeof controlWrite>;

/** How one write went: the value that the device took, or a status and a reason. */
export const controlOutcome = entry({id: u32, status: u16, value: controlValue, problem: text16});
export type ControlOutcome = ValueOf<typeof controlOutcome>;

/** The name that v4l2-ctl gives a control. */
export function controlSlug(name: string): string {
	return name
		.toLowerCase()
		.replaceAll(/[^a-z\d]+/g, '_')
		.replaceAll(/^_|_$/g, '');
}

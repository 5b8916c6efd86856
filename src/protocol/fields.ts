import {ByteReader, ByteWriter, WireError} from './bytes.js';

/** A layout, declared once for both directions. */
export type Field<T> = {
	/** How the reference writes it. */
	notation: string;
	read(reader: ByteReader): T;
	write(writer: ByteWriter, value: T): void;
};

/** The type of value that a field holds. */
export type ValueOf<F> = F extends {read(reader: ByteReader): infer T} ? T : never;

/** Named fields, in wire order. */
export type Shape = Record<string, Field<unknown>>;
type OptionalKeys<S> = {[K in keyof S]: undefined extends ValueOf<S[K]> ? K : never}[keyof S];
type Flat<T> = {[K in keyof T]: T[K]};

/** The object that a set of named fields holds. */
export type ValuesOf<S> = Flat<
	{[K in Exclude<keyof S, OptionalKeys<S>>]: ValueOf<S[K]>} & {[K in OptionalKeys<S>]?: ValueOf<S[K]>}
>;

/** The bytes of a value. */
export function encode<T>(field: Field<T>, value: T): Buffer {
	const writer = new ByteWriter();
	field.write(writer, value);
	return writer.finish();
}

/** The value in some bytes. Bytes after the last known field are ignored. */
export function decode<T>(field: Field<T>, bytes: Buffer): T {
	return field.read(new ByteReader(bytes));
}

function integer(size: number, signed: boolean): Field<number> {
	const min = signed ? -(2 ** (size * 8 - 1)) : 0;
	const max = min + 2 ** (size * 8) - 1;
	return {
		notation: `${signed ? 'i' : 'u'}${size * 8}`,
		read: reader => (signed ? reader.take(size).readIntLE(0, size) : reader.take(size).readUIntLE(0, size)),
		write(writer, value) {
			if (!Number.isInteger(value) || value < min || value > max) {
				throw new WireError(`${value} is not a whole number from ${min} to ${max}`);
			}

			if (signed) writer.reserve(size).writeIntLE(value, 0, size);
			else writer.reserve(size).writeUIntLE(value, 0, size);
		},
	};
}

export const u8 = integer(1, false);
export const u16 = integer(2, false);
export const u32 = integer(4, false);
export const i16 = integer(2, true);
export const i32 = integer(4, true);

export const i64: Field<bigint> = {
	notation: 'i64',
	read: reader => reader.take(8).readBigInt64LE(),
	write(writer, value) {
		if (BigInt.asIntN(64, value) !== value) throw new WireError(`${value} does not fit 64 bits`);
		writer.reserve(8).writeBigInt64LE(value);
	},
};

/** A double, for rates and for counts that outgrow 32 bits. */
export const f64: Field<number> = {
	notation: 'f64',
	read: reader => reader.take(8).readDoubleLE(),
	write: (writer, value) => void writer.reserve(8).writeDoubleLE(value),
};

export const bool: Field<boolean> = {
	notation: 'bool',
	read: reader => u8.read(reader) !== 0,
	write: (writer, value) => u8.write(writer, Number(value)),
};

function string(count: Field<number>, limit: number, whenLong: 'shorten' | 'refuse'): Field<string> {
	return {
		notation: count.notation.replace('u', 'str'),
		read: reader => reader.take(count.read(reader)).toString(),
		write(writer, value) {
			if (typeof value !== 'string') throw new WireError('a text field holds no text');
			const bytes = Buffer.from(value);
			if (bytes.length > limit && whenLong === 'refuse') {
				throw new WireError(`"${value.slice(0, 40)}..." is ${bytes.length} bytes long, and the limit is ${limit}`);
			}

			let end = Math.min(bytes.length, limit);
			while (end < bytes.length && (bytes[end]! & 0xc0) === 0x80) end--;
			count.write(writer, end);
			writer.append(bytes.subarray(0, end));
		},
	};
}

/** A str8 for people to read, shortened at a character boundary. */
export const name8 = string(u8, 0xff, 'shorten');
/** A str8 that must arrive whole: a path, a host or an id. */
export const str8 = string(u8, 0xff, 'refuse');
/** A longer text for people to read, with a u16 count. */
export const text16 = string(u16, 4096, 'shorten');
/** A longer string that must arrive whole, with a u16 count. */
export const str16 = string(u16, 0xffff, 'refuse');

/** One word of a set, as a str8. A later version may send others, so readers need a fallback. */
export const word = <T extends string>(): Field<T> => str8 as Field<T>;

/** Everything up to the end of the message. */
export const rest: Field<Buffer> = {
	notation: 'rest',
	read: reader => reader.take(reader.remaining),
	write: (writer, value) => writer.append(value),
};

/** Like `rest`, for bytes that outlast the message's own memory. */
export const keptRest: Field<Buffer> = {...rest, read: reader => Buffer.from(rest.read(reader))};

/** Fields in order. */
export function struct<S extends Shape>(shape: S): Field<ValuesOf<S>> {
	const fields = Object.entries(shape);
	return {
		notation: `(${fields.map(([key, {notation}]) => `${key}: ${notation}`).join(', ')})`,
		read(reader) {
			const values: Record<string, unknown> = {};
			for (const [key, field] of fields) {
				const value = field.read(reader);
				if (value !== undefined) values[key] = value;
			}

			return values as ValuesOf<S>;
		},
		write(writer, value) {
			if (typeof value !== 'object' || !value) throw new WireError('a group of fields is missing');
			for (const [key, field] of fields) field.write(writer, (value as Record<string, unknown>)[key]);
		},
	};
}

/** A struct behind a u32 length, so that a later version can append fields to it. */
export function entry<S extends Shape>(shape: S): Field<ValuesOf<S>> {
	const body = struct(shape);
	return {
		notation: `entry${body.notation}`,
		read: reader => decode(body, reader.take(u32.read(reader))),
		write(writer, value) {
			const bytes = encode(body, value);
			u32.write(writer, bytes.length);
			writer.append(bytes);
		},
	};
}

/** A count, then that many items. */
export function list<T>(count: Field<number>, item: Field<T>): Field<T[]> {
	return {
		notation: `${count.notation} × ${item.notation}`,
		read(reader) {
			const items: T[] = [];
			for (let left = count.read(reader); left > 0; left--) items.push(item.read(reader));
			return items;
		},
		write(writer, items) {
			if (!Array.isArray(items)) throw new WireError('a list field holds no list');
			count.write(writer, items.length);
			for (const value of items) item.write(writer, value);
		},
	};
}

/** A field at the end of a message that other writers leave out. Bytes too few to be the field are ignored. */
export function trailing<T>(field: Field<T>): Field<T | undefined> {
	return {
		notation: `trailing ${field.notation}`,
		read(reader) {
			if (reader.remaining === 0) return undefined;
			try {
				return field.read(reader);
			} catch {
				reader.take(reader.remaining);
				return undefined;
			}
		},
		write(writer, value) {
			if (value !== undefined) field.write(writer, value);
		},
	};
}

/** A trailing str8 that further fields may follow, so it is written empty where it is absent. */
export const trailingName: Field<string | undefined> = {
	notation: 'trailing str8',
	read: reader => trailing(name8).read(reader) || undefined,
	write: (writer, value = '') => name8.write(writer, value),
};

/** A presence byte, then the field if it is 1. */
export function maybe<T>(field: Field<T>): Field<T | undefined> {
	return {
		notation: `maybe ${field.notation}`,
		read: reader => (bool.read(reader) ? field.read(reader) : undefined),
		write(writer, value) {
			bool.write(writer, value !== undefined);
			if (value !== undefined) field.write(writer, value);
		},
	};
}

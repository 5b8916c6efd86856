/** What a struct's layout depends on: the bytes in a pointer and in `time_t`. */
export type Abi = {wordSize: 4 | 8; timeSize: 4 | 8};

/** x86-64 and arm64, and 32-bit ARM with either size of `time_t`. */
export const abis = {
	wide: {wordSize: 8, timeSize: 8},
	narrow: {wordSize: 4, timeSize: 8},
	narrowWithOldTime: {wordSize: 4, timeSize: 4},
} as const satisfies Record<string, Abi>;

/** This machine's ABIs. On 32-bit ARM, old kernels and LD_PRELOAD layers know only one of the two. */
export const nativeAbis: readonly [Abi, ...Abi[]] =
	process.arch === 'arm' ? [abis.narrow, abis.narrowWithOldTime] : [abis.wide];

/** A C type on one ABI, little-endian. A struct or array is read as a live view, and written through that view. */
export type Layout<T> = {
	size: number;
	alignment: number;
	read(bytes: Buffer, offset: number): T;
	write?(bytes: Buffer, offset: number, value: T): void;
};

/** A C type. */
export type CType<T> = {on(abi: Abi): Layout<T>};

function scalar<T>(size: number, access: Pick<Layout<T>, 'read' | 'write'>): CType<T> {
	const layout = {size, alignment: size, ...access};
	return {on: () => layout};
}

export const u8 = scalar<number>(1, {
	read: (bytes, offset) => bytes.readUInt8(offset),
	write: (bytes, offset, value) => bytes.writeUInt8(value, offset),
});
export const u16 = scalar<number>(2, {
	read: (bytes, offset) => bytes.readUInt16LE(offset),
	write: (bytes, offset, value) => bytes.writeUInt16LE(value, offset),
});
export const u32 = scalar<number>(4, {
	read: (bytes, offset) => bytes.readUInt32LE(offset),
	write: (bytes, offset, value) => bytes.writeUInt32LE(value, offset),
});
export const i32 = scalar<number>(4, {
	read: (bytes, offset) => bytes.readInt32LE(offset),
	write: (bytes, offset, value) => bytes.writeInt32LE(value, offset),
});
export const i64 = scalar<bigint>(8, {
	read: (bytes, offset) => bytes.readBigInt64LE(offset),
	write: (bytes, offset, value) => bytes.writeBigInt64LE(value, offset),
});
export const u64 = scalar<bigint>(8, {
	read: (bytes, offset) => bytes.readBigUInt64LE(offset),
	write: (bytes, offset, value) => bytes.writeBigUInt64LE(value, offset),
});

const narrowPointer = scalar<bigint>(4, {
	read: (bytes, offset) => BigInt(bytes.readUInt32LE(offset)),
	write: (bytes, offset, value) => bytes.writeUInt32LE(Number(value), offset),
});

/** A pointer, as the address that `addressOf` gives. */
export const pointer: CType<bigint> = {on: abi => (abi.wordSize === 8 ? u64 : narrowPointer).on(abi)};

/** `time_t`, for its room in a struct. */
export const time: CType<unknown> = {on: abi => (abi.timeSize === 8 ? i64 : i32).on(abi)};

/** Text in a fixed field, up to its first NUL. */
export function text(length: number): CType<string> {
	return {
		on: () => ({
			size: length,
			alignment: 1,
			read: (bytes, offset) => readText(bytes.subarray(offset, offset + length)),
		}),
	};
}

/** The text of a C string, which a driver may have left unterminated. */
export function readText(bytes: Buffer): string {
	const end = bytes.indexOf(0);
	return bytes.toString('utf8', 0, end === -1 ? bytes.length : end);
}

/** A fixed number of items. */
export function array<T>(item: CType<T>, length: number): CType<T[]> {
	return {
		on(abi) {
			const layout = item.on(abi);
			return {
				size: layout.size * length,
				alignment: layout.alignment,
				read: (bytes, offset) => Array.from({length}, (_, index) => layout.read(bytes, offset + index * layout.size)),
			};
		},
	};
}

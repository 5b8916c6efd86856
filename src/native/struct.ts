import {array, nativeAbis, type Abi, type CType, type Layout} from './struct-types.js';

type Members = Record<string, CType<unknown>>;
type Fields<M> = {[Name in keyof M]: M[Name] extends CType<infer T> ? T : never};

/** A struct in memory. Its members read and write `bytes` in place, so a call needs no marshalling. */
export type View<T> = T & {readonly bytes: Buffer; readonly abi: Abi};

/** The view that a struct's declaration makes. */
export type ViewOf<S> = S extends Struct<infer T> ? View<T> : never;

/** Where a member lies in its struct. */
export type Placement = {name: string; type: CType<unknown>; offset: number};

type StructLayout<T> = Layout<View<T>> & {placements: Placement[]};

const alignUp = (offset: number, alignment: number): number => Math.ceil(offset / alignment) * alignment;

/** Zeroed bytes that a pointer may name. Other small Buffers live on V8's heap, and move. */
export const fixedBytes = (size: number): Buffer => Buffer.from(new ArrayBuffer(size));

/** A struct or union, declared once and laid out for any ABI on first use. */
export class Struct<T> implements CType<View<T>> {
	readonly #layouts = new Map<Abi, StructLayout<T>>();

	constructor(
		private readonly members: Members,
		private readonly style: 'struct' | 'packed' | 'union',
	) {}

	on(abi: Abi): StructLayout<T> {
		const layout = this.#layouts.get(abi) ?? this.#layOut(abi);
		this.#layouts.set(abi, layout);
		return layout;
	}

	/** Where a member lies, in bytes. */
	offsetOf(member: keyof T, abi: Abi): number {
		return this.on(abi).placements.find(({name}) => name === member)!.offset;
	}

	/** A new one, zero but for the members given. */
	create(initial: Partial<T> = {}, abi: Abi = nativeAbis[0]): View<T> {
		const layout = this.on(abi);
		return Object.assign(layout.read(fixedBytes(layout.size), 0), initial);
	}

	/** Several in a row, for the kernel to fill through a pointer. */
	createArray(length: number): {bytes: Buffer; items: Array<View<T>>} {
		const layout = array(this, length).on(nativeAbis[0]);
		const bytes = fixedBytes(layout.size);
		return {bytes, items: layout.read(bytes, 0)};
	}

	#layOut(abi: Abi): StructLayout<T> {
		class StructView {
			readonly abi = abi;
			constructor(readonly bytes: Buffer) {}
		}

		const placements: Placement[] = [];
		let end = 0;
		let alignment = 1;
		for (const [name, type] of Object.entries(this.members)) {
			const member = type.on(abi);
			const memberAlignment = this.style === 'packed' ? 1 : member.alignment;
			const offset = this.style === 'union' ? 0 : alignUp(end, memberAlignment);
			end = Math.max(end, offset + member.size);
			alignment = Math.max(alignment, memberAlignment);
			placements.push({name, type, offset});
			Object.defineProperty(StructView.prototype, name, {
				get(this: StructView) {
					return member.read(this.bytes, offset);
				},
				set(this: StructView, value: unknown) {
					if (!member.write) throw new TypeError(`${name} cannot be assigned as a whole`);
					member.write(this.bytes, offset, value);
				},
			});
		}

		const size = alignUp(end, alignment);
		const read = (bytes: Buffer, offset: number): View<T> =>
			new StructView(bytes.subarray(offset, offset + size)) as View<T>;
		return {size, alignment, placements, read};
	}
}

/** A C struct. Members have C's names; an anonymous union is named `either`. */
export const struct = <M extends Members>(members: M): Struct<Fields<M>> => new Struct(members, 'struct');

/** A struct with no padding. */
export const packed = <M extends Members>(members: M): Struct<Fields<M>> => new Struct(members, 'packed');

/** A C union. It needs only the members that are used, and those that set its size and alignment. */
export const union = <M extends Members>(members: M): Struct<Fields<M>> => new Struct(members, 'union');

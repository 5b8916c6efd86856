// A frame's data crosses a link as a block, which both ends keep for a while. A second message with the same data only
// names the block. So a stream crosses once, for whichever windows, recordings and nodes it is.

const keptBytes = 16 * 2 ** 20;
/** Longer than a GOP, which a viewer who comes late is sent again. */
const keptMs = 10_000;
/** What a block or a chunk costs beyond its data. */
const overheadBytes = 128;

export type Block = {id: number; data: Buffer; sentBytes: number; users: number; usedAt: number};

/** Frames of sound often have one length, and hundreds of them are kept. */
const keyOf = (data: Buffer): number => data.length ^ data.readInt32LE(data.length >> 1);

/** The blocks that the other end has, or is getting. */
export class SentBlocks {
	/** In the order in which they were last used. */
	readonly #all = new Set<Block>();
	/** Raw frames may differ in a few bytes anywhere. So a key narrows the search, and only a comparison tells. */
	readonly #byKey = new Map<number, Set<Block>>();
	#bytes = 0;
	#lastId = 0;

	constructor(private readonly forget: (id: number) => void) {}

	/** The block with this data, which is kept until `release`. Nothing while there is no room for another. */
	take(data: Buffer, now: number): Block | undefined {
		const known = [...(this.#byKey.get(keyOf(data)) ?? [])].findLast(each => each.data.equals(data));
		const block = known ?? this.#add(data, now);
		if (!block) return undefined;
		block.users++;
		block.usedAt = now;
		this.#all.delete(block);
		this.#all.add(block);
		return block;
	}

	release(block: Block): void {
		block.users--;
	}

	expire(now: number): void {
		for (const block of this.#all) {
			if (this.#bytes <= keptBytes && now - block.usedAt < keptMs) return;
			if (block.users > 0) continue;
			this.#all.delete(block);
			const alike = this.#byKey.get(keyOf(block.data))!;
			alike.delete(block);
			if (alike.size === 0) this.#byKey.delete(keyOf(block.data));
			this.#bytes -= block.data.length + overheadBytes;
			this.forget(block.id);
		}
	}

	#add(data: Buffer, now: number): Block | undefined {
		this.expire(now);
		if (this.#bytes > keptBytes) return undefined;
		this.#lastId = (this.#lastId % 0xffff_ffff) + 1;
		const block = {id: this.#lastId, data, sentBytes: 0, users: 0, usedAt: now};
		this.#byKey.set(keyOf(data), (this.#byKey.get(keyOf(data)) ?? new Set<Block>()).add(block));
		this.#bytes += data.length + overheadBytes;
		return block;
	}
}

/** The blocks that have come. Each method throws if the other end breaks the rules. */
export class ReceivedBlocks {
	readonly #byId = new Map<number, {chunks: Buffer[]; cost: number}>();
	#bytes = 0;

	constructor(private readonly maxMessageBytes: number) {}

	append(id: number, data: Buffer): void {
		const block = this.#byId.get(id) ?? {chunks: [], cost: 0};
		this.#byId.set(id, block);
		block.chunks.push(data);
		block.cost += data.length + overheadBytes;
		this.#bytes += data.length + overheadBytes;
		if (this.#bytes > 1.25 * (keptBytes + this.maxMessageBytes))
			throw new Error('it sent more blocks than a link keeps');
	}

	get(id: number): Buffer {
		const block = this.#byId.get(id);
		if (!block) throw new Error('it named a block that it has not sent');
		if (block.chunks.length > 1) block.chunks = [Buffer.concat(block.chunks)];
		return block.chunks[0]!;
	}

	forget(id: number): void {
		this.#bytes -= this.#byId.get(id)?.cost ?? 0;
		this.#byId.delete(id);
	}
}

/** The Matroska elements that we write or read. */
export const Id = {
	ebml: 0x1a45dfa3,
	docType: 0x4282,
	docTypeVersion: 0x4287,
	docTypeReadVersion: 0x4285,
	void: 0xec,
	checksum: 0xbf,
	segment: 0x18538067,
	seekHead: 0x114d9b74,
	seek: 0x4dbb,
	seekId: 0x53ab,
	seekPosition: 0x53ac,
	info: 0x1549a966,
	timestampScale: 0x2ad7b1,
	duration: 0x4489,
	date: 0x4461,
	muxingApp: 0x4d80,
	writingApp: 0x5741,
	tracks: 0x1654ae6b,
	trackEntry: 0xae,
	trackNumber: 0xd7,
	trackUid: 0x73c5,
	trackType: 0x83,
	flagLacing: 0x9c,
	defaultDuration: 0x23e383,
	codecId: 0x86,
	codecPrivate: 0x63a2,
	contentEncodings: 0x6d80,
	video: 0xe0,
	pixelWidth: 0xb0,
	pixelHeight: 0xba,
	uncompressedFourcc: 0x2eb524,
	audio: 0xe1,
	samplingFrequency: 0xb5,
	channels: 0x9f,
	seekPreRoll: 0x56bb,
	cluster: 0x1f43b675,
	timestamp: 0xe7,
	simpleBlock: 0xa3,
	blockGroup: 0xa0,
	block: 0xa1,
	cues: 0x1c53bb6b,
	cuePoint: 0xbb,
	cueTime: 0xb3,
	cueTrackPositions: 0xb7,
	cueTrack: 0xf7,
	cueClusterPosition: 0xf1,
	chapters: 0x1043a770,
	tags: 0x1254c367,
	attachments: 0x1941a469,
} as const;

/** The most bytes that an element's id and size take. */
export const longestHead = 12;

/** The total length of some buffers. */
export const lengthOf = (parts: Buffer[]): number => parts.reduce((sum, part) => sum + part.length, 0);

function bigEndian(value: number, length?: number): Buffer {
	const bytes = Buffer.alloc(8);
	bytes.writeBigUInt64BE(BigInt(value));
	return bytes.subarray(length ? -length : bytes.findIndex(Boolean));
}

/** A size, in as few bytes as hold it unless `length` says how many. */
export function sizeField(size: number, length = 1): Buffer {
	// All ones would mean "unknown".
	while (size >= 2 ** (7 * length) - 1) length++;
	const bytes = bigEndian(size, length);
	bytes[0]! |= 0x100 >> length;
	return bytes;
}

/** The id and size that go before an element's content. */
export const head = (id: number, size: number): Buffer => Buffer.concat([bigEndian(id), sizeField(size)]);

/** The head of an element whose size is not known yet, with eight bytes to write it into later. */
export const openHead = (id: number): Buffer => Buffer.concat([bigEndian(id), Buffer.from('01ffffffffffffff', 'hex')]);

/** An element around bytes or other elements. */
export const element = (id: number, ...content: Buffer[]): Buffer =>
	Buffer.concat([head(id, lengthOf(content)), ...content]);

/** An unsigned integer element. */
export const unsigned = (id: number, value: number, length?: number): Buffer => element(id, bigEndian(value, length));

export function float(id: number, value: number): Buffer {
	const bytes = Buffer.alloc(8);
	bytes.writeDoubleBE(value);
	return element(id, bytes);
}

/** A string element. */
export const text = (id: number, value: string): Buffer => element(id, Buffer.from(value, 'latin1'));

/** A Void element that takes up 2 to 128 bytes in all. */
export const filler = (length: number): Buffer => element(Id.void, Buffer.alloc(length - 2));

/** The value of an unsigned integer element. */
export const readUnsigned = (content: Buffer): number => content.reduce((value, byte) => value * 256 + byte, 0);

/** A variable-length number, which is Infinity if it says "unknown". Undefined if it is cut short or is not one. */
export function readVariable(bytes: Buffer, offset: number): {value: number; length: number} | undefined {
	const length = Math.clz32(bytes[offset] ?? 0) - 23;
	if (length > 8 || offset + length > bytes.length) return undefined;
	const mask = 0xff >> length;
	const [first, rest] = [bytes[offset]! & mask, bytes.subarray(offset + 1, offset + length)];
	const isUnknown = first === mask && rest.every(byte => byte === 0xff);
	return {value: isUnknown ? Infinity : first * 256 ** rest.length + readUnsigned(rest), length};
}

/** An element's id, the size of its content, and the length of the two. Undefined if they are cut short or damaged. */
export function readHead(bytes: Buffer): {id: number; size: number; length: number} | undefined {
	const id = readVariable(bytes, 0);
	const size = id && id.length <= 4 ? readVariable(bytes, id.length) : undefined;
	return id && size && {id: bytes.readUIntBE(0, id.length), size: size.value, length: id.length + size.length};
}

/** The contents of those children of an element that have this id. */
export function childrenOf(content: Buffer | undefined, id: number): Buffer[] {
	const found: Buffer[] = [];
	for (let rest = content, child; rest && (child = readHead(rest)); rest = rest.subarray(child.length + child.size)) {
		if (child.id === id) found.push(rest.subarray(child.length, child.length + child.size));
	}

	return found;
}

/** The value of an element's unsigned child, or 0 if it has none. */
export const numberIn = (content: Buffer | undefined, id: number): number =>
	readUnsigned(childrenOf(content, id)[0] ?? Buffer.alloc(0));

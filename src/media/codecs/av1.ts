const ObuType = {sequenceHeader: 1, frameHeader: 3, frame: 6} as const;

/** An AV1 decoder can start at a temporal unit with a sequence header and then a key frame. */
export function isAv1KeyFrame(data: Buffer): boolean {
	let hasSequenceHeader = false;
	let offset = 0;
	while (offset < data.length) {
		const header = data[offset]!;
		const hasExtension = header & 4;
		const hasSize = header & 2;
		offset += hasExtension ? 2 : 1;
		let size = hasSize ? 0 : data.length;
		for (let weight = 1, more = hasSize; more && weight < 2 ** 56; weight *= 128) {
			const byte = data[offset++] ?? 0;
			size += (byte & 0x7f) * weight;
			more = byte & 0x80;
		}

		const type = (header >> 3) & 0xf;
		if (type === ObuType.sequenceHeader) hasSequenceHeader = true;
		// The first three bits are show_existing_frame and frame_type, all 0 for a new key frame.
		if (type === ObuType.frame || type === ObuType.frameHeader) return hasSequenceHeader && data[offset]! >> 5 === 0;
		offset += size;
	}

	return false;
}

const typeOf = bytes => String.fromCharCode(...bytes.subarray(4, 8));

/** Reads an MP4 body, and yields the whole top-level boxes that each read completes, as `{type, bytes}`. */
export async function* readBoxes(stream) {
	const reader = stream.getReader();
	const head = new Uint8Array(8);
	let box = head;
	let filled = 0;
	for (;;) {
		const {done, value} = await reader.read();
		if (done) throw new Error('the node closed the connection');
		const boxes = [];
		for (let at = 0; at < value.length;) {
			const piece = value.subarray(at, at + box.length - filled);
			box.set(piece, filled);
			at += piece.length;
			filled += piece.length;
			if (box === head && filled === head.length) {
				box = new Uint8Array(new DataView(head.buffer).getUint32(0));
				box.set(head);
			}

			if (filled < box.length) continue;
			boxes.push({type: typeOf(box), bytes: box});
			[box, filled] = [head, 0];
		}

		yield boxes;
	}
}

export function joined(pieces) {
	const whole = new Uint8Array(pieces.reduce((sum, {length}) => sum + length, 0));
	pieces.reduce((at, piece) => (whole.set(piece, at), at + piece.length), 0);
	return whole;
}

/**
 * Reads a `moof` of vconsole's, which ends with a `tfdt` and the `trun` of one frame. `time` is when the frame's decoding
 * ends, in seconds, which is the present on the stream's clock. That holds for video, which is track 1.
 */
export function readFragment(moof) {
	const fields = new DataView(moof.buffer, moof.length - 44);
	if (new DataView(moof.buffer).getUint32(moof.length - 60) !== 1) return {isSound: true};
	const ticks = fields.getUint32(0) * 2 ** 32 + fields.getUint32(4) + fields.getUint32(28);
	return {time: ticks / 90_000, isKey: (fields.getUint32(36) & 0x1_0000) === 0};
}

// What containers need to know of Opus (RFC 6716 and RFC 7845).

/** The length of a frame in each configuration: SILK, hybrid and CELT. */
const frameMs = [
	...[10, 20, 40, 60, 10, 20, 40, 60, 10, 20, 40, 60],
	...[10, 20, 10, 20],
	...[2.5, 5, 10, 20, 2.5, 5, 10, 20, 2.5, 5, 10, 20, 2.5, 5, 10, 20],
];

export const longestOpusMs = 120;

export function opusDurationMs([contents = 0, frameCount = 0]: Buffer): number {
	return frameMs[contents >> 3]! * [1, 2, 2, frameCount & 0x3f][contents & 3]!;
}

/** Any Opus in mono or stereo decodes as stereo. No samples are skipped, since a frame's time allows for them. */
export const opusHead = Buffer.concat([Buffer.from('OpusHead'), Buffer.from('0102000080bb0000000000', 'hex')]);

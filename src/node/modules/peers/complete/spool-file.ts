// The files of a spool. Each is a header and then records, and one that was cut short gives its whole records.
import {crc32} from 'node:zlib';
import {Frame, videoTrack, type Track} from '../../../../media/frame.js';
import type {SoundNews} from '../../../../media/sound/news.js';
import {readSound, soundFields} from '../../../../net/sound-messages.js';
import {bool, decode, encode, entry, f64, list, maybe, rest, str8, struct, u32} from '../../../../protocol/fields.js';
import {sameFormat, wireFormat} from '../../../../protocol/formats.js';
import {soundMessageFields} from '../../../../protocol/sound.js';

/** A frame with its place in a queue. Numbers rise by one, and jump at a loss or a restart. */
export type Sequenced = {sequence: number; frame: Frame; originId: string; sound?: SoundNews[]};

const magic = Buffer.from('VCSPOOL', 'latin1');
const version = 2;
export const headerBytes = magic.length + 1 + 8;
const frameFacts = {sequence: f64, pts: f64, dts: f64, isKey: bool, format: wireFormat, originId: str8};
const record = struct({...frameFacts, sound: maybe(list(u32, entry(soundMessageFields))), data: rest});
const recordsByVersion: Record<number, typeof record> = {1: struct({...frameFacts, data: rest}), [version]: record};
const noData = Buffer.alloc(0);

/** What turns this process's frame times into milliseconds since 1970. */
const wallOffset = (): number => Date.now() - performance.now();

export const encodeHeader = (): Buffer => Buffer.concat([magic, Buffer.of(version), encode(f64, wallOffset())]);

/** A length, a checksum, the frame's facts and its data. After a power cut a file can end in bytes that were never written. */
export function encodeRecord({sequence, frame, originId, sound}: Sequenced): Buffer[] {
	const {pts, dts, isKey, format, data} = frame;
	const facts = encode(record, {
		sequence,
		pts,
		dts,
		isKey,
		format,
		originId,
		sound: sound?.map(soundFields),
		data: noData,
	});
	const head = Buffer.alloc(8);
	head.writeUInt32LE(facts.length + data.length);
	head.writeUInt32LE(crc32(data, crc32(facts)), 4);
	return [head, facts, data];
}

/**
 * The frames of a file, up to the first damage.
 * @param earlierRun Given for a file of an earlier process, whose times are moved to this one's clock, less `aheadMs`.
 */
export function decodeFile(bytes: Buffer, earlierRun?: {aheadMs: number}): Sequenced[] {
	const layout = recordsByVersion[bytes[magic.length] ?? 0];
	if (bytes.length < headerBytes || !layout || !bytes.subarray(0, magic.length).equals(magic)) return [];
	const shift = earlierRun ? bytes.readDoubleLE(magic.length + 1) - wallOffset() - earlierRun.aheadMs : 0;
	const entries: Sequenced[] = [];
	let track: Track | undefined;
	for (let at = headerBytes; at + 8 <= bytes.length;) {
		const length = bytes.readUInt32LE(at);
		const body = bytes.subarray(at + 8, at + 8 + length);
		if (length === 0 || body.length < length || crc32(body) !== bytes.readUInt32LE(at + 4)) break;
		const {sequence, pts, dts, isKey, format, originId, sound, data} = decode(layout, body);
		if (!track || !sameFormat(track.format, format)) track = videoTrack(format);
		const frame = new Frame(data, track, {pts: pts + shift, dts: dts + shift, isKey});
		entries.push({sequence, originId, frame, sound: sound?.map(each => readSound(each, time => time + shift))});
		at += 8 + length;
	}

	return entries;
}

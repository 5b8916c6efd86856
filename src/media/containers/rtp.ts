// H.264 (RFC 6184), H.265 (RFC 7798), Opus (RFC 7587), AAC (RFC 3640) and G.711 in RTP, and a sender's RTCP (RFC 3550).
import {randomInt} from 'node:crypto';
import {ReusedBuffer} from '../../base/reused-buffer.js';
import {Codec} from '../../protocol/formats.js';
import {SoundCodec, type SoundFormat} from '../../protocol/sound.js';
import {withParameterSets} from '../codecs/frame-parser.js';
import * as h264 from '../codecs/h264.js';
import * as h265 from '../codecs/h265.js';
import {nalUnits} from '../codecs/nal.js';
import {toWallTime, type Frame} from '../frame.js';

export type Payload = {type: number; clockRate: number};

export const videoPayload: Payload = {type: 96, clockRate: 90_000};

export const soundPayload = ({codec, sampleRate}: SoundFormat): Payload => ({
	type: codec === SoundCodec.pcmu ? 0 : codec === SoundCodec.pcma ? 8 : 97,
	clockRate: sampleRate,
});

/** With its IPv6 and UDP headers, a packet fits the MTU of a WireGuard link. */
const maxPacketBytes = 1372;
const headerBytes = 12;
const maxPayloadBytes = maxPacketBytes - headerBytes;
/** RTSP puts `$`, a channel and a length before each packet on a TCP connection. */
export const prefixBytes = 4;
const payloadAt = prefixBytes + headerBytes;
const maxFragmentHeaderBytes = 3;

const version2 = 0x80;
const marker = 0x80;
const FragmentType = {h264: 28, h265: 49} as const;
const Fragment = {first: 0x80, last: 0x40} as const;
const Rtcp = {senderReport: 200, sourceDescription: 202, goodbye: 203} as const;
const secondsFrom1900To1970 = 2_208_988_800;

/** Packets that follow each other in one buffer, each behind its prefix. `starts` ends with the buffer's length. */
export type Packets = {data: Buffer; starts: number[]};

/** What goes before each fragment of a NAL unit, in place of the unit's own header, which is one byte shorter. */
function fragmentHeader(unit: Buffer, codec: number): number[] {
	const first = unit[0]!;
	return codec === Codec.h265
		? [(first & 0x81) | (FragmentType.h265 << 1), unit[1]!, h265.nalType(unit)]
		: [(first & 0xe0) | FragmentType.h264, h264.nalType(unit)];
}

/** All frames are cut into packets here. */
const memory = new ReusedBuffer();

/** Leaves the headers unset, since they differ from viewer to viewer. */
function packetize(frame: Frame): Packets {
	// A player that lost packets, or joined by way of a proxy, starts again at any key frame.
	const {data} = frame.isKey ? withParameterSets(frame) : frame;
	const units = nalUnits(data);
	const mostPackets = units.length + Math.ceil(data.length / (maxPayloadBytes - maxFragmentHeaderBytes));
	const copyAt = mostPackets * (payloadAt + maxFragmentHeaderBytes);
	const scratch = memory.take(copyAt + data.length);
	// Moving bytes within one buffer needs no view of each piece. The packets never catch up with the copy.
	scratch.set(data, copyAt);
	const starts = [0];
	for (const unit of units) {
		const header = unit.length > maxPayloadBytes ? fragmentHeader(unit, frame.format.codec) : [];
		const unitAt = copyAt + unit.byteOffset - data.byteOffset;
		cutUnit(scratch, starts, header, unitAt + Math.max(0, header.length - 1), unitAt + unit.length);
	}

	return {data: scratch.subarray(0, starts.at(-1)), starts};
}

/** One packet. AAC's starts with the length of its one header, and that header, which holds the frame's length. */
function packetizeSound({data, format}: Frame): Packets {
	const header = format.codec === SoundCodec.aac ? [0, 16, data.length >> 5, (data.length << 3) & 0xff] : [];
	const packet = Buffer.concat([Buffer.alloc(payloadAt), Buffer.from(header), data]);
	return {data: packet, starts: [0, packet.length]};
}

/** Adds the packets for the bytes of `scratch` between two places. Without a header, these are a whole NAL unit. */
function cutUnit(scratch: Buffer, starts: number[], header: number[], from: number, end: number): void {
	const step = maxPayloadBytes - header.length;
	for (let at = from; at < end; at += step) {
		const stop = Math.min(at + step, end);
		let body = starts[starts.length - 1]! + payloadAt;
		for (let place = 0; place < header.length; place++) scratch[body++] = header[place]!;
		if (header.length > 0)
			scratch[body - 1]! |= (at === from ? Fragment.first : 0) | (stop === end ? Fragment.last : 0);
		scratch.copyWithin(body, at, stop);
		starts.push(body + stop - at);
	}
}

/** The prefix of a packet of this length, as one big-endian word. */
const prefixOf = (channel: number, length: number): number => (0x24 << 24) | (channel << 16) | length;

/** A stream hands a frame to all its viewers in a row, so they share its packets. */
let latest: {frame: Frame; packets: Packets} | undefined;

/** One viewer's RTP stream: its numbering, its clock and its counts. */
export class RtpSender {
	readonly ssrc = randomInt(2 ** 32);
	/** The number of the next packet. */
	sequence = randomInt(2 ** 15);
	readonly firstTimestamp = randomInt(2 ** 31);
	/** The time of `firstTimestamp`: that of the first frame, unless it is set before. */
	firstPts: number | undefined;
	#packetCount = 0;
	#payloadBytes = 0;

	/** @param name The CNAME of its reports. */
	constructor(
		private readonly name: string,
		private readonly payload: Payload = videoPayload,
	) {}

	/** How far a time on the frames' clock is from the first frame, in milliseconds. */
	elapsedAt(time: number): number {
		return time - (this.firstPts ?? time);
	}

	timestampAt(time: number): number {
		return (this.firstTimestamp + Math.round((this.elapsedAt(time) * this.payload.clockRate) / 1000)) >>> 0;
	}

	/** The packets are valid until the next call, on any sender. */
	packetsOf(frame: Frame, channel: number): Packets {
		if (latest?.frame !== frame) latest = {frame, packets: (frame.format.sound ? packetizeSound : packetize)(frame)};
		const {data, starts} = latest.packets;
		this.firstPts ??= frame.pts;
		const timestamp = this.timestampAt(frame.pts);
		const count = starts.length - 1;
		// For Opus and G.711 the marker would mean the end of a silence.
		const lastMark = !frame.format.sound || frame.format.codec === SoundCodec.aac ? marker : 0;
		const view = new DataView(data.buffer, data.byteOffset);
		for (let place = 0; place < count; place++) {
			const start = starts[place]!;
			view.setInt32(start, prefixOf(channel, starts[place + 1]! - start - prefixBytes));
			view.setUint16(start + 4, (version2 << 8) | (place === count - 1 ? lastMark : 0) | this.payload.type);
			view.setUint16(start + 6, this.sequence + place);
			view.setUint32(start + 8, timestamp);
			view.setUint32(start + 12, this.ssrc);
		}

		this.sequence = (this.sequence + count) & 0xffff;
		this.#packetCount += count;
		this.#payloadBytes += data.length - count * payloadAt;
		return latest.packets;
	}

	/** A sender report behind its prefix. It ties the timestamps to the wall clock, and so gives each frame's capture time. */
	report(channel: number, isGoodbye = false): Buffer {
		const now = performance.now();
		const seconds = toWallTime(now) / 1000 + secondsFrom1900To1970;
		const clocks = [Math.floor(seconds), (seconds % 1) * 2 ** 32, this.timestampAt(now)];
		const name = Buffer.from(this.name).subarray(0, 255);
		const data = Buffer.concat([
			Buffer.alloc(prefixBytes),
			this.#rtcp(Rtcp.senderReport, 0, words([...clocks, this.#packetCount, this.#payloadBytes])),
			// Item 1 is the CNAME, and item 0 ends the list.
			this.#rtcp(Rtcp.sourceDescription, 1, Buffer.of(1, name.length, ...name, 0)),
			...(isGoodbye ? [this.#rtcp(Rtcp.goodbye, 1, Buffer.of())] : []),
		]);
		data.writeInt32BE(prefixOf(channel, data.length - prefixBytes));
		return data;
	}

	#rtcp(type: number, count: number, body: Buffer): Buffer {
		const length = 1 + Math.ceil(body.length / 4);
		return Buffer.concat([Buffer.of(version2 | count, type, 0, length), words([this.ssrc]), body], 4 + 4 * length);
	}
}

/** Big-endian numbers of 32 bits, which wrap. */
const words = (values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer).swap32();

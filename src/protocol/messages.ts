import {WireError} from './bytes.js';
import {
	bool,
	decode,
	encode,
	f64,
	maybe,
	name8,
	rest,
	str8,
	struct,
	text16,
	trailing,
	u16,
	u32,
	u8,
	word,
	type Field,
	type ValueOf,
} from './fields.js';
import {wireFormat} from './formats.js';
import {frameMessage, headerSize} from './framing.js';
import {farRoute, linkMessages} from './sites.js';
import {soundMessageFields} from './sound.js';
import {eventFields, nodeStateFields, type StreamState} from './state.js';

export const StreamEvent = {interrupted: 1, resumed: 2} as const;

/** Track 0 is the video. The times are milliseconds on the clock that CLOCK tells. */
const timing = {track: u8, pts: f64, dts: f64};
const timedFrameHeadSize = 19;

/** Every message type. Those from 0x0100 go only to a peer that has sent hello, or has said that it takes them. */
export const messages = {
	videoFrame: {type: 0x0001, payload: struct({streamId: u16, data: rest})},
	controlRequest: {type: 0x0002, payload: struct({requestId: u16, command: u16, fields: rest})},
	controlResponse: {type: 0x0003, payload: struct({requestId: u16, status: u16, fields: rest})},
	streamEvent: {type: 0x0004, payload: struct({streamId: u16, event: u8})},
	discoveryAnnounce: {
		type: 0x0010,
		payload: struct({
			version: u8,
			siteId: u16,
			port: u16,
			roles: u16,
			name: name8,
			nonce: trailing(u32),
			far: trailing(farRoute),
		}),
	},

	state: {type: 0x0100, payload: struct(nodeStateFields)},
	change: {type: 0x0101, payload: struct({topic: word<'devices' | 'controls' | 'peers'>(), deviceId: str8})},
	event: {type: 0x0102, payload: struct(eventFields)},
	subscriptionFrame: {type: 0x0103, payload: struct({channel: u16, format: wireFormat, data: rest})},
	subscriptionStatus: {
		type: 0x0104,
		payload: struct({
			channel: u16,
			state: word<StreamState>(),
			reason: text16,
			sourceFormat: maybe(wireFormat),
			/** The measured rate of a SOURCE, before any thinning. */
			sourceFps: trailing(f64),
		}),
	},
	subscriptionAck: {type: 0x0105, payload: struct({channel: u16})},
	clock: {type: 0x0106, payload: struct({now: f64})},
	timedFrame: {type: 0x0107, payload: struct({streamId: u16, ...timing, data: rest})},
	timedSubscriptionFrame: {type: 0x0108, payload: struct({channel: u16, ...timing, format: wireFormat, data: rest})},
	sequencedFrame: {
		type: 0x0109,
		payload: struct({streamId: u16, sequence: f64, ...timing, format: wireFormat, originId: str8, data: rest}),
	},
	frameAck: {type: 0x010a, payload: struct({streamId: u16, sequence: f64})},
	ackWanted: {type: 0x010b, payload: struct({streamId: u16})},
	streamOrigin: {type: 0x010c, payload: struct({streamId: u16, originId: str8})},
	sound: {type: 0x010d, payload: struct({channel: u16, isSequenced: bool, ...soundMessageFields})},

	...linkMessages,
} as const;

export type MessageName = keyof typeof messages;
export type PayloadOf<N extends MessageName> = ValueOf<(typeof messages)[N]['payload']>;
/** Any decoded message, told apart by `name`. */
export type Message = {[N in MessageName]: {name: N; payload: PayloadOf<N>}}[MessageName];

const namesByType = new Map<number, MessageName>(
	Object.entries(messages).map(([name, {type}]) => [type, name as MessageName]),
);

/** A whole message, header and all. */
export function encodeMessage<N extends MessageName>(name: N, payload: PayloadOf<N>): Buffer {
	return frameMessage(messages[name].type, encode(messages[name].payload as Field<unknown>, payload));
}

/** The bytes that go before a frame's data, so that the data need not be copied. */
export function encodeFrameHead<N extends Extract<MessageName, `${string}Frame`>>(
	name: N,
	fields: Omit<PayloadOf<N>, 'data'>,
	dataLength: number,
): Buffer {
	const head = encodeMessage(name, {...fields, data: noData} as PayloadOf<N>);
	return resizeFrameHead(head, dataLength);
}

/** Makes a head fit the next frame, in place. */
export function resizeFrameHead(head: Buffer, dataLength: number): Buffer {
	head.writeUInt32LE(head.length - headerSize + dataLength, 2);
	return head;
}

/** Makes a TIMED_FRAME's head fit the next frame, in place. */
export function restampFrameHead(head: Buffer, {pts, dts, data}: {pts: number; dts: number; data: Buffer}): Buffer {
	head.writeDoubleLE(pts, head.length - 16);
	head.writeDoubleLE(dts, head.length - 8);
	return resizeFrameHead(head, data.length);
}

const noData = Buffer.alloc(0);

/** The message in a payload, or nothing if its type is unknown. Throws a WireError if it is malformed. */
export function decodeMessage(type: number, payload: Buffer): Message | undefined {
	// The messages that come thirty times a second are read directly: the general way shows in a relay's CPU.
	if (type === messages.videoFrame.type && payload.length >= 2) {
		return {name: 'videoFrame', payload: {streamId: payload[0]! | (payload[1]! << 8), data: payload.subarray(2)}};
	}

	if (type === messages.timedFrame.type && payload.length >= timedFrameHeadSize) {
		const [streamId, track] = [payload[0]! | (payload[1]! << 8), payload[2]!];
		const data = payload.subarray(timedFrameHeadSize);
		return {
			name: 'timedFrame',
			payload: {streamId, track, pts: payload.readDoubleLE(3), dts: payload.readDoubleLE(11), data},
		};
	}

	const name = namesByType.get(type);
	return name && ({name, payload: decode(messages[name].payload as Field<unknown>, payload)} as Message);
}

export type Announcement = PayloadOf<'discoveryAnnounce'>;

/** The announcement in a datagram, if it holds exactly one. The port is shared with mDNS, so most do not. */
export function decodeAnnouncement(datagram: Buffer): Announcement | undefined {
	const {type, payload} = messages.discoveryAnnounce;
	if (datagram.length < headerSize || datagram.readUInt16LE(0) !== type) return undefined;
	if (datagram.readUInt32LE(2) !== datagram.length - headerSize) return undefined;
	try {
		return decode(payload, datagram.subarray(headerSize));
	} catch (error) {
		if (error instanceof WireError) return undefined;
		throw error;
	}
}

// A gateway joins connections end to end, a message at a time. An end is a socket, or a channel of a link.
import {EventEmitter} from 'node:events';
import type {Effect} from '../../../protocol/command.js';
import {commandName, commands, type CommandName} from '../../../protocol/commands.js';
import {headerSize} from '../../../protocol/framing.js';
import {decodeMessage, messages} from '../../../protocol/messages.js';

/** A message whose payload is `head` and then `body`. Only a frame or a long reply has a body. */
export type Packet = {type: number; head: Buffer; body?: Buffer};

type Signals = {
	packet: [Packet];
	/** It has enough video waiting, or has room again. */
	full: [isFull: boolean];
	/** The other side has ended it. `isLocked` says that a key was lacking. */
	closed: [reason: string, isLocked: boolean];
};

export abstract class Endpoint extends EventEmitter<Signals> {
	#isFull = false;

	/** @param onSent Called when the message no longer waits here. */
	abstract send(packet: Packet, onSent?: () => void): void;
	/** Stops the video that comes from it, or lets that go on. */
	abstract hold(isHeld: boolean): void;
	/** Closes once what waits has gone out. */
	abstract close(reason: string, isLocked?: boolean): void;

	protected setFull(isFull: boolean): void {
		if (isFull === this.#isFull) return;
		this.#isFull = isFull;
		this.emit('full', isFull);
	}
}

/** Has each end hold back and close with the other. The caller passes the messages on. */
export function couple(one: Endpoint, other: Endpoint): void {
	for (const [from, to] of [
		[one, other],
		[other, one],
	] as const) {
		from.on('full', isFull => to.hold(isFull)).on('closed', (reason, isLocked) => to.close(reason, isLocked));
	}
}

/** A longer reply, such as a part of a recording, crosses a link as video does. */
const longReplyBytes = 16_384;

/** In SOUND, after the channel. */
const isSequencedAt = 2;

const frameTypes = new Set(
	Object.entries(messages).flatMap(([name, {type}]): number[] => (/Frame$|^sound$/.test(name) ? [type] : [])),
);

/** Parts a frame's data, which is the same for all who take it, from its fields. Throws if a frame is malformed. */
export function payloadAsPacket(type: number, head: Buffer, body?: Buffer): Packet {
	const isReply = type === messages.controlResponse.type;
	if (body && !isReply && !frameTypes.has(type)) throw new Error('only a frame or a reply may have a block');
	if (body) return {type, head, body};
	const frame = frameTypes.has(type) ? (decodeMessage(type, head)!.payload as {data: Buffer}) : undefined;
	if (!frame && !(isReply && head.length > longReplyBytes)) return {type, head};
	const at = frame ? head.length - frame.data.length : 4;
	return {type, head: head.subarray(0, at), body: head.subarray(at)};
}

/** Whether a message is sound that may pass the pictures, and be dropped. */
export const isLiveSound = ({type, head}: Packet): boolean => type === messages.sound.type && !head[isSequencedAt];

export const packetOf = (message: Buffer): Packet => ({
	type: message.readUInt16LE(),
	head: message.subarray(headerSize),
});

/** The parts of a request, with its command's name and effect if this version knows the command. */
export function requestIn({type, head}: Packet): Request | undefined {
	if (type !== messages.controlRequest.type || head.length < 4) return undefined;
	const name = commandName(head.readUInt16LE(2));
	return {id: head.readUInt16LE(), name, effect: name && commands[name].effect, fields: head.subarray(4)};
}

export type Request = {id: number; name?: CommandName; effect?: Effect; fields: Buffer};

export function replyIn({type, head}: Packet): {id: number; status: number; fields: Buffer} | undefined {
	if (type !== messages.controlResponse.type || head.length < 4) return undefined;
	return {id: head.readUInt16LE(), status: head.readUInt16LE(2), fields: head.subarray(4)};
}

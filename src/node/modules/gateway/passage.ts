// What a gateway does to the messages that it passes on. All others go through as they are.
import {commands, encodeFailure, encodeRequest} from '../../../protocol/commands.js';
import {extensionVersion} from '../../../protocol/extension-commands.js';
import {decode, encode, type Field} from '../../../protocol/fields.js';
import {encodeMessage, messages} from '../../../protocol/messages.js';
import {refused, RequestError, Status} from '../../../protocol/status.js';
import {couple, packetOf, replyIn, requestIn, type Endpoint, type Packet, type Request} from './endpoint.js';

/** Changes some fields. Those that a later version has appended stay. */
function rewrite<T>(layout: Field<T>, packet: Packet, change: (values: T) => T): Packet {
	const fields = packet.head.subarray(4);
	try {
		const values = decode(layout, fields);
		const later = fields.subarray(encode(layout, values).length);
		return {...packet, head: Buffer.concat([packet.head.subarray(0, 4), encode(layout, change(values)), later])};
	} catch {
		// Its receiver will say that it is malformed.
		return packet;
	}
}

function objectionTo({name, effect}: Request, isReadOnly: boolean): string | undefined {
	// No gateway on the way could see, or count, what went through the inner link.
	if (name === 'joinSite') return 'a link cannot run through another link. Link to that site directly';
	const isHarmless = effect === 'reads' || effect === 'feeds';
	return isReadOnly && !isHarmless ? 'a gateway on the way was started with --read-only' : undefined;
}

/** Refuses a request that this gateway must not pass on. Gives whether it did. */
function refuse(caller: Endpoint, packet: Packet, isReadOnly: boolean): boolean {
	const request = requestIn(packet);
	const objection = request && objectionTo(request, isReadOnly);
	if (objection) caller.send(packetOf(encodeFailure(request.id, request.name, refused(objection), true)));
	return Boolean(objection);
}

export const lockedReply = (requestId: number, reason: string): Packet =>
	packetOf(encodeFailure(requestId, undefined, new RequestError(Status.locked, reason), true));

const isFromProxy = (hello: Buffer): boolean =>
	hello.length > 2 && Boolean(decode(commands.hello.request, hello).isProxy);

export type Entry = {
	site: string;
	isReadOnly: boolean;
	/** Set to turn away a caller that says that it acts for someone else. */
	proxyRefusal?: string;
};

/** Joins a caller at this site to a link. The far node answers with the name that it has here. */
export function enter(caller: Endpoint, link: Endpoint, {site, isReadOnly, proxyRefusal}: Entry): void {
	const greetings = new Map<number, 'hello' | 'identify'>();
	link.on('closed', (reason, isLocked) => {
		if (isLocked) for (const id of greetings.keys()) caller.send(lockedReply(id, reason));
	});
	couple(caller, link);
	caller.on('packet', packet => {
		const {id = 0, name, fields} = requestIn(packet) ?? {};
		if (proxyRefusal && name === 'hello' && isFromProxy(fields!)) {
			caller.send(lockedReply(id, proxyRefusal));
			return [caller, link].forEach(end => end.close(proxyRefusal));
		}

		if (name === 'hello' || name === 'identify') greetings.set(id, name);
		if (!refuse(caller, packet, isReadOnly)) link.send(packet);
	});
	link.on('packet', packet => {
		const {id = -1, status} = replyIn(packet) ?? {};
		const name = greetings.get(id);
		greetings.delete(id);
		if (!name || status !== Status.ok) return caller.send(packet);
		const layout = commands[name].reply as Field<{name: string}>;
		caller.send(rewrite(layout, packet, own => ({...own, name: `${site}:${own.name}`})));
	});
}

const ownRequestId = 0xffff;

/** A node would take a gateway on its own machine for a local user. This is sent first, and gives up those rights. */
export const asPeer = encodeRequest(ownRequestId, 'hello', {version: extensionVersion, isProxy: true});

const subscriptionFrames: number[] = [messages.subscriptionFrame.type, messages.timedSubscriptionFrame.type];

export type Exit = {
	isReadOnly: boolean;
	/** How many frames of a subscription may be on their way from the node. */
	window: number;
	/** Whether the node has been sent `asPeer`, and so first answers that. */
	wasGreeted?: () => boolean;
};

/**
 * Joins a link to a node, or to the next link. A subscription with no window is given one, and each frame is acknowledged
 * as it enters the link. So the node drops what the link has no room for, and its replies are never stuck behind frames.
 */
export function leave(link: Endpoint, node: Endpoint, {isReadOnly, window, wasGreeted}: Exit): void {
	const paced = new Set<number>();
	let hasAnswered = false;
	couple(link, node);
	link.on('packet', packet => {
		const {name} = requestIn(packet) ?? {};
		if (refuse(link, packet, isReadOnly)) return;
		if (name !== 'subscribe' && name !== 'subscribeCrop') return node.send(packet);
		const pace = <T extends {channel: number; window: number}>(request: T): T => {
			if (request.window) paced.delete(request.channel);
			else paced.add(request.channel);
			return {...request, window: request.window || window};
		};

		node.send(rewrite(commands[name].request as Field<{channel: number; window: number}>, packet, pace));
	});
	node.on('packet', packet => {
		const isOwn = !hasAnswered && wasGreeted?.() && replyIn(packet)?.id === ownRequestId;
		if (isOwn) return void (hasAnswered = true);
		const channel =
			subscriptionFrames.includes(packet.type) && packet.head.length >= 2 ? packet.head.readUInt16LE() : -1;
		const acknowledge = (): void => node.send(packetOf(encodeMessage('subscriptionAck', {channel})));
		link.send(packet, paced.has(channel) ? acknowledge : undefined);
	});
}

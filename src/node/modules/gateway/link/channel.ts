import {encodeMessage, messages, type MessageName} from '../../../../protocol/messages.js';
import {Endpoint, isLiveSound, requestIn, type Packet} from '../endpoint.js';
import type {Block, SentBlocks} from './blocks.js';

/** What a channel needs of its link. */
export type Carrier = {
	readonly blocks: SentBlocks;
	/** Whether so many requests and replies are under way that their senders must wait too. */
	isSwamped(): boolean;
	send(message: Buffer): void;
	/** Whether the pacer lets frames out now. If not, the channels get another turn when it does. */
	hasRoom(): boolean;
	/** Sends the next part of a block. */
	sendChunk(block: Block): void;
	/** A channel has something new to send. */
	wake(): void;
	remove(channel: Channel): void;
};

/** The most urgent first. `sound` has only live sound. `replies` has the long ones, such as the parts of a recording that is fetched. */
export const lanes = ['sound', 'video', 'replies'] as const;
export type Lane = (typeof lanes)[number];

type Waiting = {packet: Packet; onSent?: () => void; block?: Block; since: number};

const typesOf = (...names: MessageName[]): Set<number> => new Set(names.map(name => messages[name].type));

/** Frames that come unasked. Only a socket that is not read holds their sender back. */
const pushed = typesOf('videoFrame', 'timedFrame', 'sequencedFrame');
/** Messages that mean something only in their place among the frames. */
const amongFrames = typesOf('streamEvent', 'streamOrigin', 'ackWanted', 'subscriptionStatus');
/** Other frames come by credit, and long replies by request, so their connection is read on for the short replies. */
const maxWaitingBytes = 8 * 2 ** 20;
const maxWaitingCount = 1024;
/** A shorter body is no longer than the messages that would make and forget its block. */
const minBlockBytes = 24;
/** Older sound is dropped here. Holding its connection instead would hold the replies on that too. */
const liveSoundMs = 3000;

/** One connection over a link. Sound and video wait their turn, and requests and replies pass them. */
export class Channel extends Endpoint {
	/** Set by the other end. */
	isHeld = false;
	/** What it has sent in its present turn. */
	turnBytes = 0;
	readonly #waiting: Record<Lane, Waiting[]> = {sound: [], video: [], replies: []};
	#waitingBytes = 0;
	#farewell: Buffer | undefined;
	#hasEnded = false;

	constructor(
		readonly id: number,
		private readonly link: Carrier,
		private readonly maxMessageBytes: number,
	) {
		super();
	}

	send(packet: Packet, onSent?: () => void): void {
		if (this.#farewell || this.#hasEnded) return;
		// Only a peer that ignores LINK_HOLD gets this far.
		if (sizeOf(packet) > this.maxMessageBytes || this.#waitingBytes > 4 * maxWaitingBytes + this.maxMessageBytes) {
			const reason = 'a message is over the limit of transport.max_message_bytes at one end of the link';
			this.close(reason);
			return void this.emit('closed', reason, false);
		}

		const [lane, entry] = [laneOf(packet), {packet, onSent, since: performance.now()}];
		if (lane) {
			if (lane === 'sound') this.#dropSoundBefore(entry.since - liveSoundMs);
			this.#waiting[lane].push(entry);
			this.#waitingBytes += sizeOf(packet);
			this.link.wake();
		} else {
			this.#carry(entry);
		}

		this.judgeRoom();
	}

	hold(isHeld: boolean): void {
		if (!this.#hasEnded) this.link.send(encodeMessage('linkHold', {channel: this.id, isHeld}));
	}

	close(reason: string, isLocked = false): void {
		this.#farewell ??= encodeMessage('linkClose', {channel: this.id, isLocked, reason});
		if (!this.#hasEnded) this.link.wake();
	}

	/** The other end has closed it, or the link is lost. */
	end(reason: string, isLocked = false): void {
		this.#leave();
		this.emit('closed', reason, isLocked);
	}

	/** Sends one chunk or one message. Gives false if it cannot. */
	step(lane: Lane, now: number): boolean {
		const [next] = this.#waiting[lane];
		if (this.#farewell && !this.#hasEnded && this.#all.length === 0) {
			this.link.send(this.#farewell);
			this.#leave();
		}

		if (!next || this.isHeld) return false;
		const {type, body} = next.packet;
		// Even sound that needs no new block is many messages a second.
		if (type === messages.sound.type && body!.length > 0 && !this.link.hasRoom()) return false;
		if (body && body.length >= minBlockBytes) {
			next.block ??= this.link.blocks.take(body, now);
			if (!next.block) return false;
			if (next.block.sentBytes < body.length) {
				if (!this.link.hasRoom()) return false;
				this.link.sendChunk(next.block);
				if (next.block.sentBytes < body.length) return true;
			}
		}

		this.#waiting[lane].shift();
		this.#waitingBytes -= sizeOf(next.packet);
		this.#carry(next);
		return true;
	}

	judgeRoom(): void {
		const waiting = this.#waiting.video;
		const hasEnough = waiting.length > 1 && waiting.some(({packet}) => pushed.has(packet.type));
		this.setFull(
			hasEnough || waiting.length > maxWaitingCount || this.#waitingBytes > maxWaitingBytes || this.link.isSwamped(),
		);
	}

	get #all(): Waiting[] {
		return Object.values(this.#waiting).flat();
	}

	/** A message with no data tells how the sound stands, and is kept. */
	#dropSoundBefore(time: number): void {
		const {sound} = this.#waiting;
		const place = sound.findIndex(({packet}) => packet.body!.length > 0);
		while (place >= 0 && sound[place] && sound[place].since < time && sound[place].packet.body!.length > 0) {
			const [{packet, block}] = sound.splice(place, 1) as [Waiting];
			this.#waitingBytes -= sizeOf(packet);
			if (block) this.link.blocks.release(block);
		}
	}

	#carry({packet: {type, head, body}, block, onSent}: Waiting): void {
		const fields = {block: block?.id ?? 0, head: body && !block ? Buffer.concat([head, body]) : head};
		this.link.send(encodeMessage('linkMessage', {channel: this.id, type, ...fields}));
		if (block) this.link.blocks.release(block);
		onSent?.();
	}

	#leave(): void {
		this.#hasEnded = true;
		for (const {block} of this.#all) if (block) this.link.blocks.release(block);
		Object.assign(this.#waiting, {sound: [], video: [], replies: []});
		this.link.remove(this);
	}
}

/** Nothing for a message that does not wait. */
function laneOf(packet: Packet): Lane | undefined {
	const {type, body} = packet;
	if (isLiveSound(packet)) return 'sound';
	if (type === messages.controlResponse.type) return body && 'replies';
	const request = requestIn(packet);
	const isFeeding = request?.effect === 'feeds' && request.name !== 'identify';
	return body || amongFrames.has(type) || isFeeding ? 'video' : undefined;
}

const sizeOf = ({head, body}: Packet): number => head.length + (body?.length ?? 0);

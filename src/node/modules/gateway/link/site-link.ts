import {EventEmitter} from 'node:events';
import {reasonOf} from '../../../../base/errors.js';
import {RateMeter} from '../../../../media/rate-meter.js';
import type {Connection} from '../../../../net/connection.js';
import {everySecond} from '../../../../net/liveness.js';
import {encodeMessage, type Message, type PayloadOf} from '../../../../protocol/messages.js';
import type {Offer, SiteStats} from '../../../../protocol/sites.js';
import {payloadAsPacket} from '../endpoint.js';
import {ReceivedBlocks, SentBlocks, type Block} from './blocks.js';
import {Channel, lanes, type Carrier, type Lane} from './channel.js';
import {Pacer} from './pacer.js';

export type LinkLimits = {maxKbps: number; maxMessageBytes: number};

type Signals = {
	offers: [];
	/** The other end wants a connection to the node with this nonce. */
	opened: [Channel, nonce: number, hops: number];
};

/** Each end speaks every second. */
const deadAfterSeconds = 8;
const maxChannels = 1024;
const swampedBytes = 2 ** 18;
/** Sound goes before pictures, and those before long replies. So that none times out, it lets only this many chunks pass. */
const mostChunksAhead = 15;

/** The one connection between two gateways, which carries all others as channels. */
export class SiteLink extends EventEmitter<Signals> {
	/** The nodes that the other end leads to. Nothing until it has said. */
	offers: Offer[] | undefined;
	/** The next to send comes first. */
	readonly #channels = new Map<number, Channel>();
	readonly #pacer: Pacer;
	readonly #received: ReceivedBlocks;
	readonly #meters = {sent: new RateMeter(), received: new RateMeter()};
	readonly #carrier: Carrier = {
		blocks: new SentBlocks(block => this.#send(encodeMessage('linkForget', {block}))),
		isSwamped: () => this.#pacer.excessBytes > swampedBytes,
		send: message => this.#send(message),
		hasRoom: () => this.#hasRoom(),
		sendChunk: block => this.#sendChunk(block),
		wake: () => this.#pump(),
		remove: ({id}) => this.#channels.delete(id),
	};

	#nextId: number;
	#offered: Buffer | undefined;
	#silentSeconds = 0;
	#timer: NodeJS.Timeout | undefined;
	#isPumping = false;
	#hasUnmarkedBytes = false;
	/** What has gone out ahead of each lane since its last turn. */
	readonly #bytesAhead: Record<Lane, number> = {sound: 0, video: 0, replies: 0};

	/** @param isCaller Whether this end sent JOIN_SITE. */
	constructor(
		private readonly connection: Connection,
		private readonly limits: LinkLimits,
		isCaller: boolean,
	) {
		super();
		this.#nextId = isCaller ? 1 : 2;
		this.#pacer = new Pacer(limits.maxKbps);
		this.#received = new ReceivedBlocks(limits.maxMessageBytes);
		everySecond(connection.socket, () => this.#tick());
	}

	stats(): Pick<SiteStats, 'roundTripMs' | 'receivedMbps' | 'sentMbps' | 'maxKbps'> {
		const {sent, received} = this.#meters;
		const {roundTripMs, maxKbps} = this.#pacer;
		return {roundTripMs, receivedMbps: received.read().mbps, sentMbps: sent.read().mbps, maxKbps};
	}

	/** Tells the other end which nodes this one leads to, if that has changed. */
	offer(offers: Offer[]): void {
		const message = encodeMessage('linkOffers', {offers});
		if (this.#offered?.equals(message)) return;
		this.#offered = message;
		this.#sendMark();
		this.#send(message);
	}

	/** A connection to a node that the other end offers. Nothing if the link has all that it may. */
	open(nonce: number, hops: number): Channel | undefined {
		if (this.#channels.size >= maxChannels || !this.connection.isOpen) return undefined;
		const channel = this.#add(this.#nextId);
		this.#nextId = (this.#nextId + 2) % 2 ** 32;
		this.#send(encodeMessage('linkOpen', {channel: channel.id, nonce, hops}));
		return channel;
	}

	receive(message: Message): void {
		this.#silentSeconds = 0;
		try {
			this.#take(message);
		} catch (error) {
			this.connection.close(reasonOf(error), true);
		}
	}

	close(reason: string): void {
		clearTimeout(this.#timer);
		this.connection.close(reason);
		for (const channel of [...this.#channels.values()]) channel.end(reason);
	}

	#take({name, payload}: Message): void {
		const channel = 'channel' in payload ? this.#channels.get(payload.channel) : undefined;
		switch (name) {
			case 'linkOffers':
				this.offers = payload.offers;
				return void this.emit('offers');
			case 'linkOpen':
				return this.#accept(payload);
			case 'linkMessage': {
				const body = payload.block ? this.#received.get(payload.block) : undefined;
				this.#meters.received.add(payload.head.length);
				return void channel?.emit('packet', payloadAsPacket(payload.type, payload.head, body));
			}

			case 'linkChunk':
				this.#meters.received.add(payload.data.length);
				return this.#received.append(payload.block, payload.data);
			case 'linkForget':
				return this.#received.forget(payload.block);
			case 'linkHold':
				if (channel) channel.isHeld = payload.isHeld;
				return this.#pump();
			case 'linkClose':
				channel?.end(payload.reason, payload.isLocked);
				return this.#pump();
			case 'linkMark':
				return this.connection.send(encodeMessage('linkEcho', {...payload, heardAt: performance.now()}));
			case 'linkEcho':
				this.#pacer.hear(payload, performance.now());
				return this.#pump();
			default:
		}
	}

	#accept({channel: id, nonce, hops}: PayloadOf<'linkOpen'>): void {
		if (id % 2 === this.#nextId % 2 || this.#channels.has(id))
			throw new Error('it opened a channel that is not its own');
		const channel = this.#add(id);
		if (this.#channels.size > maxChannels) channel.close(`the link has ${maxChannels} connections, which is its limit`);
		else this.emit('opened', channel, nonce, hops);
	}

	#add(id: number): Channel {
		const channel = new Channel(id, this.#carrier, this.limits.maxMessageBytes);
		this.#channels.set(id, channel);
		return channel;
	}

	#send(message: Buffer): void {
		this.#hasUnmarkedBytes = true;
		this.#pacer.count(message.length);
		this.#meters.sent.add(message.length);
		this.connection.send(message);
	}

	#sendMark(): void {
		this.#hasUnmarkedBytes = false;
		this.connection.send(encodeMessage('linkMark', this.#pacer.mark(performance.now())));
	}

	#hasRoom(): boolean {
		const waitMs = this.#pacer.waitMs(performance.now());
		if (waitMs === 0) return true;
		if (waitMs < Infinity) this.#timer ??= setTimeout(() => ((this.#timer = undefined), this.#pump()), waitMs);
		// Only an echo can end this wait.
		else if (this.#hasUnmarkedBytes) this.#sendMark();
		return false;
	}

	#sendChunk(block: Block): void {
		const pacer = this.#pacer;
		// A mark that goes alone on an empty path measures the least delay.
		if (pacer.isIdle) this.#sendMark();
		const data = block.data.subarray(block.sentBytes, block.sentBytes + pacer.chunkBytes);
		block.sentBytes += data.length;
		this.connection.socket.cork();
		this.#send(encodeMessage('linkChunk', {block: block.id, data}));
		this.#sendMark();
		this.connection.socket.uncork();
	}

	/** Lets the first channel that can send do so. It goes last once it has sent as much as a chunk, however small its parts. */
	#giveTurn(lane: Lane, now: number): boolean {
		const {sentBytes: before, chunkBytes} = this.#pacer;
		const channel = [...this.#channels.values()].find(each => each.step(lane, now));
		if (!channel) return false;
		const bytes = this.#pacer.sentBytes - before;
		for (const later of lanes.slice(lanes.indexOf(lane) + 1)) this.#bytesAhead[later] += bytes;
		this.#bytesAhead[lane] = 0;
		channel.turnBytes += bytes;
		if (channel.turnBytes < chunkBytes) return true;
		channel.turnBytes = 0;
		if (this.#channels.delete(channel.id)) this.#channels.set(channel.id, channel);
		return true;
	}

	#lanesInOrder(): Lane[] {
		const isOverdue = (lane: Lane): boolean => this.#bytesAhead[lane] >= mostChunksAhead * this.#pacer.chunkBytes;
		return [...lanes.filter(isOverdue), ...lanes.filter(lane => !isOverdue(lane))];
	}

	#pump(): void {
		if (this.#isPumping || !this.connection.isOpen) return;
		this.#isPumping = true;
		const now = performance.now();
		while (this.#lanesInOrder().some(lane => this.#giveTurn(lane, now)));
		this.#isPumping = false;
		for (const channel of [...this.#channels.values()]) channel.judgeRoom();
	}

	#tick(): void {
		if (++this.#silentSeconds > deadAfterSeconds) return this.connection.close(`no answer for ${deadAfterSeconds} s`);
		if (this.#offered) this.#sendMark();
		this.#carrier.blocks.expire(performance.now());
		// This also brings the pacer's credit up to date, for channels that wait on it.
		this.#pacer.waitMs(performance.now());
	}
}

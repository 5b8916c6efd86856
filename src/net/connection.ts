import net from 'node:net';
import type {Duplex} from 'node:stream';
import {reasonOf} from '../base/errors.js';
import {readInto} from '../base/raw-socket.js';
import type {Config} from '../config/config.js';
import {WireError} from '../protocol/bytes.js';
import {
	commands,
	decodeFailure,
	encodeRequest,
	type CommandName,
	type ReplyOf,
	type RequestOf,
} from '../protocol/commands.js';
import {decode} from '../protocol/fields.js';
import {MessageReader} from '../protocol/framing.js';
import {decodeMessage, type Message, type PayloadOf} from '../protocol/messages.js';
import {Status} from '../protocol/status.js';
import {FramePipe} from './frame-pipe.js';
import {everySecond, watchForVanishing} from './liveness.js';
import {PeerClock} from './peer-clock.js';

/** A request that was never answered. */
export class NoAnswer extends Error {}

type Pending = {answer(response: PayloadOf<'controlResponse'>): void; fail(error: Error): void};

const idCount = 0x1_0000;

/** Matches replies to requests by id, and gives up on those that take too long. */
class PendingRequests {
	readonly #pending = new Map<number, Pending>();
	#lastId = 0;

	/** Calls `send` with a free id, and resolves to the reply. A refusal rejects with a RequestError. */
	async ask<N extends CommandName>(name: N, timeoutMs: number, send: (id: number) => void): Promise<ReplyOf<N>> {
		if (this.#pending.size >= idCount / 2) throw new Error('too many requests are waiting for an answer');
		do this.#lastId = (this.#lastId + 1) % idCount;
		while (this.#pending.has(this.#lastId));
		const id = this.#lastId;
		let timer: NodeJS.Timeout | undefined;
		try {
			return await new Promise((resolve, reject) => {
				timer = setTimeout(() => reject(new NoAnswer(`no answer within ${timeoutMs / 1000} s`)), timeoutMs);
				this.#pending.set(id, {
					fail: reject,
					answer({status, fields}) {
						try {
							if (status === Status.ok) resolve(decode(commands[name].reply, fields));
							else reject(decodeFailure(name, status, fields));
						} catch (error) {
							reject(new Error(`the reply is malformed: ${reasonOf(error)}`));
						}
					},
				});
				send(id);
			});
		} finally {
			clearTimeout(timer);
			this.#pending.delete(id);
		}
	}

	answer(response: PayloadOf<'controlResponse'>): void {
		this.#pending.get(response.requestId)?.answer(response);
	}

	failAll(reason: string): void {
		for (const pending of this.#pending.values()) pending.fail(new NoAnswer(reason));
	}
}

export type ConnectionLimits = {maxMessageBytes: number; messageTimeoutMs: number};

export const connectionLimits = (config: Config): ConnectionLimits => ({
	maxMessageBytes: config['transport.max_message_bytes'],
	messageTimeoutMs: config['transport.message_timeout_ms'],
});

export type ConnectionListener = {
	/** Any message but a reply. The buffers in it are valid only during the call. */
	message?: (message: Message) => void;
	malformed?: (type: number, payload: Buffer) => void;
	/** The peer will send no more. Unless this is given, the connection then closes. */
	ended?: () => void;
	/** Called once a second, with the seconds since the peer last sent a byte. */
	silence?: (seconds: number) => void;
	/** `isFault` is set when the peer broke a limit. */
	closed?: (reason: string, isFault: boolean) => void;
};

const requestTimeoutMs = 10_000;
const maxUnreadBytes = 8 * 2 ** 20;
const closingGraceMs = 2000;

/** Framed messages over a socket, in both directions. */
export class Connection {
	/** Carries frames, behind any requests and replies. */
	readonly pipe: FramePipe;
	readonly reader: MessageReader;
	readonly clock = new PeerClock();
	readonly #requests = new PendingRequests();
	#unreadBytes = 0;
	#hasProgressed = false;
	#silentSeconds = 0;
	#ending: {reason: string; isFault: boolean} | undefined;

	constructor(
		readonly socket: Duplex,
		private readonly limits: ConnectionLimits,
		private readonly listener: ConnectionListener,
	) {
		const reader = new MessageReader(limits.maxMessageBytes, (type, payload) => this.#dispatch(type, payload));
		this.reader = reader;
		const target = {room: () => reader.room(), received: (count: number) => this.#read(() => reader.received(count))};
		socket.resume().on('data', (chunk: Buffer) => {
			this.#read(() => reader.push(chunk));
			readInto(socket, target);
		});
		this.pipe = new FramePipe(this.socket);
		if (this.socket instanceof net.Socket) this.socket.setNoDelay(true);
		this.socket.on('error', error => this.close(reasonOf(error)));
		this.socket.on('end', () => (listener.ended ? listener.ended() : this.close('the connection was closed')));
		this.socket.on('close', () => this.#closed());
		watchForVanishing(this.socket);
		everySecond(this.socket, () => this.#checkProgress());
	}

	get isOpen(): boolean {
		return !this.#ending;
	}

	/** Whether the peer has yet to take messages that were sent. */
	get isBackedUp(): boolean {
		return this.#unreadBytes > 0;
	}

	/** Sends a whole message, ahead of any frames that wait. */
	send(message: Buffer): void {
		if (this.#ending) return;
		if (this.#unreadBytes > maxUnreadBytes)
			return this.close(`over ${maxUnreadBytes} bytes of replies are unread`, true);
		this.#unreadBytes += message.length;
		this.socket.write(message, () => (this.#unreadBytes -= message.length));
	}

	async request<N extends CommandName>(
		name: N,
		request: RequestOf<N>,
		timeoutMs = requestTimeoutMs,
	): Promise<ReplyOf<N>> {
		if (this.#ending) throw new NoAnswer(this.#ending.reason);
		return this.#requests.ask(name, timeoutMs, id => this.send(encodeRequest(id, name, request)));
	}

	/** Closes at once. */
	close(reason: string, isFault = false): void {
		this.#ending ??= {reason, isFault};
		this.socket.destroy();
	}

	/** Closes when what was sent has gone out. What still comes is thrown away, as a reset would lose the last reply. */
	finish(reason: string, isFault = false): void {
		if (this.#ending) return;
		this.#ending = {reason, isFault};
		this.#requests.failAll(reason);
		this.socket.end();
		setTimeout(() => this.socket.destroy(), closingGraceMs).unref();
	}

	#read(take: () => void): void {
		if (this.#ending) return;
		this.#hasProgressed = true;
		try {
			take();
		} catch (error) {
			this.finish(reasonOf(error), true);
		}
	}

	#dispatch(type: number, payload: Buffer): void {
		if (this.#ending) return;
		let message;
		try {
			message = decodeMessage(type, payload);
		} catch (error) {
			if (!(error instanceof WireError)) throw error;
			this.listener.malformed?.(type, payload);
		}

		if (message?.name === 'controlResponse') this.#requests.answer(message.payload);
		else if (message?.name === 'clock') this.clock.hear(message.payload.now);
		else if (message) this.listener.message?.(message);
	}

	#checkProgress(): void {
		this.#silentSeconds = this.#hasProgressed ? 0 : this.#silentSeconds + 1;
		this.#hasProgressed = false;
		this.listener.silence?.(this.#silentSeconds);
		if (this.reader.isMidMessage && this.#silentSeconds * 1000 >= this.limits.messageTimeoutMs)
			this.close('a message was left half sent', true);
	}

	#closed(): void {
		this.#ending ??= {reason: 'the connection was closed', isFault: false};
		this.#requests.failAll(this.#ending.reason);
		this.listener.closed?.(this.#ending.reason, this.#ending.isFault);
	}
}

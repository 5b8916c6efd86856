import type {Duplex} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import {Connection} from '../../../net/connection.js';
import type {Caller} from '../../../net/listener.js';
import {WireError} from '../../../protocol/bytes.js';
import {
	commandName,
	commands,
	encodeFailure,
	encodeReply,
	type CommandName,
	type ReplyOf,
	type RequestOf,
} from '../../../protocol/commands.js';
import {decode} from '../../../protocol/fields.js';
import {encodeMessage, messages, type Message, type PayloadOf} from '../../../protocol/messages.js';
import {invalid, refused, RequestError, Status} from '../../../protocol/status.js';
import {IncomingStreams} from '../../modules/peers/incoming.js';
import {Subscriptions} from '../../modules/peers/subscriptions.js';
import type {VideoNode} from '../../video-node.js';
import type {Handler} from './handler.js';
import {handlers} from './handlers.js';
import {Watcher} from './watcher.js';

const maxRequestsInFlight = 4096;
const maxRequestBytes = 2 ** 20;
const unauthenticatedMaxMessageBytes = 4096;
const unauthenticatedStayMs = 5000;

// An output's target may hold a password.
const isLogged = (name: CommandName): boolean => commands[name].effect === 'changes' && !name.endsWith('Output');

/** One incoming connection, and all that the node holds for it. */
export class ServerSession {
	readonly connection: Connection;
	readonly closed: Promise<void>;
	readonly incoming = new IncomingStreams(this);
	readonly subscriptions = new Subscriptions(this);
	readonly watcher = new Watcher(this);
	hasSaidHello = false;
	#inFlight = 0;
	#hasEnded = false;

	constructor(
		readonly node: VideoNode,
		socket: Duplex,
		readonly caller: Caller,
	) {
		let resolveClosed!: () => void;
		this.closed = new Promise(resolve => (resolveClosed = resolve));
		this.connection = new Connection(socket, node.connectionLimits, {
			message: message => this.#receive(message),
			malformed: (type, payload) => this.#rejectMalformed(type, payload),
			ended: () => {
				this.#hasEnded = true;
				this.#finishIfDone();
			},
			closed: (reason, isFault) => {
				if (isFault) node.events.warn(`closed the connection from ${caller.host}: ${reason}`);
				this.incoming.abandonAll(`lost ${caller.name}: ${reason}`);
				this.subscriptions.endAll();
				this.watcher.stop();
				resolveClosed();
			},
		});
		if (caller.rights === 'unauthenticated' && !node.access.expects(caller.host)) {
			// It stays just long enough to be told why it gets nothing.
			this.connection.reader.limit = unauthenticatedMaxMessageBytes;
			setTimeout(() => this.connection.finish('it was not let in'), unauthenticatedStayMs).unref();
		}
	}

	#receive(message: Message): void {
		if (message.name === 'videoFrame') this.incoming.frame(message.payload);
		else if (message.name === 'streamEvent') this.incoming.event(message.payload);
		else if (message.name === 'subscriptionAck') this.subscriptions.acknowledge(message.payload.channel);
		else if (message.name === 'controlRequest') void this.#answer(message.payload);
	}

	#rejectMalformed(type: number, payload: Buffer): void {
		if (type !== messages.controlRequest.type) return;
		const requestId = payload.length >= 2 ? payload.readUInt16LE() : 0;
		this.connection.send(encodeFailure(requestId, undefined, invalid('the request has no command'), this.hasSaidHello));
	}

	async #answer<N extends CommandName>(message: PayloadOf<'controlRequest'>): Promise<void> {
		const {requestId, command} = message;
		const name = commandName(command) as N | undefined;
		if (name === 'hello') this.hasSaidHello = true;
		this.#inFlight++;
		try {
			const {handler, request} = this.#admit(name, message.fields);
			// The payload's memory is reused as soon as this function first waits.
			const copy = isLogged(name!) && encodeMessage('controlRequest', message);
			const result = handler(request, this);
			const reply = result instanceof Promise ? await result : result;
			this.connection.send(encodeReply(requestId, name!, (reply ?? {}) as ReplyOf<N>));
			if (copy) this.node.events.emit('changed', copy);
		} catch (error) {
			const failure = error instanceof RequestError ? error : refused(reasonOf(error));
			this.connection.send(encodeFailure(requestId, name, failure, this.hasSaidHello));
		}

		this.#inFlight--;
		this.#finishIfDone();
	}

	/** The handler and its decoded request, if this caller may ask it. */
	#admit<N extends CommandName>(name: N | undefined, fields: Buffer): {handler: Handler<N>; request: RequestOf<N>} {
		const {node, caller} = this;
		const effect = name && commands[name].effect;
		if (caller.rights === 'unauthenticated' && effect !== 'feeds') throw node.access.refusal;
		const handler = name && handlers[name];
		if (!handler) throw new RequestError(Status.unknownCommand, 'the node does not know this command');
		if (effect === 'administers' && caller.rights !== 'owner') throw refused("only the node's own console may do that");
		if (effect === 'changes' && node.config['node.read_only']) throw refused('the node was started with --read-only');
		if (this.#inFlight > maxRequestsInFlight) throw refused(`over ${maxRequestsInFlight} requests are unanswered`);
		if (fields.length > maxRequestBytes) throw invalid(`the request is over the limit of ${maxRequestBytes} bytes`);
		try {
			return {handler, request: decode(commands[name].request, fields)};
		} catch (error) {
			throw error instanceof WireError ? invalid(error.message) : error;
		}
	}

	/** A caller such as `nc` closes its half and then waits for the replies. */
	#finishIfDone(): void {
		if (this.#hasEnded && this.#inFlight === 0) this.connection.finish('the connection was closed');
	}
}

import type {Duplex} from 'node:stream';
import {reasonOf} from '../../../base/errors.js';
import {withoutSecrets} from '../../../base/text/sanitize.js';
import type {Config} from '../../../config/config.js';
import type {Access} from '../../../net/access.js';
import {Connection, connectionLimits} from '../../../net/connection.js';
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
import {encodeMessage, messages, type MessageName, type PayloadOf} from '../../../protocol/messages.js';
import {invalid, refused, RequestError, Status} from '../../../protocol/status.js';
import type {NodeEvents} from '../events.js';

const maxRequestsInFlight = 4096;
const maxRequestBytes = 2 ** 20;
const unauthenticatedMaxMessageBytes = 4096;
const unauthenticatedStayMs = 5000;

// An output's target may hold a password.
const isLogged = (name: CommandName): boolean => commands[name].effect === 'changes' && !name.endsWith('Output');

type Answer<N extends CommandName> = keyof ReplyOf<N> extends never ? void : ReplyOf<N>;

/** Carries out one command. It refuses by throwing a RequestError. */
type Handler<N extends CommandName> = (request: RequestOf<N>, session: ServerSession) => Answer<N> | Promise<Answer<N>>;

export type Handlers = {[N in CommandName]?: Handler<N>};

/** Take the messages that have no reply. The buffers in a payload are valid only during the call. */
export type MessageHandlers = {[N in MessageName]?: (payload: PayloadOf<N>, session: ServerSession) => void};

type Server = {config: Config; events: NodeEvents; access: Access; handlers: Handlers; messages: MessageHandlers};

/** Gives the function that finds what a feature holds for a session. That is made on first use, and closed with it. */
export function perSession<T extends {close(reason: string): void}>(
	create: (session: ServerSession) => T,
): (session: ServerSession) => T {
	const held = new WeakMap<ServerSession, T>();
	return session => {
		const known = held.get(session);
		if (known) return known;
		const made = create(session);
		held.set(session, made);
		void session.closed.then(reason => made.close(reason));
		return made;
	};
}

/** The node's end of one incoming connection. It checks each request against the caller's rights, and answers it. */
export class ServerSession {
	readonly connection: Connection;
	/** Resolves to the reason. */
	readonly closed: Promise<string>;
	hasSaidHello = false;
	#inFlight = 0;
	#hasEnded = false;

	constructor(
		private readonly node: Server,
		socket: Duplex,
		readonly caller: Caller,
	) {
		let resolveClosed!: (reason: string) => void;
		this.closed = new Promise(resolve => (resolveClosed = resolve));
		this.connection = new Connection(socket, connectionLimits(node.config), {
			message: message => this.#receive(message),
			malformed: (type, payload) => this.#rejectMalformed(type, payload),
			ended: () => {
				this.#hasEnded = true;
				this.#finishIfDone();
			},
			closed: (reason, isFault) => {
				if (isFault) node.events.warn(`closed the connection from ${caller.host}: ${reason}`);
				resolveClosed(reason);
			},
		});
		if (caller.rights === 'unauthenticated' && !node.access.expects(caller.host)) {
			// It stays just long enough to be told why it gets nothing.
			this.connection.reader.limit = unauthenticatedMaxMessageBytes;
			setTimeout(() => this.connection.finish('it was not let in'), unauthenticatedStayMs).unref();
		}
	}

	#receive<N extends MessageName>({name, payload}: {name: N; payload: PayloadOf<N>}): void {
		if (name === 'controlRequest') void this.#answer(payload as PayloadOf<'controlRequest'>);
		else this.node.messages[name]?.(payload, this);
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
			const status = error instanceof RequestError ? error.status : Status.error;
			const failure = new RequestError(status, withoutSecrets(reasonOf(error)));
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
		const handler = name && node.handlers[name];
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

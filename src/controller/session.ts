import {EventEmitter} from 'node:events';
import net from 'node:net';
import type {Duplex} from 'node:stream';
import {formatAddress, plainHost, type Address} from '../base/address.js';
import {reasonOf} from '../base/errors.js';
import type {Reconciler, Resource} from '../base/reconciler.js';
import {Connection, NoAnswer, type ConnectionLimits} from '../net/connection.js';
import {Locked} from '../net/dial.js';
import type {PeerClock} from '../net/peer-clock.js';
import {commands, isExtension, type CommandName, type ReplyOf, type RequestOf} from '../protocol/commands.js';
import type {DeviceTree} from '../protocol/devices.js';
import {extensionVersion} from '../protocol/extension-commands.js';
import type {Message} from '../protocol/messages.js';
import type {NodeEvent, NodeState, PeerInfo} from '../protocol/state.js';
import {RequestError, Status} from '../protocol/status.js';

export type SessionStatus = 'connecting' | 'live' | 'locked' | 'lost';

export type SessionOptions = {
	reconciler: Reconciler;
	limits: ConnectionLimits;
	isReadOnly: boolean;
	/** Whether it acts for someone on the network, as the web API does. */
	isProxy: boolean;
	/** Whether the node should push its state, as a screen needs. */
	isLive: boolean;
	connect: (session: Session, signal: AbortSignal) => Promise<Duplex>;
};

type Signals = {
	/** The status, name, tree or state changed. */
	update: [];
	connected: [];
	disconnected: [reason: string];
	message: [Message];
	/** Controls of this device changed, by whatever hand. */
	controls: [deviceId: string];
	event: [NodeEvent];
};

const helloTimeoutMs = 8000;
const requestTimeoutMs = 15_000;
const noState: NodeState = {flows: [], resources: []};

/** A controller's connection to one node, kept up for as long as the node may be there. */
export class Session extends EventEmitter<Signals> {
	status: SessionStatus = 'connecting';
	/** Why it is locked or lost. */
	problem = '';
	/** When it was lost, in milliseconds since 1970. */
	lostAt = 0;
	/** Absent for a plain video-node, which knows only the base commands. */
	hello: ReplyOf<'hello'> | undefined;
	/** Its latest announcement. */
	announced: PeerInfo | undefined;
	/** Whether discovery hears it now. */
	isHeard = false;
	/** Whether it was named by its address, and so is tried for ever. */
	isPinned = false;
	/** Kept current under a live controller. */
	tree: DeviceTree = {media: [], devices: []};
	/** Kept current under a live controller. A plain video-node tells none. */
	state = noState;
	#connection: Connection | undefined;
	#isClosed = false;
	#attempts: Array<() => void> = [];
	readonly #resource: Resource<'disconnected' | 'connected'>;

	/** @param index Its place in `peers`. The controller's own node has none. */
	constructor(
		readonly index: number | undefined,
		public address: Address,
		readonly options: SessionOptions,
	) {
		super();
		this.setMaxListeners(0);
		this.#resource = options.reconciler.add({
			name: formatAddress(address),
			rest: 'disconnected',
			wanted: () =>
				this.#connection || this.isHeard || this.isPinned || this.#attempts.length > 0 ? 'connected' : 'disconnected',
			retryMs: () => (this.status === 'locked' ? 3000 : 1000),
			transitions: [
				{from: 'disconnected', to: 'connected', run: async signal => this.#connect(signal)},
				{from: 'connected', to: 'disconnected', run: () => this.#connection?.close('the console has closed')},
			],
		});
	}

	get isLocal(): boolean {
		return this.index === undefined;
	}

	get name(): string {
		return this.hello?.name || this.announced?.name || formatAddress(this.address);
	}

	get roles(): number {
		return this.hello?.roles ?? this.announced?.roles ?? 0;
	}

	get nonce(): number | undefined {
		return this.status === 'live' && this.hello ? this.hello.nonce : this.announced?.nonce;
	}

	/** The IP addresses at the two ends of the connection. */
	get ends(): {near: string; far: string} {
		const socket = this.#connection?.socket instanceof net.Socket ? this.#connection.socket : undefined;
		return {
			near: plainHost(socket?.localAddress ?? '127.0.0.1'),
			far: plainHost(socket?.remoteAddress ?? this.address.host),
		};
	}

	/** Whether the connection runs over TLS, and so the node holds our key. */
	get isSecure(): boolean {
		return this.#connection !== undefined && 'encrypted' in this.#connection.socket;
	}

	get clock(): PeerClock | undefined {
		return this.#connection?.clock;
	}

	supports(name: CommandName): boolean {
		return this.hello ? this.hello.features.includes(commands[name].code) : !isExtension(name);
	}

	/** Resolves when the node is live, trying it once more if it is not. Else throws why. */
	async ready(): Promise<void> {
		if (this.#isClosed) throw new Error(`the connection to ${this.name} has been given up`);
		if (this.status !== 'live') {
			await new Promise<void>(resolve => {
				this.#attempts.push(resolve);
				this.retryNow();
			});
		}

		if (this.status !== 'live')
			throw new Error(this.status === 'locked' ? `${this.name} is locked: ${this.problem}` : this.problem);
	}

	retryNow(): void {
		this.#resource.retryNow();
	}

	async request<N extends CommandName>(name: N, request: RequestOf<N>): Promise<ReplyOf<N>> {
		if (this.options.isReadOnly && commands[name].effect !== 'reads' && name !== 'getCredentials') {
			throw new Error('this console was started with --read-only, so it changes nothing');
		}

		await this.ready();
		if (!this.supports(name)) {
			throw new Error(
				this.hello
					? `${this.name} runs ${this.hello.software}, which cannot do that`
					: `${this.name} is a plain video-node, which cannot do that`,
			);
		}

		try {
			return await this.#connection!.request(name, request, requestTimeoutMs);
		} catch (error) {
			throw error instanceof NoAnswer ? new NoAnswer(`${this.name}: ${error.message}`) : error;
		}
	}

	send(message: Buffer): void {
		this.#connection?.send(message);
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		await this.#resource.retire();
		this.#settle('lost', 'the console has closed');
	}

	async #connect(signal: AbortSignal): Promise<void> {
		let connection: Connection | undefined;
		const abandon = (): void => connection?.close('the console has closed');
		signal.addEventListener('abort', abandon);
		try {
			connection = new Connection(await this.options.connect(this, signal), this.options.limits, {
				message: message => this.#receive(message),
				closed: reason => this.#connection === connection && this.#lose(reason),
			});
			this.hello = await greet(connection, this.options.isProxy);
			if (this.hello) await connection.request('watch', {includeState: this.options.isLive});
			if (!connection.isOpen) throw new Error('the connection was closed');
			this.#connection = connection;
			this.#settle('live', '');
			this.emit('connected');
		} catch (error) {
			abandon();
			const isLocked = error instanceof Locked || (error instanceof RequestError && error.status === Status.locked);
			const reason = error instanceof NoAnswer ? `${formatAddress(this.address)}: ${error.message}` : reasonOf(error);
			this.#settle(isLocked ? 'locked' : 'lost', reason);
			throw error;
		}
	}

	#receive(message: Message): void {
		if (message.name === 'state') {
			this.state = message.payload;
			this.emit('update');
		} else if (message.name === 'event') {
			this.emit('event', message.payload);
		} else if (message.name === 'change' && message.payload.topic === 'controls') {
			this.emit('controls', message.payload.deviceId);
		} else {
			this.emit('message', message);
		}
	}

	#lose(reason: string): void {
		this.#connection = undefined;
		this.state = noState;
		this.#resource.force('disconnected', reason);
		this.#settle('lost', `lost ${this.name}: ${reason}`);
		this.emit('disconnected', this.problem);
	}

	#settle(status: SessionStatus, problem: string): void {
		const hasChanged = status !== this.status || problem !== this.problem;
		if (status === 'lost' && this.status !== 'lost') this.lostAt = Date.now();
		this.status = status;
		this.problem = problem;
		for (const resolve of this.#attempts.splice(0)) resolve();
		if (hasChanged) this.emit('update');
	}
}

/** Nothing comes of it from a plain video-node, which answers UNKNOWN_CMD. */
async function greet(connection: Connection, isProxy: boolean): Promise<ReplyOf<'hello'> | undefined> {
	try {
		return await connection.request('hello', {version: extensionVersion, isProxy}, helloTimeoutMs);
	} catch (error) {
		if (!(error instanceof RequestError) || error.status === Status.locked) throw error;
		return undefined;
	}
}

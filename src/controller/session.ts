import {EventEmitter} from 'node:events';
import net from 'node:net';
import type {Duplex} from 'node:stream';
import {formatAddress, plainHost, type Address} from '../base/address.js';
import {reasonOf} from '../base/errors.js';
import type {Reconciler, Resource} from '../base/reconciler.js';
import {isOtherBox} from '../net/box.js';
import {Connection, NoAnswer, type ConnectionLimits} from '../net/connection.js';
import {Locked, OtherKey} from '../net/dial.js';
import type {PeerClock} from '../net/peer-clock.js';
import {commands, isExtension, type CommandName, type ReplyOf, type RequestOf} from '../protocol/commands.js';
import type {DeviceTree} from '../protocol/devices.js';
import {extensionVersion} from '../protocol/extension-commands.js';
import type {Message} from '../protocol/messages.js';
import type {FarRoute} from '../protocol/sites.js';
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
	connect: (session: Session, signal: AbortSignal, address: Address) => Promise<Duplex>;
	/** Says which machine should change its key, once `known` has resolved and so the other peers have been tried. */
	keyAdvice?: {known(): Promise<void>; text(): string};
};

type Signals = {
	/** The status, name, tree or state changed. */
	update: [];
	connected: [];
	disconnected: [reason: string];
	/** The node has stopped answering, though its connection stands. */
	hung: [reason: string];
	/** Another machine now answers at its address. */
	displaced: [];
	message: [Message];
	/** Controls of this device changed, by whatever hand. */
	controls: [deviceId: string];
	event: [NodeEvent];
};

/** What answered is not the machine that the session has been talking to. */
class OtherBox extends Error {}

const maxAddressesTried = 4;
const helloTimeoutMs = 8000;
const requestTimeoutMs = 15_000;
/** A node that has nothing to say is asked a question. One that is still silent after that has hung. */
const silentSeconds = {toAsk: 2, toHang: 5};
const noState: NodeState = {flows: [], resources: []};

/** A controller's connection to one node, kept up for as long as the node may be there. It never changes machines. */
export class Session extends EventEmitter<Signals> {
	status: SessionStatus = 'connecting';
	/** When it was lost, in milliseconds since 1970. */
	lostAt = 0;
	/** Absent for a plain video-node, which knows only the base commands. */
	hello: ReplyOf<'hello'> | undefined;
	/** Its latest announcement. */
	announced: PeerInfo | undefined;
	/** Whether discovery hears it now. */
	isHeard = false;
	/** Whether the user named it, and so it is tried for ever. */
	isPinned = false;
	/** Whether the node was last found to have a key that is not ours. */
	hasOtherKey = false;
	/** Whether another machine has taken its address. */
	isDisplaced = false;
	/** Kept current under a live controller. */
	tree: DeviceTree = {media: [], devices: []};
	/** Whether its kernel keeps the connection open while the node says nothing. Known only under a live controller. */
	isHung = false;
	#state = noState;
	#connection: Connection | undefined;
	#problem = '';
	#isClosed = false;
	/** Aborts the attempt to connect that is under way. */
	#attempt: AbortController | undefined;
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
			retryMs: () => (this.status === 'locked' || this.isDisplaced ? 3000 : 1000),
			transitions: [
				{from: 'disconnected', to: 'connected', run: async signal => this.#connect(signal)},
				{from: 'connected', to: 'disconnected', run: () => this.#connection?.close('the console has closed')},
			],
		});
	}

	/** Kept current under a live controller. A plain video-node tells none. */
	get state(): NodeState {
		if (!this.isHung) return this.#state;
		const stopped = {state: 'interrupted', reason: this.problem, fps: 0, mbps: 0} as const;
		return {...this.#state, flows: this.#state.flows.map(flow => ({...flow, ...stopped}))};
	}

	set state(state: NodeState) {
		this.#state = state;
	}

	/** Why it is locked, lost or hung. */
	get problem(): string {
		if (this.isHung) return `${this.name} does not answer`;
		const advice = this.status === 'locked' && this.hasOtherKey && this.options.keyAdvice?.text();
		return advice ? `${formatAddress(this.address)} has another key. ${advice}` : this.#problem;
	}

	get isLocal(): boolean {
		return this.index === undefined;
	}

	get name(): string {
		return this.hello?.name || this.announced?.name || formatAddress(this.address);
	}

	/** Set for a node of another site. */
	get far(): FarRoute | undefined {
		return this.announced?.far;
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

	/** Tries a lost node at another address from now on, without waiting for the old one to time out. */
	moveTo(address: Address): void {
		if (this.status === 'live' || this.#isClosed) return;
		this.address = address;
		this.isDisplaced = false;
		this.status = 'connecting';
		this.#attempt?.abort();
		this.retryNow();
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

	async #connect(retired: AbortSignal): Promise<void> {
		const attempt = (this.#attempt = new AbortController());
		const abort = (): void => attempt.abort();
		retired.addEventListener('abort', abort);
		try {
			await this.#tryAddresses(attempt.signal);
		} catch (error) {
			this.hasOtherKey = error instanceof OtherKey;
			if (this.hasOtherKey && this.status !== 'locked') await this.options.keyAdvice?.known();
			if (attempt.signal.aborted && !retired.aborted) return await this.#connect(retired);
			const wasDisplaced = this.isDisplaced;
			// Whatever fails later at that address is the other machine's failure.
			this.isDisplaced ||= error instanceof OtherBox;
			const reason = error instanceof NoAnswer ? `${formatAddress(this.address)}: ${error.message}` : reasonOf(error);
			if (isRefusal(error)) this.#settle('locked', reason);
			else
				this.#settle(
					'lost',
					this.far && !this.isDisplaced ? `${this.name} cannot be reached through its gateway` : reason,
				);
			if (this.isDisplaced && !wasDisplaced) this.emit('displaced');
			throw error;
		} finally {
			retired.removeEventListener('abort', abort);
		}

		this.hasOtherKey = false;
		this.isDisplaced = false;
		this.#settle('live', '');
		this.emit('connected');
	}

	/** Its own address, and then the others that it is heard at, newest first: an old one is listed until it expires. */
	async #tryAddresses(signal: AbortSignal): Promise<void> {
		const {hosts = [], port = 0} = this.announced ?? {};
		const others = hosts.filter(host => host !== this.address.host).map(host => ({host, port}));
		const failures: unknown[] = [];
		for (const address of [this.address, ...others.reverse()].slice(0, maxAddressesTried)) {
			try {
				return await this.#open(address, signal);
			} catch (error) {
				failures.push(error);
				if (signal.aborted) break;
			}
		}

		throw failures.find(isRefusal) ?? failures[0];
	}

	async #open(address: Address, signal: AbortSignal): Promise<void> {
		const connection: Connection = new Connection(
			await this.options.connect(this, signal, address),
			this.options.limits,
			{
				message: message => this.#receive(message),
				silence: seconds => this.#connection === connection && this.#judgeSilence(seconds),
				closed: reason => this.#connection === connection && this.#lose(reason),
			},
		);
		const abandon = (): void => connection.close('the console has closed');
		signal.addEventListener('abort', abandon);
		try {
			signal.throwIfAborted();
			const hello = await greet(connection, this.options.isProxy);
			if (!this.isLocal && isOtherBox(this.hello?.box, hello?.box)) {
				const where = formatAddress(address);
				throw new OtherBox(`lost ${this.name}: another machine now has ${where}. To use that one: connect ${where}`);
			}

			this.hello = hello;
			if (hello) await connection.request('watch', {includeState: this.options.isLive});
			if (!connection.isOpen) throw new Error('the connection was closed');
			this.address = address;
			this.#connection = connection;
		} catch (error) {
			abandon();
			throw error;
		} finally {
			signal.removeEventListener('abort', abandon);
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

	/** A hung node keeps its connection, since tasks and the console's own node would end with that. */
	#judgeSilence(seconds: number): void {
		if (!this.options.isLive || !this.hello) return;
		if (seconds === silentSeconds.toAsk) this.#connection!.request('watch', {includeState: true}).catch(() => {});
		const isHung = seconds >= silentSeconds.toHang;
		if (isHung === this.isHung) return;
		this.isHung = isHung;
		if (isHung) this.emit('hung', this.problem);
		this.emit('update');
	}

	#lose(reason: string): void {
		this.#connection = undefined;
		this.isHung = false;
		this.state = noState;
		this.#resource.force('disconnected', reason);
		this.#settle('lost', `lost ${this.name}: ${reason}`);
		this.emit('disconnected', this.problem);
	}

	#settle(status: SessionStatus, problem: string): void {
		const hasChanged = status !== this.status || problem !== this.#problem;
		if (status === 'lost' && this.status !== 'lost') this.lostAt = Date.now();
		this.status = status;
		this.#problem = problem;
		for (const resolve of this.#attempts.splice(0)) resolve();
		if (hasChanged) this.emit('update');
	}
}

const isRefusal = (error: unknown): boolean =>
	error instanceof Locked || (error instanceof RequestError && error.status === Status.locked);

/** Nothing comes of it from a plain video-node, which answers UNKNOWN_CMD. */
async function greet(connection: Connection, isProxy: boolean): Promise<ReplyOf<'hello'> | undefined> {
	try {
		return await connection.request('hello', {version: extensionVersion, isProxy}, helloTimeoutMs);
	} catch (error) {
		if (!(error instanceof RequestError) || error.status === Status.locked) throw error;
		return undefined;
	}
}

import {EventEmitter} from 'node:events';
import type {Duplex} from 'node:stream';
import type {Address} from '../base/address.js';
import {Reconciler} from '../base/reconciler.js';
import type {Config} from '../config/config.js';
import {connectionLimits} from '../net/connection.js';
import {dial, type Credentials} from '../net/dial.js';
import type {NodeEvent, PeerInfo} from '../protocol/state.js';
import {keepTreeCurrent} from './devices.js';
import {Session, type SessionOptions} from './session.js';

export type ControllerOptions = {
	config: Config;
	/** Opens a connection to the controller's own node. */
	connectLocal: () => Promise<Duplex>;
	/** Keeps every node's tree and state current, as a screen needs. */
	isLive: boolean;
	/** Given by a controller that has only a peer's rights, as the web API has. An owner asks its node for them. */
	credentials?: Credentials;
};

type Signals = {
	/** A node was added or removed, or its status, tree or state changed. */
	update: [];
	event: [NodeEvent, Session];
};

/** Each script that runs anywhere on the network is a peer for a moment, so lost ones cannot be kept for ever. */
const forgetLostAfterMs = 10 * 60_000;

/** The model of all nodes: its own, and every peer that its own has heard of. */
export class Controller extends EventEmitter<Signals> {
	readonly config: Config;
	readonly local: Session;
	/** Whether it acts for the node's owner, who may name any file. */
	readonly isOwner: boolean;
	readonly startedAt = performance.now();
	#peers: Session[] = [];
	#nextIndex = 0;
	#credentials: Credentials | undefined;
	#isClosed = false;
	readonly #sessionOptions: SessionOptions;

	constructor({config, connectLocal, isLive, credentials}: ControllerOptions) {
		super();
		this.setMaxListeners(0);
		this.config = config;
		this.#credentials = credentials;
		this.isOwner = !credentials;
		this.#sessionOptions = {
			reconciler: new Reconciler({moved() {}, failed() {}}),
			limits: connectionLimits(config),
			isReadOnly: config['node.read_only'],
			isProxy: !this.isOwner,
			isLive,
			connect: async ({address}, signal) => dial(address, this.#credentials!, signal),
		};
		this.local = this.#adopt(
			new Session(undefined, {host: '127.0.0.1', port: 0}, {...this.#sessionOptions, connect: connectLocal}),
		);
		this.local.isPinned = true;
	}

	/** The peers, by index. A node that is known by two addresses is listed once. */
	get peers(): Session[] {
		const seen = new Set([this.local.nonce]);
		return this.#peers.filter(({nonce}) => nonce === undefined || (!seen.has(nonce) && seen.add(nonce)));
	}

	/** The own node, then the peers. */
	get sessions(): Session[] {
		return [this.local, ...this.peers];
	}

	/** Resolves when the own node answers. Peers connect as they are found. */
	async start(): Promise<void> {
		const {local} = this;
		local.on('connected', () => (local.address = {...local.address, port: local.hello!.port}));
		this.#credentials ??= await local.request('getCredentials', {});
		const refresh = (): void => void this.#refreshPeers().catch(() => {});
		local.on('connected', refresh);
		local.on('message', ({name, payload}) => name === 'change' && payload.topic === 'peers' && refresh());
		for (const address of this.config['discovery.peers']) this.pin(address);
		await this.#refreshPeers();
	}

	/** The session for an address, which is made if there is none, and from then on kept up. */
	pin(address: Address): Session {
		const session = this.#at([address.host], address.port) ?? this.#add(address);
		session.isPinned = true;
		return session;
	}

	/** Drops a session that was made for an address at which nothing answered. */
	forget(session: Session): void {
		this.#peers = this.#peers.filter(peer => peer !== session);
		if (session.index === this.#nextIndex - 1 && !session.announced) this.#nextIndex--;
		void session.close();
		this.emit('update');
	}

	async close(): Promise<void> {
		this.#isClosed = true;
		await Promise.all([this.local, ...this.#peers].map(async session => session.close()));
	}

	async #refreshPeers(): Promise<void> {
		const {peers} = await this.local.request('listPeers', {});
		if (this.#isClosed) return;
		for (const {hosts, port} of peers.filter(peer => peer.isConfigured)) this.pin({host: hosts[0]!, port});
		const heard = new Set(peers.filter(peer => !peer.isConfigured).map(peer => this.#hear(peer)));
		for (const session of this.#peers) session.isHeard = heard.has(session);

		const gone = this.#peers.filter(({status, isHeard, isPinned}) => status === 'lost' && !isHeard && !isPinned);
		for (const [place, session] of gone.sort((a, b) => b.lostAt - a.lostAt).entries()) {
			if (place >= this.config['limits.peers'] || Date.now() - session.lostAt > forgetLostAfterMs) this.forget(session);
		}

		this.emit('update');
	}

	#hear(peer: PeerInfo): Session {
		const {hosts, port, nonce} = peer;
		const sameNode = nonce === undefined ? undefined : this.#peers.find(each => each.nonce === nonce);
		const session = this.#at(hosts, port) ?? sameNode ?? this.#add({host: hosts[0]!, port});
		if (!session.isPinned && !hosts.includes(session.address.host)) session.address = {host: hosts[0]!, port};
		if (!session.isHeard || session.announced?.nonce !== nonce) session.retryNow();
		session.announced = peer;
		return session;
	}

	#at(hosts: string[], port: number): Session | undefined {
		const isAt = ({address, announced}: Session): boolean =>
			[address.host, ...(announced?.hosts ?? [])].some(host => hosts.includes(host));
		return this.#peers.find(session => session.address.port === port && isAt(session));
	}

	#add(address: Address): Session {
		const session = this.#adopt(new Session(this.#nextIndex++, address, this.#sessionOptions));
		this.#peers.push(session);
		this.emit('update');
		return session;
	}

	#adopt(session: Session): Session {
		session.on('update', () => this.emit('update'));
		session.on('event', event => this.emit('event', event, session));
		if (session.options.isLive) keepTreeCurrent(session);
		return session;
	}
}

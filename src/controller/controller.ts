import {EventEmitter} from 'node:events';
import type {Duplex} from 'node:stream';
import type {Address} from '../base/address.js';
import {Reconciler} from '../base/reconciler.js';
import type {Config} from '../config/config.js';
import {connectionLimits} from '../net/connection.js';
import {dial, replaceKey, type Credentials} from '../net/dial.js';
import type {SiteStats} from '../protocol/sites.js';
import type {NodeEvent, PeerInfo} from '../protocol/state.js';
import {keepTreeCurrent} from './devices.js';
import {Following} from './following.js';
import {keyAdviceFor} from './key-advice.js';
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
const keyCheckMs = 1000;

/** The model of all nodes: its own, and every peer that its own has heard of. */
export class Controller extends EventEmitter<Signals> {
	readonly config: Config;
	readonly local: Session;
	/** Whether it acts for the node's owner, who may name any file. */
	readonly isOwner: boolean;
	readonly startedAt = performance.now();
	/** The own node's links to other sites, as they were when one last changed. Their rates are in `local.state`. */
	sites: SiteStats[] = [];
	#peers: Session[] = [];
	#nextIndex = 0;
	#credentials: Credentials | undefined;
	#isClosed = false;
	#keyTimer: NodeJS.Timeout | undefined;
	readonly #sessionOptions: SessionOptions;
	readonly #following = new Following(
		() => this.#peers.filter(({nonce}) => nonce === undefined || nonce !== this.local.nonce),
		() => this.#refreshSoon(),
	);
	/** The sessions that were pinned for their address, and not for their node. */
	readonly #addressed = new WeakSet<Session>();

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
			connect: async (_session, signal, address) => dial(address, this.#credentials!, signal),
			keyAdvice: keyAdviceFor(() => this.peers, this.startedAt),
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
		if (!this.#isClosed) this.#keyTimer = setTimeout(() => void this.#refreshKey(), keyCheckMs).unref();
		local.on('connected', () => this.#refreshSoon());
		local.on('message', ({name, payload}) => name === 'change' && payload.topic === 'peers' && this.#refreshSoon());
		for (const address of this.config['discovery.peers']) this.pin(address);
		await this.#refreshPeers();
	}

	/** The session for an address, which is made if there is none, and from then on kept up. */
	pin(address: Address): Session {
		const session = this.#at([address.host], address.port)[0] ?? this.#add(address);
		session.isPinned = true;
		this.#addressed.add(session);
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
		clearTimeout(this.#keyTimer);
		await Promise.all([this.local, ...this.#peers].map(async session => session.close()));
	}

	/** The own node watches the key file. It is asked, so that a console and its node never differ for long. */
	async #refreshKey(): Promise<void> {
		const {local} = this;
		const credentials = this.#credentials!;
		if (this.isOwner && local.status === 'live') {
			const {key, clearPeers} = await local.request('getCredentials', {}).catch(() => credentials);
			const hasChanged = key !== credentials.key;
			credentials.clearPeers = clearPeers;
			replaceKey(credentials, key);
			if (hasChanged) for (const session of this.#peers) session.retryNow();
		}

		if (credentials.key && local.hello?.access === 'default') local.hello.access = 'key';
		if (!this.#isClosed) this.#keyTimer?.refresh();
	}

	#refreshSoon(): void {
		void this.#refreshPeers().catch(() => {});
	}

	async #refreshPeers(): Promise<void> {
		const {peers, sites = []} = await this.local.request('listPeers', {});
		if (this.#isClosed) return;
		this.sites = sites;
		for (const {hosts, port} of peers.filter(peer => peer.isConfigured)) this.pin({host: hosts[0]!, port});
		const announced = this.#following.current(peers.filter(peer => !peer.isConfigured));
		const heard = new Set(announced.flatMap(peer => this.#hear(peer)));
		for (const session of this.#peers) session.isHeard = heard.has(session);
		// A node may have been reached by its address before it was heard.
		this.#following.reunite();

		const gone = this.#peers.filter(({status, isHeard, isPinned}) => status === 'lost' && !isHeard && !isPinned);
		for (const [place, session] of gone.sort((a, b) => b.lostAt - a.lostAt).entries()) {
			if (place >= this.config['limits.peers'] || Date.now() - session.lostAt > forgetLostAfterMs) this.forget(session);
		}

		this.emit('update');
	}

	/** The sessions that an announcement is about. There is always one. */
	#hear(peer: PeerInfo): Session[] {
		const {hosts, port, nonce} = peer;
		const isSameNode = (each: Session): boolean =>
			nonce !== undefined && [each.nonce, each.hello?.nonce].includes(nonce);
		const known = [...new Set([...this.#at(hosts, port), ...this.#peers.filter(isSameNode)])];
		const sessions = known.length > 0 ? known : [this.#add({host: hosts[0]!, port})];
		for (const session of sessions) {
			const before = session.announced;
			session.announced = peer;
			const newHost = before && hosts.findLast(each => !before.hosts.includes(each));
			// A gateway may give a node another port, while that node keeps running.
			const isThere = hosts.includes(session.address.host) && (!peer.far || port === session.address.port);
			const movedTo = newHost ?? (isThere ? undefined : hosts[0]);
			// An address that the user gave may be a tunnel or a host name, so it is still tried first.
			const mayMove = session.status !== 'live' && !this.#addressed.has(session);
			if (movedTo && mayMove) session.moveTo({host: movedTo, port});
			else if (!session.isHeard || before?.nonce !== nonce) session.retryNow();
		}

		return sessions;
	}

	#at(hosts: string[], port: number): Session[] {
		const isAt = ({address, announced}: Session): boolean =>
			[address.host, ...(announced?.hosts ?? [])].some(host => hosts.includes(host));
		return this.#peers.filter(session => !session.isDisplaced && session.address.port === port && isAt(session));
	}

	#add(address: Address): Session {
		const session = this.#adopt(new Session(this.#nextIndex++, address, this.#sessionOptions));
		session.on('connected', () => this.#following.connected(session));
		session.on('disconnected', () => this.#lose(session));
		session.on('displaced', () => this.#giveWay(session));
		this.#peers.push(session);
		this.emit('update');
		return session;
	}

	#lose(session: Session): void {
		// The session that first met a node at its new address is needed only until that connection ends.
		const first = this.#peers.find(({hello}) => hello && hello.nonce === session.hello?.nonce);
		if (first && first !== session && !session.isPinned) this.forget(session);
		else this.#following.reunite();
	}

	/** The machine that has taken a session's address gets a session of its own. */
	#giveWay(session: Session): void {
		if (this.#isClosed) return;
		session.announced = undefined;
		session.isHeard = false;
		if (this.#addressed.delete(session)) this.pin(session.address);
		this.#following.reunite();
		this.#refreshSoon();
	}

	#adopt(session: Session): Session {
		session.on('update', () => this.emit('update'));
		// A node that has two sessions reports to both.
		session.on('event', event => this.sessions.includes(session) && this.emit('event', event, session));
		keepTreeCurrent(session);
		return session;
	}
}

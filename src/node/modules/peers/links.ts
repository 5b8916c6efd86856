import {formatAddress, isThisMachine, plainHost, type Address} from '../../../base/address.js';
import {retryMs, type Resource} from '../../../base/reconciler.js';
import {gatewayPorts} from '../../../config/site-keys.js';
import {Connection, connectionLimits, NoAnswer} from '../../../net/connection.js';
import {dial, Locked, noCredentials} from '../../../net/dial.js';
import type {NodeIdentity} from '../../../protocol/extension-commands.js';
import {notForAnyone} from '../../../protocol/sites.js';
import {RequestError} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';
import type {Notes, StoredTask} from '../../core/task.js';
import {NodeRoute, withNodeName, type Contact, type NodeRef} from './node-route.js';

/** One who sends over a link. */
export type LinkUser = {
	wantsConnection(): boolean;
	connected(): void;
	lost(): void;
	acknowledged(streamId: number, sequence: number): void;
};

export type Destination = Address & {
	/** Set for a destination by name. The address is then only where that node was last seen. */
	node?: NodeIdentity;
	isLasting?: boolean;
	isOpaque: boolean;
	/** It is refused if the host turns out to be this machine, by whatever name. */
	mustLeaveMachine?: boolean;
	/** Another machine has asked for it, which under `--open` can be anyone. */
	isForPeer?: boolean;
};

export type LinkContext = Pick<NodeContext, 'reconciler' | 'access' | 'config' | 'peers' | 'sites' | 'events'>;

const identifyTimeoutMs = 3000;
/** Someone must change a key before this heals, and each try costs both ends a handshake. */
export const lockedRetryMs = 3000;

/** Tells a destination from all others. */
export const destinationKey = ({node, host, port}: Address & {node?: NodeIdentity}): string =>
	node ? `${node.name} ${node.box || formatAddress({host, port})}` : formatAddress({host, port});

/** A task's destination, by the name that it last had. */
export const nodeOf = ({
	fields: {node},
	notes,
}: {
	fields: {node?: NodeIdentity};
	notes: Notes;
}): NodeIdentity | undefined => node && {...node, name: String(notes.node || node.name)};

/** The connection that carries video to one destination. */
export class Link {
	connection: Connection | undefined;
	readonly users = new Set<LinkUser>();
	readonly resource: Resource<'disconnected' | 'connected'>;
	readonly #route: NodeRoute | undefined;
	#isLocked = false;

	constructor(
		readonly destination: Destination,
		private readonly node: LinkContext,
	) {
		const {host, port, node: identity, isLasting} = destination;
		this.#route = identity && new NodeRoute({...identity, isLasting, address: {host, port}}, node);
		const name = (): string => `transport ${formatAddress(this.address)}`;
		this.resource = node.reconciler.add({
			get name() {
				return name();
			},
			rest: 'disconnected',
			wanted: () => (this.#isWanted() ? 'connected' : 'disconnected'),
			retryMs: () => (this.#isLocked ? lockedRetryMs : retryMs),
			transitions: [
				{from: 'disconnected', to: 'connected', run: async signal => this.#connect(signal)},
				{from: 'connected', to: 'disconnected', run: () => this.#drop()?.finish('no stream uses it')},
			],
		});
	}

	/** Where the destination is now, or was last. */
	get address(): Address {
		const {host, port} = this.#route?.ref.address ?? this.destination;
		return {host, port};
	}

	/** What is known of a destination by name. */
	get ref(): NodeRef | undefined {
		return this.#route?.ref;
	}

	async close(): Promise<void> {
		this.#route?.close();
		await this.resource.retire();
	}

	async #connect(signal: AbortSignal): Promise<void> {
		const route = this.#route;
		const open = async (address: Address, canIdentify = false): Promise<Contact & {connection: Connection}> =>
			this.#open(address, canIdentify, signal);
		try {
			const {connection} = await (route ? route.dial(open, signal) : open(this.address));
			if (!connection.isOpen) throw new Error('the connection was closed');
			this.connection = connection;
			this.#isLocked = false;
			for (const user of this.users) user.connected();
		} catch (error) {
			this.#isLocked = error instanceof Locked;
			throw route ? new Error(withNodeName(route.name, error), {cause: error}) : error;
		}
	}

	async #open(
		address: Address,
		canIdentify: boolean,
		signal: AbortSignal,
	): Promise<Contact & {connection: Connection}> {
		const {isOpaque, mustLeaveMachine} = this.destination;
		const name = formatAddress(address);
		// A gateway's port has many addresses, so the number alone decides.
		const isFar = this.node.peers().some(({far, port}) => far && port === address.port);
		if (isFar && this.destination.isForPeer && this.node.access.mode === 'open') throw new Locked(notForAnyone);
		// The reader of a bare stream is some other program, which has no key.
		const socket = await dial(address, isOpaque ? noCredentials : this.node.access.credentials, signal);
		if (mustLeaveMachine && isThisMachine(plainHost(socket.remoteAddress))) {
			socket.destroy();
			throw new Error(`${name} is this machine, and only its own users may send an opaque relay there`);
		}

		const connection: Connection = new Connection(socket, connectionLimits(this.node.config), {
			message: ({name: type, payload}) => {
				if (type !== 'frameAck' || this.connection !== connection) return;
				for (const user of this.users) user.acknowledged(payload.streamId, payload.sequence);
			},
			closed: reason => {
				if (this.connection !== connection) return;
				this.#drop();
				this.resource.force('disconnected', `lost the connection to ${name}: ${reason}`);
			},
			// Readers such as `nc -l </dev/null` close their own half, and go on reading.
			ended: isOpaque ? () => {} : undefined,
		});

		// A node that does not know the request still answers it.
		const identify = async (): Promise<Contact['identity']> =>
			connection.request('identify', {}, identifyTimeoutMs).catch((error: unknown) => {
				if (error instanceof RequestError) return undefined;
				throw error instanceof NoAnswer ? new NoAnswer(`${name}: ${error.message}`) : error;
			});
		const close = (): void => connection.close('it is not the destination');
		const ping = async (): Promise<boolean> =>
			identify().then(
				() => true,
				() => false,
			);
		try {
			// STREAM_OPEN stays the first message for all other nodes.
			return {connection, identity: canIdentify ? await identify() : undefined, ping, close};
		} catch (error) {
			close();
			throw error;
		}
	}

	#isWanted(): boolean {
		for (const user of this.users) if (user.wantsConnection()) return true;
		return false;
	}

	#drop(): Connection | undefined {
		const {connection} = this;
		this.connection = undefined;
		for (const user of this.users) user.lost();
		return connection;
	}
}

/** A node's outgoing connections. Framed streams to one destination share one. */
export class Links {
	readonly #shared = new Map<string, Link>();

	constructor(private readonly context: LinkContext) {}

	acquire(destination: Destination, user: LinkUser): Link {
		const {isOpaque} = destination;
		const key = this.#sharingKey(destination);
		const link = (isOpaque ? undefined : this.#shared.get(key)) ?? new Link(destination, this.context);
		if (!isOpaque) this.#shared.set(key, link);
		link.users.add(user);
		return link;
	}

	/** Whether a task's destination answers now. */
	reaches({fields, notes}: StoredTask<Address & {streamId: number; node?: NodeIdentity}>): boolean {
		const address = notes.address ?? formatAddress(fields);
		const isTheirs = (link: Link): boolean =>
			link.destination.node?.box === fields.node?.box && formatAddress(link.address) === address;
		return [...this.#shared.values()].some(link => link.connection && isTheirs(link));
	}

	async release(link: Link, user: LinkUser): Promise<void> {
		link.users.delete(user);
		if (link.users.size > 0) return;
		const key = this.#sharingKey(link.destination);
		if (this.#shared.get(key) === link) this.#shared.delete(key);
		await link.close();
	}

	/** The address counts too, since two nodes on one box can be given one name. So do rights, where a link may check them. */
	#sharingKey(destination: Destination): string {
		const {access, config} = this.context;
		const isPortal =
			destination.port >= config['gateway.first_port'] &&
			destination.port < config['gateway.first_port'] + gatewayPorts;
		const isChecked = access.mode === 'open' && isPortal && destination.isForPeer;
		return `${destinationKey(destination)} ${destination.port}${isChecked ? ' for a peer' : ''}`;
	}
}

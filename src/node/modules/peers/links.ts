import type net from 'node:net';
import {formatAddress, isThisMachine, plainHost, type Address} from '../../../base/address.js';
import type {Resource} from '../../../base/reconciler.js';
import {Connection, connectionLimits} from '../../../net/connection.js';
import {dial, noCredentials} from '../../../net/dial.js';
import type {NodeContext} from '../../core/module.js';

/** One who sends over a link. */
export type LinkUser = {wantsConnection(): boolean; lost(): void};

export type Destination = Address & {
	isOpaque: boolean;
	/** It is refused if the host turns out to be this machine, by whatever name. */
	mustLeaveMachine?: boolean;
};

type LinkContext = Pick<NodeContext, 'reconciler' | 'access' | 'config'>;

/** The connection that carries video to one destination. */
export class Link {
	connection: Connection | undefined;
	readonly users = new Set<LinkUser>();
	readonly resource: Resource<'disconnected' | 'connected'>;

	constructor({isOpaque, mustLeaveMachine, host, port}: Destination, {reconciler, access, config}: LinkContext) {
		const address = {host, port};
		const name = formatAddress(address);
		const connect = async (signal: AbortSignal): Promise<void> => {
			// The reader of a bare stream is some other program, which has no key.
			const socket: net.Socket = await dial(address, isOpaque ? noCredentials : access.credentials, signal);
			if (mustLeaveMachine && isThisMachine(plainHost(socket.remoteAddress))) {
				socket.destroy();
				throw new Error(`${name} is this machine, and only its own users may send an opaque relay there`);
			}

			const connection = new Connection(socket, connectionLimits(config), {
				closed: reason => {
					if (this.connection !== connection) return;
					this.#drop();
					this.resource.force('disconnected', `lost the connection to ${name}: ${reason}`);
				},
				// Readers such as `nc -l </dev/null` close their own half, and go on reading.
				ended: isOpaque ? () => {} : undefined,
			});
			this.connection = connection;
		};

		this.resource = reconciler.add({
			name: `transport ${name}`,
			rest: 'disconnected',
			wanted: () => (this.#isWanted() ? 'connected' : 'disconnected'),
			transitions: [
				{from: 'disconnected', to: 'connected', run: connect},
				{from: 'connected', to: 'disconnected', run: () => this.#drop()?.finish('no stream uses it')},
			],
		});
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
		const key = formatAddress(destination);
		const link = (isOpaque ? undefined : this.#shared.get(key)) ?? new Link(destination, this.context);
		if (!isOpaque) this.#shared.set(key, link);
		link.users.add(user);
		return link;
	}

	async release(address: Address, link: Link, user: LinkUser): Promise<void> {
		link.users.delete(user);
		if (link.users.size > 0) return;
		const key = formatAddress(address);
		if (this.#shared.get(key) === link) this.#shared.delete(key);
		await link.resource.retire();
	}
}

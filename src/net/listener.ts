import {once} from 'node:events';
import net from 'node:net';
import type {Duplex} from 'node:stream';
import {formatAddress, plainHost} from '../base/address.js';
import {errorCode, reasonOf} from '../base/errors.js';
import type {Config} from '../config/config.js';
import type {Access, Rights} from './access.js';
import type {incomingSecurer} from './tls.js';

const handshakeTimeoutMs = 5000;

/** Who is at the other end of an incoming connection. */
export type Caller = {
	rights: Rights;
	host: string;
	name: string;
	/** Set for the config's start-up commands, to their text. The tasks that they started are void once that has changed. */
	startup?: string;
};

/** Whoever comes by a private socket. */
export const ownerCaller: Caller = {rights: 'owner', host: '127.0.0.1', name: 'the console'};

/** Serves a connection, and resolves when it has closed. */
export type Serve = (socket: Duplex, caller: Caller) => Promise<void>;

/** The node's one TCP port: counts connections, tells TLS from the clear, and says who each caller is. */
export class Listener {
	readonly #server = net.createServer({pauseOnConnect: true, allowHalfOpen: true}, socket => void this.#accept(socket));
	#secure: ReturnType<typeof incomingSecurer> | undefined;
	readonly #countsByHost = new Map<string, number>();
	/** Connections from other machines that have shown no key, oldest first. */
	readonly #unauthenticated = new Set<net.Socket>();
	#count = 0;

	constructor(
		private readonly node: {config: Config; access: Access; warn: (text: string) => void},
		private readonly serve: Serve,
	) {}

	/** Starts listening, and gives the port. If any port will do, it tries the one it had last time. */
	async listen(lastPort = 0): Promise<number> {
		const {key} = this.node.access.credentials;
		if (key) this.#secure = (await import('./tls.js')).incomingSecurer(key, handshakeTimeoutMs);
		const configured = this.node.config['node.tcp_port'];
		const listen = async (port: number): Promise<number> =>
			listenOn(this.#server, {port}, 'Choose another with --port.');
		const port = await (configured ? listen(configured) : listen(lastPort).catch(async () => listen(0)));
		this.#server.on('error', error => this.node.warn(`cannot accept a connection: ${reasonOf(error)}`));
		return port;
	}

	close(): void {
		this.#server.close();
		for (const socket of this.#unauthenticated) socket.destroy();
	}

	async #accept(socket: net.Socket): Promise<void> {
		const host = plainHost(socket.remoteAddress);
		const name = formatAddress({host, port: socket.remotePort ?? 0});
		const rights = this.node.access.rightsOf(host, false);
		socket.on('error', () => socket.destroy());
		const limit = this.#limitReached(host, rights);
		if (limit) {
			this.node.warn(`refused a connection from ${host}: ${limit}`);
			return void socket.destroy();
		}

		this.#tally(host, 1);
		try {
			if (rights === 'machine' || (rights === 'peer' && !this.#secure)) await this.serve(socket, {rights, host, name});
			else await this.#admit(socket, {rights, host, name});
		} finally {
			this.#unauthenticated.delete(socket);
			this.#tally(host, -1);
		}
	}

	async #admit(socket: net.Socket, caller: Caller): Promise<void> {
		this.#unauthenticated.add(socket);
		// With --open a controller may connect long before it has something to say.
		const start = await peek(socket, caller.rights === 'unauthenticated' ? handshakeTimeoutMs : undefined);
		if (!start) return void socket.destroy();
		// No message has the type 0x0316, which is how a TLS handshake begins.
		if (start[0] !== 0x16 || (start[1] ?? 0x03) !== 0x03) {
			if (caller.rights === 'peer' || this.node.access.expects(caller.host)) this.#unauthenticated.delete(socket);
			return this.serve(socket, caller);
		}

		const secured = await this.#secure?.(socket);
		if (!secured) {
			this.node.warn(
				`refused ${caller.host}: it has ${this.#secure ? 'another key' : 'a key, and this node has none'}`,
			);
			return void socket.destroy();
		}

		this.#unauthenticated.delete(socket);
		return this.serve(secured, {...caller, rights: 'peer'});
	}

	#limitReached(host: string, rights: Rights): string | undefined {
		const {'transport.max_connections': inAll, 'transport.max_connections_per_address': each} = this.node.config;
		if (rights !== 'machine' && (this.#countsByHost.get(host) ?? 0) >= each) {
			return `it has ${each} already, which is transport.max_connections_per_address`;
		}

		if (this.#count < inAll) return undefined;
		// Unauthenticated callers must not fill the table and shut out those who belong.
		const [oldest] = this.#unauthenticated;
		if (!oldest) return `there are ${inAll} already, which is transport.max_connections`;
		this.#unauthenticated.delete(oldest);
		oldest.destroy();
		return undefined;
	}

	#tally(host: string, change: number): void {
		const count = (this.#countsByHost.get(host) ?? 0) + change;
		this.#count += change;
		if (count > 0) this.#countsByHost.set(host, count);
		else this.#countsByHost.delete(host);
	}
}

/** The first bytes of a connection, left in place. Nothing if none come in time. */
async function peek(socket: net.Socket, timeoutMs: number | undefined): Promise<Buffer | undefined> {
	return new Promise(resolve => {
		const timer = timeoutMs && setTimeout(() => resolve(undefined), timeoutMs).unref();
		socket.once('close', () => resolve(undefined));
		socket.once('readable', () => {
			clearTimeout(timer);
			const start = socket.read() as Buffer | null;
			if (start) socket.unshift(start);
			resolve(start ?? undefined);
		});
	});
}

/** Makes a server listen, and gives its port. `advice` ends the error when the port is taken. */
export async function listenOn(
	server: net.Server,
	where: {port: number; host?: string},
	advice: string,
): Promise<number> {
	try {
		await once(server.listen(where), 'listening');
		return (server.address() as net.AddressInfo).port;
	} catch (error) {
		const reason = errorCode(error) === 'EADDRINUSE' ? 'another program is using it' : reasonOf(error);
		throw new Error(`cannot listen on port ${where.port}: ${reason}. ${advice}`, {cause: error});
	}
}

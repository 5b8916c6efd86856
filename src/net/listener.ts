import {once} from 'node:events';
import net from 'node:net';
import type {Duplex} from 'node:stream';
import {formatAddress, plainHost} from '../base/address.js';
import {errorCode, reasonOf} from '../base/errors.js';
import type {Config} from '../config/config.js';
import type {Access, Rights} from './access.js';
import {endWithKey, replaceKey} from './dial.js';
import {watchKey} from './key-watch.js';
import {isOwnUser} from './own-user.js';
import type {incomingSecurer} from './tls.js';

const handshakeTimeoutMs = 5000;

/** Who is at the other end of an incoming connection. */
export type Caller = {
	rights: Rights;
	host: string;
	name: string;
	/** Whether it has shown the key. Under `--open` a peer need not. */
	hasKey?: boolean;
	/** Set for the config's start-up commands, to their text. The tasks that they started are void once that has changed. */
	startup?: string;
};

/** Whoever comes by a private socket. */
export const ownerCaller: Caller = {rights: 'owner', host: '127.0.0.1', name: 'the console'};

/** Serves a connection, and resolves when it has closed. */
export type Serve = (socket: Duplex, caller: Caller) => Promise<void>;

type ListenerContext = {config: Config; access: Access; warn: (text: string) => void; inform?: (text: string) => void};

/** The node's one TCP port: counts connections, tells TLS from the clear, and says who each caller is. */
export class Listener {
	readonly #server = net.createServer(
		{pauseOnConnect: true, allowHalfOpen: true},
		socket => void this.accept(socket, this.serve),
	);
	#secure: ReturnType<typeof incomingSecurer> | undefined;
	readonly #countsByHost = new Map<string, number>();
	/** Connections from other machines that have shown no key, oldest first. */
	readonly #unauthenticated = new Set<net.Socket>();
	/** Connections that deliver an expected stream in the clear, with the host of each. */
	readonly #expected = new Map<net.Socket, string>();
	#count = 0;
	#stopWatchingKey: (() => void) | undefined;

	constructor(
		private readonly node: ListenerContext,
		private readonly serve: Serve,
	) {}

	/** Starts listening, and gives the port. If any port will do, it tries the one it had last time. */
	async listen(lastPort = 0): Promise<number> {
		const {config, access, warn} = this.node;
		const configured = config['node.tcp_port'];
		const listen = async (port: number): Promise<number> =>
			listenOn(this.#server, {port, ...(config.isPrivate && {host: '127.0.0.1'})}, 'Choose another with --port.');
		const port = await (configured ? listen(configured) : listen(lastPort).catch(async () => listen(0)));
		this.#server.on('error', error => warn(`cannot accept a connection: ${reasonOf(error)}`));
		this.#stopWatchingKey = watchKey(config['access.key_file'], access.credentials.key, {
			changed: key => this.#takeUp(key),
			warn,
		});
		return port;
	}

	close(): void {
		this.#stopWatchingKey?.();
		this.#server.close();
		for (const socket of this.#unauthenticated) socket.destroy();
	}

	#takeUp(key: string): void {
		const {config, access, inform} = this.node;
		inform?.(`took up the new key in ${config['access.key_file']}`);
		replaceKey(access.credentials, key);
		for (const [socket, host] of this.#expected) if (!access.expects(host)) socket.destroy();
	}

	/** Takes a connection, also of another port, which must be paused. Resolves when the connection has closed. */
	async accept(socket: net.Socket, serve: Serve): Promise<void> {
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
			const isPlain = rights === 'machine' || (rights === 'peer' && !this.node.access.credentials.key);
			if (this.node.config.isPrivate) await this.#servePrivately(socket, {rights, host, name}, serve);
			else if (isPlain) await serve(socket, {rights, host, name});
			else await this.#admit(socket, {rights, host, name}, serve);
		} finally {
			this.#unauthenticated.delete(socket);
			this.#expected.delete(socket);
			this.#tally(host, -1);
		}
	}

	async #servePrivately(socket: net.Socket, caller: Caller, serve: Serve): Promise<void> {
		const rights = (await isOwnUser(socket)) ? caller.rights : 'unauthenticated';
		if (!socket.destroyed) await serve(socket, {...caller, rights});
	}

	async #admit(socket: net.Socket, caller: Caller, serve: Serve): Promise<void> {
		const {access} = this.node;
		this.#unauthenticated.add(socket);
		// With --open a controller may connect long before it has something to say.
		const start = await peek(socket, caller.rights === 'unauthenticated' ? handshakeTimeoutMs : undefined);
		if (!start) return void socket.destroy();
		// No message has the type 0x0316, which is how a TLS handshake begins.
		if (start[0] !== 0x16 || (start[1] ?? 0x03) !== 0x03) {
			const isExpected = caller.rights === 'unauthenticated' && access.expects(caller.host);
			if (isExpected) this.#expected.set(socket, caller.host);
			if (isExpected || caller.rights === 'peer') this.#unauthenticated.delete(socket);
			return serve(socket, caller);
		}

		const {key} = access.credentials;
		if (key) this.#secure ??= (await import('./tls.js')).incomingSecurer(handshakeTimeoutMs);
		const secured = key ? await this.#secure!(socket, key) : undefined;
		if (!secured) {
			this.node.warn(`refused ${caller.host}: it has ${key ? 'another key' : 'a key, and this node has none'}`);
			return void socket.destroy();
		}

		// The key may have been replaced during the handshake.
		if (key !== access.credentials.key) return void secured.destroy();
		endWithKey(access.credentials, secured);
		this.#unauthenticated.delete(socket);
		return serve(secured, {...caller, rights: 'peer', hasKey: true});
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

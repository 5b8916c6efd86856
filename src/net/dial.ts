import {once} from 'node:events';
import net from 'node:net';
import {formatAddress, isThisMachine, plainHost, type Address} from '../base/address.js';
import {errorCode, reasonOf} from '../base/errors.js';
import {adviseOnKey} from './key-advice.js';

/** What a node shows to the peers that it connects to. */
export type Credentials = {key: string; clearPeers: string[]};

export const noCredentials: Credentials = {key: '', clearPeers: []};

/** The peer is there, and will not talk to us. The message says what to type. */
export class Locked extends Error {}

/** The peer has a key that is not ours. */
export class OtherKey extends Locked {}

/** The open connections that a new key would end, for each holder of a key. */
const keyedSockets = new WeakMap<Credentials, Set<net.Socket>>();

/** Ends a connection when the key in these credentials is next replaced. */
export function endWithKey(credentials: Credentials, socket: net.Socket): void {
	if (socket.destroyed) return;
	const sockets = keyedSockets.get(credentials) ?? new Set();
	keyedSockets.set(credentials, sockets.add(socket));
	socket.once('close', () => sockets.delete(socket));
}

/** Puts another key into credentials, and ends the connections that were made with the old key or with none. */
export function replaceKey(credentials: Credentials, key: string): void {
	if (key === credentials.key) return;
	credentials.key = key;
	for (const socket of keyedSockets.get(credentials) ?? [])
		socket.on('error', () => {}).destroy(new Error('this machine has a new key'));
}

// Short, so that a healed network is noticed soon: the kernel's own retries slow down to many seconds.
const connectTimeoutMs = 1500;
const handshakeTimeoutMs = 3000;
const lookupTimeoutMs = 10_000;

/** Connects to a node: over TLS if there is a key and it is on another machine. It never falls back to the clear. */
export async function dial(address: Address, credentials: Credentials, signal?: AbortSignal): Promise<net.Socket> {
	const {key, clearPeers} = credentials;
	const tls = key ? await import('./tls.js') : undefined;
	const socket = await connect(address, signal);
	const host = plainHost(socket.remoteAddress);
	const names = [address, {...address, host}].flatMap(each => [each.host, formatAddress(each)]);
	if (isThisMachine(host) || names.some(name => clearPeers.includes(name))) return socket;

	const secured = tls?.secureOutgoing(socket, key) ?? socket;
	try {
		if (tls) await within(handshakeTimeoutMs, secured, 'secureConnect', signal);
	} catch (error) {
		if (key === credentials.key) throw explainHandshake(error, formatAddress(address));
	}

	if (key !== credentials.key) {
		secured.destroy();
		return dial(address, credentials, signal);
	}

	endWithKey(credentials, secured);
	return secured;
}

/** A node with another key ends the handshake with an alert. One with none hangs up, or just waits. */
function explainHandshake(error: unknown, name: string): Locked {
	const where = '(`vconsole key` here prints KEY)';
	// Other TLS errors come from programs that are no node at all.
	if (/^ERR_SSL.*(BAD_RECORD_MAC|DECRYPT)/.test(errorCode(error) ?? ''))
		return new OtherKey(`${name} has another key. ${adviseOnKey()}`);
	const what = errorCode(error) ? 'does not take our key' : 'does not answer the TLS handshake';
	return new Locked(
		`${name} ${what}. If it has no key, run on it: vconsole key KEY ${where}. For a plain video-node, list it in access.clear_peers`,
	);
}

async function connect(address: Address, signal?: AbortSignal): Promise<net.Socket> {
	try {
		const socket = net.connect(address);
		await within(net.isIP(address.host) ? connectTimeoutMs : lookupTimeoutMs, socket, 'connect', signal);
		if (socket.localPort === socket.remotePort && socket.localAddress === socket.remoteAddress) {
			// Retrying a closed port on this machine can, by TCP's simultaneous open, connect the socket to itself.
			socket.destroy();
			throw new Error('connection refused');
		}

		return socket;
	} catch (error) {
		const reason = /^(ENOTFOUND|EAI_)/.test(errorCode(error) ?? '') ? 'no host has that name' : reasonOf(error);
		throw new Error(`cannot connect to ${formatAddress(address)}: ${reason}`, {cause: error});
	}
}

async function within(ms: number, socket: net.Socket, event: string, signal?: AbortSignal): Promise<net.Socket> {
	const timer = setTimeout(() => socket.destroy(new Error('no answer')), ms);
	try {
		await once(socket, event, {signal});
		return socket;
	} catch (error) {
		socket.destroy();
		throw error;
	} finally {
		clearTimeout(timer);
	}
}

import {once} from 'node:events';
import net from 'node:net';
import {formatAddress, isThisMachine, plainHost, type Address} from '../base/address.js';
import {errorCode, reasonOf} from '../base/errors.js';

/** What a node shows to the peers that it connects to. */
export type Credentials = {key: string; clearPeers: string[]};

export const noCredentials: Credentials = {key: '', clearPeers: []};

/** The peer is there, and will not talk to us. The message says what to type. */
export class Locked extends Error {}

// Short, so that a healed network is noticed soon: the kernel's own retries slow down to many seconds.
const connectTimeoutMs = 1500;
const lookupTimeoutMs = 10_000;

/** Connects to a node: over TLS if there is a key and it is on another machine. It never falls back to the clear. */
export async function dial(
	address: Address,
	{key, clearPeers}: Credentials,
	signal?: AbortSignal,
): Promise<net.Socket> {
	const tls = key ? await import('./tls.js') : undefined;
	const socket = await connect(address, signal);
	const host = plainHost(socket.remoteAddress);
	const names = [address, {...address, host}].flatMap(each => [each.host, formatAddress(each)]);
	if (!tls || isThisMachine(host) || names.some(name => clearPeers.includes(name))) return socket;

	const secured = tls.secureOutgoing(socket, key);
	try {
		return await within(3000, secured, 'secureConnect', signal);
	} catch (error) {
		throw explainHandshake(error, formatAddress(address));
	}
}

/** A node with another key ends the handshake with an alert. One with none hangs up, or just waits. */
function explainHandshake(error: unknown, name: string): Locked {
	const where = '(`vconsole key` here prints KEY)';
	if (errorCode(error)?.startsWith('ERR_SSL'))
		return new Locked(`${name} has another key. On it, run: vconsole key --force KEY ${where}`);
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

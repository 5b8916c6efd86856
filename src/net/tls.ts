import type net from 'node:net';
import tls from 'node:tls';

// A TLS 1.2 suite names its key exchange, so this one alone rules out certificates and guarantees forward secrecy.
// ChaCha20 is also the fast choice on boards without AES instructions.
const suite = {ciphers: 'ECDHE-PSK-CHACHA20-POLY1305', minVersion: 'TLSv1.2', maxVersion: 'TLSv1.2'} as const;
const identity = 'vconsole';

/** Secures a connection that this side made. Wait for its `secureConnect`. */
export function secureOutgoing(socket: net.Socket, key: string): tls.TLSSocket {
	const psk = Buffer.from(key, 'hex');
	return tls.connect({...suite, socket, pskCallback: () => ({psk, identity}), checkServerIdentity: () => undefined});
}

/** Gives the function that secures accepted connections. It resolves to nothing when the peer lacks the key. */
export function incomingSecurer(
	handshakeTimeoutMs: number,
): (socket: net.Socket, key: string) => Promise<tls.TLSSocket | undefined> {
	const secureContext = tls.createSecureContext(suite);
	return async (socket, key) =>
		new Promise(resolve => {
			if (socket.destroyed) return resolve(undefined);
			const options = {isServer: true, secureContext, pskCallback: () => Buffer.from(key, 'hex')};
			const secured = new tls.TLSSocket(socket, options);
			const timer = setTimeout(() => secured.destroy(), handshakeTimeoutMs).unref();
			secured.on('error', () => secured.destroy());
			secured.once('close', () => resolve(undefined));
			secured.once('secure', () => {
				clearTimeout(timer);
				resolve(secured);
			});
		});
}

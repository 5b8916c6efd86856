import net from 'node:net';
import type {Duplex} from 'node:stream';
import {isLoopback, plainHost} from '../base/address.js';
import {descriptorOf} from '../base/raw-socket.js';
import {kernelTcp} from './kernel-tcp.js';

const keepAliveAfterMs = 2000;
// By then TCP waits over 3 s between tries, and a new connection notices a repair sooner.
const giveUpAfterMs = 4000;
const giveUpAfterRetransmissions = 4;

const checks = new Set<() => void>();
let timer: NodeJS.Timeout | undefined;

/** Runs a check every second until the socket closes. All sockets share one timer. */
export function everySecond(socket: Duplex, check: () => void): void {
	checks.add(check);
	timer ??= setInterval(() => checks.forEach(each => each()), 1000).unref();
	socket.once('close', () => {
		checks.delete(check);
		if (checks.size > 0) return;
		clearInterval(timer);
		timer = undefined;
	});
}

/**
 * Destroys a TCP socket whose peer has vanished with no FIN. TCP_USER_TIMEOUT would also end a peer that is there but
 * not reading, so this looks at whether the peer's kernel still answers.
 */
export function watchForVanishing(socket: Duplex): void {
	if (!(socket instanceof net.Socket) || !socket.remoteAddress || isLoopback(plainHost(socket.remoteAddress))) return;
	socket.setKeepAlive(true, keepAliveAfterMs);
	everySecond(socket, () => {
		const fd = descriptorOf(socket);
		const peer = fd === undefined ? undefined : kernelTcp()?.answering(fd);
		if (!peer) return;
		const isSilent = (peer.retransmissions > 0 || peer.probes > 1) && peer.silentMs > giveUpAfterMs;
		// When packets are lost one way only, the peer is still heard but takes nothing.
		if (isSilent || peer.retransmissions >= giveUpAfterRetransmissions)
			socket.destroy(new Error('the peer stopped answering'));
	});
}

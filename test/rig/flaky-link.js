// A TCP link on loopback that loses what is in flight when it breaks, as a pulled cable does.
import {once} from 'node:events';
import net from 'node:net';
import {readMessages} from './wire.js';

export async function startFlakyLink(t, farPort) {
	const sockets = new Set();
	let lastAck;
	const link = {
		/** Whether bytes vanish: on their way `out` to the far end, or on their way `back`. */
		loses: {out: false, back: false},
		isDown: false,
		/** How many of a queue's frames have been acknowledged. Each run of a queue counts from a multiple of 2^32. */
		acknowledged: () => (lastAck === undefined ? 0 : (lastAck % 2 ** 32) + 1),
		/** Ends every connection. New ones work, unless the link stays down. */
		cut(staysDown = false) {
			for (const socket of sockets) socket.destroy();
			link.loses = {out: false, back: false};
			link.isDown = staysDown;
		},
	};
	const carry = (from, to, way) => {
		sockets.add(from);
		from.on('error', () => {});
		from.on('close', () => (sockets.delete(from), to.destroy()));
		from.on('data', chunk => link.loses[way] || to.write(chunk));
	};

	const server = net.createServer(near => {
		if (link.isDown) return near.destroy();
		const far = net.connect(farPort, '127.0.0.1');
		carry(near, far, 'out');
		carry(far, near, 'back');
		readMessages(far, (type, payload) => type === 0x10a && (lastAck = payload.readDoubleLE(2)));
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => (server.close(), link.cut()));
	return Object.assign(link, {port: server.address().port});
}

// A TCP link on loopback that loses what is in flight when it breaks, as a pulled cable does.
import {once} from 'node:events';
import net from 'node:net';

export async function startFlakyLink(t, farPort) {
	const sockets = new Set();
	const link = {
		/** Whether bytes vanish: on their way `out` to the far end, or on their way `back`. */
		loses: {out: false, back: false},
		lostBytes: 0,
		isDown: false,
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
		from.on('data', chunk => (link.loses[way] ? (link.lostBytes += chunk.length) : to.write(chunk)));
	};

	const server = net.createServer(near => {
		if (link.isDown) return near.destroy();
		const far = net.connect(farPort, '127.0.0.1');
		carry(near, far, 'out');
		carry(far, near, 'back');
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => (server.close(), link.cut()));
	return Object.assign(link, {port: server.address().port});
}

// A TCP relay that acts as a slow line with a buffer of no limit, the worst that a home router can be. Many kernels lack
// netem. Four times a second it prints the bytes that have come back so far, and how long the next would wait in line.
//   node slow-link.js PORT FAR_HOST FAR_PORT KBPS ROUND_TRIP_MS
import net from 'node:net';

const [port, farHost, farPort, kbps, roundTripMs] = process.argv.slice(2);
const packetBytes = 1400;
const lines = {out: {freeAt: 0, bytes: 0}, back: {freeAt: 0, bytes: 0}};

function carry(from, to, line) {
	const waiting = [];
	const deliver = () => {
		while (waiting[0]?.dueAt <= performance.now()) to.write(waiting.shift().packet);
		if (waiting.length > 0) setTimeout(deliver, waiting[0].dueAt - performance.now());
	};

	from.on('error', () => {}).on('close', () => to.destroy());
	from.setNoDelay(true).on('data', chunk => {
		const wasEmpty = waiting.length === 0;
		for (let at = 0; at < chunk.length; at += packetBytes) {
			const packet = chunk.subarray(at, at + packetBytes);
			line.freeAt = Math.max(line.freeAt, performance.now()) + (8 * packet.length) / kbps;
			line.bytes += packet.length;
			waiting.push({packet, dueAt: line.freeAt + roundTripMs / 2});
		}

		if (wasEmpty) deliver();
	});
}

function report() {
	const now = performance.now();
	console.log(JSON.stringify({now, bytes: lines.back.bytes, queueMs: Math.max(0, lines.back.freeAt - now)}));
}

net
	.createServer(near => {
		const far = net.connect(farPort, farHost);
		carry(near, far, lines.out);
		carry(far, near, lines.back);
	})
	.listen(port, '127.0.0.1', () => (report(), setInterval(report, 250)));

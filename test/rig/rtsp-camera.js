// An RTSP camera on loopback: Basic authentication, and H.264 as RTP (RFC 6184) inside the TCP connection.
import {once} from 'node:events';
import net from 'node:net';

const frameMs = 40;
const description = [
	...['v=0', 'o=- 0 0 IN IP4 127.0.0.1', 's=camera', 'c=IN IP4 127.0.0.1', 't=0 0'],
	...['m=video 0 RTP/AVP 96', 'a=rtpmap:96 H264/90000', 'a=fmtp:96 packetization-mode=1', 'a=control:video', ''],
].join('\r\n');

const unitsOf = frame =>
	frame
		.toString('latin1')
		.split(new RegExp(String.raw`\x00?\x00\x00\x01`))
		.slice(1)
		.map(unit => Buffer.from(unit, 'latin1'));

/** One NAL unit as an RTP packet on interleaved channel 0. */
function packet(unit, {sequence, timeMs, isLast}) {
	const head = Buffer.alloc(16);
	head.write('$');
	head.writeUInt16BE(12 + unit.length, 2);
	head.set([0x80, (isLast ? 0x80 : 0) | 96], 4);
	head.writeUInt16BE(sequence % 2 ** 16, 6);
	head.writeUInt32BE(timeMs * 90, 8);
	return Buffer.concat([head, unit]);
}

function play(socket, frames, isFrozen) {
	let [count, sequence] = [0, 0];
	const timer = setInterval(() => {
		// An empty RTCP receiver report keeps the connection busy, as sound would.
		if (isFrozen()) return void socket.write(Buffer.from('2401000880c9000100000000', 'hex'));
		const units = unitsOf(frames[count % frames.length]);
		const timeMs = count++ * frameMs;
		for (const unit of units) socket.write(packet(unit, {sequence: sequence++, timeMs, isLast: unit === units.at(-1)}));
	}, frameMs);
	socket.on('close', () => clearInterval(timer));
}

/** Calls `onRequest(method, header)` for each request, and skips the RTCP packets between them. */
function readRequests(socket, onRequest) {
	let pending = '';
	socket.setEncoding('latin1').on('data', text => {
		for (pending += text; pending.length >= 4;) {
			const isPacket = pending[0] === '$';
			const length = isPacket ? pending.charCodeAt(2) * 256 + pending.charCodeAt(3) : pending.indexOf('\r\n\r\n');
			if (length < 0 || pending.length < length + 4) return;
			const head = pending.slice(0, length);
			pending = pending.slice(length + 4);
			if (!isPacket) onRequest(head.split(' ')[0], name => new RegExp(`^${name}: (.*)`, 'im').exec(head)?.[1]);
		}
	});
}

/**
 * Each viewer that logs in as `credentials` (USER:PASSWORD) gets `frames` in a loop, as they are when it starts. They
 * are Annex B, with units small enough for one packet. `viewers` holds the sockets that are playing, and a socket
 * that is put in `frozen` gets no more video. `failedLogins` counts wrong passwords.
 */
export async function startRtspCamera(t, {frames, credentials}) {
	const camera = {frames, viewers: new Set(), frozen: new Set(), failedLogins: 0};
	const sockets = [];

	function answer(method, header) {
		if (header('Authorization') !== `Basic ${btoa(credentials)}`) {
			if (header('Authorization')) camera.failedLogins++;
			return {status: '401 Unauthorized', lines: ['WWW-Authenticate: Basic realm="camera"']};
		}

		if (method === 'DESCRIBE') return {lines: ['Content-Type: application/sdp'], body: description};
		if (method !== 'SETUP') return {lines: ['Public: OPTIONS, DESCRIBE, SETUP, PLAY, TEARDOWN']};
		if (!header('Transport').includes('/TCP')) return {status: '461 Unsupported Transport'};
		return {lines: ['Session: 1', 'Transport: RTP/AVP/TCP;unicast;interleaved=0-1']};
	}

	const server = net.createServer(socket => {
		sockets.push(socket);
		socket.on('error', () => {}).on('close', () => camera.viewers.delete(socket));
		readRequests(socket, (method, header) => {
			const {status = '200 OK', lines = [], body = ''} = answer(method, header);
			const head = [`RTSP/1.0 ${status}`, `CSeq: ${header('CSeq')}`, `Content-Length: ${body.length}`, ...lines];
			socket.write([...head, '', body].join('\r\n'));
			if (method !== 'PLAY' || status !== '200 OK') return;
			camera.viewers.add(socket);
			play(socket, camera.frames, () => camera.frozen.has(socket));
		});
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => {
		server.close();
		for (const socket of sockets) socket.destroy();
	});
	return Object.assign(camera, {address: `127.0.0.1:${server.address().port}`});
}

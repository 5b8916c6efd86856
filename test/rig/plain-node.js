import {once} from 'node:events';
import net from 'node:net';
import {readMessages, response, str8, u8, u16, u32} from './wire.js';

const i64 = value => Buffer.concat([u32(value), u32(0)]);

const deviceList = [
	[u16(1), str8('/dev/media0'), str8('unicam'), str8('unicam'), str8('platform:csi'), u8(1)],
	[str8('/dev/video0'), str8('unicam-image'), u32(0x1_0001), u32(1), u32(0x400_0001), u8(1), u8(1)],
	[u16(1), str8('/dev/video1'), str8('USB Camera')],
	[u16(1), u16(2), u16(1), u16(0), u16(0), u16(1280), u16(720), u8(1), u8(0)],
].flat();

/**
 * A stand-in for video-node that knows only the base commands, with two cameras and a display. `values` holds its
 * controls by id, and `requests` all that it was asked.
 */
export async function startPlainNode(t) {
	const values = new Map([
		[0x98_0900, 127],
		[0x98_0918, 1],
	]);
	const requests = [];
	const controlList = () =>
		[
			[
				u16(2),
				u32(0x98_0900),
				u8(1),
				u32(0),
				str8('Brightness'),
				...[0, 255, 1, 128, values.get(0x98_0900)].map(u32),
				u8(0),
			],
			[
				u32(0x98_0918),
				u8(3),
				u32(0),
				str8('Power Line Frequency'),
				...[0, 2, 1, 1, values.get(0x98_0918)].map(u32),
				u8(3),
			],
			['Disabled', '50 Hz', '60 Hz'].flatMap((name, index) => [u32(index), str8(name), i64(0)]),
		].flat();

	function answer(command, fields) {
		if (command >= 4 && command <= 6 && fields.readUInt16LE() > 2) return [4];
		if ((command === 5 || command === 6) && !values.has(fields.readUInt32LE(2))) return [4];
		if (command === 3) return [0, ...deviceList];
		if (command === 4) return [0, ...controlList()];
		if (command === 5) return [0, u32(values.get(fields.readUInt32LE(2)))];
		if (command === 6) values.set(fields.readUInt32LE(2), fields.readInt32LE(6));
		if (command === 7) return [0, u16(1), u32(0), u32(0), u32(1920), u32(1080), str8('HDMI-1')];
		return [command <= 11 ? 0 : 2];
	}

	const sockets = [];
	const server = net.createServer(socket => {
		sockets.push(socket);
		readMessages(socket, (type, payload) => {
			if (type !== 2) return;
			const asked = {command: payload.readUInt16LE(2), fields: payload.subarray(4)};
			requests.push(asked);
			socket.write(response(payload.readUInt16LE(), ...answer(asked.command, asked.fields)));
		});
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => {
		server.close();
		for (const socket of sockets) socket.destroy();
	});
	const {port} = server.address();
	return {port, address: `127.0.0.1:${port}`, values, requests};
}

// The base protocol written from its description, sharing no code with the product, so that each checks the other.
import {once} from 'node:events';
import net from 'node:net';
import {until} from './until.js';

const integer = size => value => {
	const bytes = Buffer.alloc(size);
	bytes.writeUIntLE(value < 0 ? value + 2 ** (8 * size) : value, 0, size);
	return bytes;
};

export const [u8, u16, u32] = [1, 2, 4].map(integer);
export const str8 = text => Buffer.concat([u8(Buffer.byteLength(text)), Buffer.from(text)]);
export const hex = text => Buffer.from(text.replaceAll(/\s/g, ''), 'hex');

export function message(type, ...parts) {
	const payload = Buffer.concat(parts);
	return Buffer.concat([u16(type), u32(payload.length), payload]);
}

export const request = (id, command, ...fields) => message(2, u16(id), u16(command), ...fields);
export const response = (id, status, ...fields) => message(3, u16(id), u16(status), ...fields);
export const videoFrame = (streamId, data) => message(1, u16(streamId), data);

/** Calls `onMessage(type, payload)` for each message that comes on a socket. */
export function readMessages(socket, onMessage) {
	let pending = Buffer.alloc(0);
	socket.on('error', () => {});
	socket.on('data', chunk => {
		pending = Buffer.concat([pending, chunk]);
		while (pending.length >= 6 && pending.length >= 6 + pending.readUInt32LE(2)) {
			const end = 6 + pending.readUInt32LE(2);
			onMessage(pending.readUInt16LE(), pending.subarray(6, end));
			pending = pending.subarray(end);
		}
	});
}

/** A connection to a node, as controller_cli or a plain sender would make. */
export async function connectRaw(t, port) {
	const socket = net.connect(port, '127.0.0.1');
	const messages = [];
	let lastId = 0;
	t.teardown(() => socket.destroy());
	readMessages(socket, (type, payload) => messages.push({type, payload}));
	await once(socket, 'connect');
	const replyTo = async id => {
		const {payload} = await until(`reply ${id}`, () =>
			messages.find(each => each.type === 3 && each.payload.readUInt16LE() === id),
		);
		return {status: payload.readUInt16LE(2), fields: payload.subarray(4)};
	};

	return {
		socket,
		messages,
		replyTo,
		async ask(command, ...fields) {
			socket.write(request(++lastId, command, ...fields));
			return replyTo(lastId);
		},
		/** Writes, and waits while the node is behind. */
		async send(bytes) {
			if (!socket.write(bytes)) await once(socket, 'drain');
		},
	};
}

/** A receiver that never answers. `log` names all but the frames, in the order they came. */
export async function startReceiver(t, {port = 0, onFrame} = {}) {
	const receiver = {sockets: [], frames: [], log: [], opens: []};
	const server = net.createServer(socket => {
		receiver.sockets.push(socket);
		readMessages(socket, (type, payload) => {
			if (type === 1) {
				const frame = {streamId: payload.readUInt16LE(), data: payload.subarray(2)};
				if (receiver.log.at(-1) !== 'frames') receiver.log.push('frames');
				if (onFrame) onFrame(frame, socket);
				else receiver.frames.push(frame);
			} else if (type === 4) {
				receiver.log.push(`${payload[2] === 1 ? 'interrupted' : 'resumed'} ${payload.readUInt16LE()}`);
			} else {
				const command = payload.readUInt16LE(2);
				receiver.log.push(`${{1: 'open', 2: 'close'}[command] ?? `command ${command}`} ${payload.readUInt16LE(4)}`);
				if (command === 1) receiver.opens.push(payload.subarray(4));
			}
		});
	});
	await once(server.listen(port, '127.0.0.1'), 'listening');
	const stop = () => {
		server.close();
		for (const socket of receiver.sockets) socket.destroy();
	};

	t.teardown(stop);
	return Object.assign(receiver, {port: server.address().port, stop});
}

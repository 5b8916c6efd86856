import {once} from 'node:events';
import net from 'node:net';
import test from 'ava';
import {until} from '../rig/until.js';
import {readInto} from '#dist/base/raw-socket.js';
import {SocketWriter} from '#dist/base/socket-writer.js';
import {incomingSecurer, secureOutgoing} from '#dist/net/tls.js';

const key = 'ab'.repeat(32);

async function connected(t, hasKey) {
	const server = net.createServer({pauseOnConnect: true}).listen(0, '127.0.0.1');
	await once(server, 'listening');
	const sender = net.connect(server.address().port, '127.0.0.1');
	const [[receiver]] = await Promise.all([once(server, 'connection'), once(sender, 'connect')]);
	server.close();
	const ends = hasKey
		? [secureOutgoing(sender, key), await incomingSecurer(60_000)(receiver, key)]
		: [sender, receiver];
	t.teardown(() => ends.forEach(each => each.on('error', () => {}).destroy()));
	return ends;
}

for (const hasKey of [false, true]) {
	const how = hasKey ? 'with a key' : 'in the clear';
	test(`borrowed bytes arrive as they were, however long they wait, ${how}`, async t => {
		const [sender, receiver] = await connected(t, hasKey);
		const writer = new SocketWriter(sender);
		const [borrowed, sent, chunks] = [Buffer.alloc(8 * 2 ** 20), [], []];
		let waiting = 0;
		const write = letter => {
			const parts = [Buffer.from(`<${letter}>`), borrowed.fill(letter)];
			sent.push(Buffer.concat(parts));
			if (!writer.write(parts, true, () => waiting--)) waiting++;
			borrowed.fill(0);
		};

		for (const letter of 'abc') write(letter);
		t.true(waiting >= 2);
		receiver.on('data', chunk => chunks.push(chunk)).resume();
		await until('the first three', () => waiting === 0);
		write('d');
		sender.end();
		await once(receiver, 'end');
		t.true(Buffer.concat(chunks).equals(Buffer.concat(sent)));
	});

	test(`a socket that has begun to read goes on straight into given memory, ${how}`, async t => {
		const [sender, receiver] = await connected(t, hasKey);
		const memory = Buffer.alloc(100_001);
		let filled = 0;
		const events = [];
		receiver.resume().on('data', chunk => {
			events.push(String(chunk));
			readInto(receiver, {room: () => memory.subarray(filled), received: count => void (filled += count)});
		});
		sender.write('first');
		await until('the first bytes', () => events.length > 0);
		sender.end('x'.repeat(100_000));
		await once(receiver, 'end');
		t.deepEqual([events, memory.toString('latin1', 0, filled)], [['first'], 'x'.repeat(100_000)]);
	});
}

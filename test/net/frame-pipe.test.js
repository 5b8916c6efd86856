import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import {Duplex} from 'node:stream';
import {setImmediate as nextTurn} from 'node:timers/promises';
import test from 'ava';
import {until} from '../rig/until.js';
import {Reader} from '#dist/media/reader.js';
import {unsentBytes} from '#dist/native/sockets.js';
import {FramePipe} from '#dist/net/frame-pipe.js';
import {descriptorOf} from '#dist/base/raw-socket.js';
import {kernelTcp} from '#dist/net/kernel-tcp.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {MemoryBudget} from '#dist/media/memory-budget.js';

/** Fills readers that share a socket which takes one write at a time, and gives the first letters of what went out. */
async function orderOf(readers) {
	const written = [];
	const pipe = new FramePipe(
		new Duplex({read() {}, write: (chunk, _encoding, done) => written.push(chunk) && setImmediate(done)}),
	);
	const budget = new MemoryBudget(Infinity);
	for (const {letter, size, count, priority} of readers) {
		const sink = {isReady: () => pipe.isFree(), write: frame => pipe.send(reader, frame, [frame.data])};
		const reader = new Reader(sink, budget, {policy: {maxFrames: 99, maxBytes: 1e6, drop: 'oldest'}});
		pipe.add(reader, priority);
		for (let number = 0; number < count; number++)
			reader.push(new Frame(Buffer.alloc(size, letter), videoTrack({codec: 1})));
	}

	await until('all frames', () => written.length === readers.reduce((sum, {count}) => sum + count, 0));
	return written.map(chunk => chunk.toString('latin1', 0, 1)).join('');
}

test('a higher priority goes first', async t => {
	const order = await orderOf([
		{letter: 'l', size: 10, count: 4},
		{letter: 'H', size: 10, count: 3, priority: 5},
	]);
	t.is(order, 'lHHHlll');
});

test('equals get equal bytes, whatever the size of their frames', async t => {
	const order = await orderOf([
		{letter: 'B', size: 300, count: 3},
		{letter: 's', size: 100, count: 9},
	]);
	t.is(order, 'BsssBsssBsss');
});

const openSockets = () =>
	fs.readdirSync('/proc/self/fd').filter(fd => fs.statSync(`/proc/self/fd/${fd}`, {throwIfNoEntry: false})?.isSocket());

/** A live reader whose receiver has stopped reading, and whose newest frame waits for the kernel. */
async function backedUp(t) {
	await until('koffi', kernelTcp);
	const server = net.createServer({pauseOnConnect: true}).listen(0, '127.0.0.1');
	await once(server, 'listening');
	const sender = net.connect(server.address().port, '127.0.0.1').on('error', () => {});
	const [[receiver]] = await Promise.all([once(server, 'connection'), once(sender, 'connect')]);
	server.close();
	t.teardown(() => [sender, receiver].forEach(each => each.destroy()));
	const pipe = new FramePipe(sender);
	const sink = {isReady: () => pipe.isFree(), write: frame => pipe.send(reader, frame, [frame.data])};
	const reader = new Reader(sink, new MemoryBudget(Infinity));
	pipe.add(reader);
	const push = letter => reader.push(new Frame(Buffer.alloc(20_000, letter), videoTrack({codec: 1})));
	await until('the receiver to be full', () => {
		for (let count = 0; count < 50; count++) push('a');
		return reader.queue.length > 0 && unsentBytes(descriptorOf(sender)) > 0;
	});
	return {sender, receiver, pipe, reader, push};
}

test.serial('a live frame waits until the kernel has sent the last, and the kernel says when that is', async t => {
	const {sender, receiver, reader, push} = await backedUp(t);
	for (const letter of 'bcd') {
		push(letter);
		await nextTurn();
		await nextTurn();
	}

	t.true(unsentBytes(descriptorOf(sender)) <= 20_000);
	t.deepEqual([reader.queue.length, sender.writableLength], [1, 0]);

	let text = '';
	receiver.on('data', chunk => (text += chunk)).resume();
	await until('the newest frame', () => text.endsWith('d'));
	t.regex(text, /^a+d+$/);
});

for (const [how, end] of Object.entries({
	closed: ({sender}) => sender.destroy(),
	'reset by its peer': ({receiver}) => receiver.resetAndDestroy(),
})) {
	test.serial(`a socket that is ${how} during that wait leaves no descriptor`, async t => {
		const before = openSockets().length;
		const link = await backedUp(t);
		t.is(openSockets().length, before + 3, 'both ends, and the twin that is watched');
		await new Promise(resolve => end(link) && link.sender.once('close', resolve));
		link.receiver.destroy();
		t.is(openSockets().length, before);
	});
}

test.serial('the last live reader takes its wait along, so that the kernel takes a last reply', async t => {
	const {sender, pipe, reader} = await backedUp(t);
	pipe.remove(reader);
	sender.write(Buffer.alloc(300_000));
	t.is(sender.writableLength, 0);
});

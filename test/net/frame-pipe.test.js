import {Duplex} from 'node:stream';
import test from 'ava';
import {until} from '../rig/until.js';
import {Reader} from '#dist/media/reader.js';
import {FramePipe} from '#dist/net/frame-pipe.js';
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

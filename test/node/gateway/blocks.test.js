import test from 'ava';
import {SentBlocks} from '#dist/node/modules/gateway/link/blocks.js';

test('a taker that lags finds its frames, though all have one length and differ in one byte', t => {
	const forgotten = [];
	const blocks = new SentBlocks(id => forgotten.push(id));
	const send = (number, now) => {
		const block = blocks.take(Buffer.alloc(1000).fill(number, 7, 8), now);
		blocks.release(block);
		return block.id;
	};

	t.deepEqual(
		[1, 2, 3, 1, 2, 3].map(number => send(number, 0)),
		[1, 2, 3, 1, 2, 3],
	);
	blocks.expire(11_000);
	t.deepEqual([forgotten, send(1, 11_000)], [[1, 2, 3], 4]);
});

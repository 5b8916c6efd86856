import test from 'ava';
import {inspectRecording, readRecording} from '#dist/controller/recording-reader.js';

test.serial("a node's slow first answer does not make a fetch take a long queue for an empty link", async t => {
	let now = 0;
	const lengths = [];
	performance.now = () => now;
	t.teardown(() => delete performance.now);
	// A link of 20 Mbit/s, in simulated time.
	const session = {
		options: {limits: {maxMessageBytes: 2 ** 26}},
		async request(_name, {length}) {
			now += (lengths.push(length) === 1 ? 30 : 1) + length / 2500;
			return {data: Buffer.alloc(length)};
		},
	};
	await inspectRecording(session, 'a');
	let bytes = 0;
	for await (const piece of readRecording(session, 'a', {start: 0, end: 2e6}, new AbortController().signal))
		bytes += piece.length;
	t.is(bytes, 2e6);
	t.true(Math.max(...lengths.slice(-20)) / 2500 < 10);
});

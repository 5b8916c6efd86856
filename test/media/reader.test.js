import test from 'ava';
import fc from 'fast-check';
import {FrameQueue} from '#dist/media/reader.js';
import {Frame} from '#dist/media/frame.js';
import {MemoryBudget} from '#dist/media/memory-budget.js';
import {RateMeter} from '#dist/media/rate-meter.js';

const seeded = {seed: 6, numRuns: 500};
const limits = fc.record({
	maxFrames: fc.integer({min: 1, max: 8}),
	maxBytes: fc.integer({min: 50, max: 400}),
	drop: fc.constantFrom('oldest', 'newest'),
});
const actions = fc.array(fc.record({isTake: fc.boolean(), size: fc.integer({min: 6, max: 120}), isKey: fc.boolean()}), {
	maxLength: 80,
	size: 'max',
});

/** Its number is its time. */
function frameOf(number, size, codec = 1, isKey = true) {
	const data = Buffer.alloc(size, 0xff);
	data.set([0, 0, 0, 1, isKey ? 0x65 : 0x41]);
	return new Frame(data, {codec}, number);
}

test('a queue behaves as a list with limits does, and accounts for every frame', t => {
	const property = fc.property(limits, actions, (limit, steps) => {
		const budget = new MemoryBudget(Infinity);
		const queue = new FrameQueue(limit, budget);
		const model = [];
		const bytes = () => model.reduce((sum, {data}) => sum + data.length, 0);
		let drops = 0;
		for (const [number, {isTake, size}] of steps.entries()) {
			if (isTake && queue.shift() !== model.shift()) return false;
			model.push(frameOf(number, size));
			queue.push(model.at(-1));
			for (; model.length > limit.maxFrames || bytes() > limit.maxBytes; drops++)
				model.splice(limit.drop === 'oldest' ? 0 : -1, 1);
			if (queue.length !== model.length || queue.bytes !== bytes() || budget.bytes !== bytes() || queue.drops !== drops)
				return false;
		}

		queue.clear();
		return budget.bytes === 0;
	});
	t.notThrows(() => fc.assert(property, seeded));
});

test('H.264 starts, and resumes after any gap, at a key frame', t => {
	const property = fc.property(limits, actions, (limit, steps) => {
		const queue = new FrameQueue(limit, new MemoryBudget(300));
		const taken = [];
		for (const [number, {isTake, size, isKey}] of steps.entries()) {
			queue.push(frameOf(number, size, 2, isKey));
			if (isTake && queue.length > 0) taken.push(queue.shift().time);
		}

		return taken.every((number, place) => steps[number].isKey || number - 1 === taken[place - 1]);
	});
	t.notThrows(() => fc.assert(property, seeded));
});

test('the budget counts a shared frame once, and takes from the stalled queue', t => {
	const budget = new MemoryBudget(1000);
	const [stalled, alsoStalled, healthy] = [1, 2, 3].map(
		() => new FrameQueue({maxFrames: 99, maxBytes: 9999, drop: 'oldest'}, budget),
	);
	for (let number = 0; number < 50; number++) {
		const frame = frameOf(number, 100);
		for (const queue of [stalled, alsoStalled, healthy]) queue.push(frame);
		if (number % 3 === 2) while (healthy.shift());
	}

	t.deepEqual([budget.bytes, alsoStalled.length, healthy.drops], [1000, 10, 0]);
});

test('a borrowed frame is copied once, however many queues hold it', t => {
	const memory = Buffer.from('first');
	const frame = new Frame(memory, {codec: 1}, 0, true);
	const queues = [1, 2].map(() => new FrameQueue({maxFrames: 1, maxBytes: 99, drop: 'oldest'}, new MemoryBudget(99)));
	for (const queue of queues) queue.push(frame);
	memory.fill('x');
	const [a, b] = queues.map(queue => queue.shift());
	t.is(a, b);
	t.is(a.data.toString(), 'first');
});

test('rates are steady, work for slow streams, and fall to zero', t => {
	const meter = new RateMeter();
	for (let time = 0; time <= 5000; time += 40) meter.add(50_000, time);
	const {fps, mbps, frames, bytes} = meter.read(5030);
	t.deepEqual([fps.toFixed(3), mbps.toFixed(3), frames, bytes], ['25.000', '10.000', 126, 6_300_000]);
	t.is(meter.read(6100).fps, 0);
	for (let time = 10_000; time <= 20_000; time += 2000) meter.add(1, time);
	t.is(meter.read(21_900).fps, 0.5);
});

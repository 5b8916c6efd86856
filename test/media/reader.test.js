import test from 'ava';
import fc from 'fast-check';
import {Reconciler} from '#dist/base/reconciler.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {MemoryBudget} from '#dist/media/memory-budget.js';
import {RateMeter} from '#dist/media/rate-meter.js';
import {Reader} from '#dist/media/reader.js';
import {SourceStream} from '#dist/media/source-stream.js';
import {Stream} from '#dist/media/stream.js';
import {Codec} from '#dist/protocol/formats.js';
import {until} from '../rig/until.js';

const seeded = {seed: 6, numRuns: 500};
const [jpeg, h264, h265] = [Codec.mjpeg, Codec.h264, Codec.h265].map(codec => videoTrack({codec}));
const limits = fc.record({
	maxFrames: fc.integer({min: 1, max: 8}),
	maxBytes: fc.integer({min: 50, max: 400}),
	drop: fc.constantFrom('oldest', 'newest'),
});
const actions = fc.array(
	fc.record({isTake: fc.boolean(), size: fc.integer({min: 6, max: 120}), isKey: fc.boolean(), mishap: fc.nat(12)}),
	{maxLength: 80, size: 'max'},
);

const frameAt = (pts, track = jpeg, {size = 10, ...info} = {}) => new Frame(Buffer.alloc(size), track, {pts, ...info});

/** Stops `performance.now()` for this test, and gives the function that moves it on. */
function fakeClock(t) {
	let now = 1e6;
	performance.now = () => now;
	t.teardown(() => delete performance.now);
	return ms => (now += ms);
}

/** A reader whose sink takes frames only when it is told to. `times` holds their `pts`. */
function slowReader(options, budget = new MemoryBudget(Infinity)) {
	const taken = [];
	let credit = 0;
	const reader = new Reader(
		{isReady: () => credit > 0, write: frame => void (credit--, taken.push(frame))},
		budget,
		options,
	);
	const take = (count = Infinity) => {
		credit = count;
		reader.resume();
		credit = 0;
		return taken.map(({pts}) => pts);
	};

	return {reader, taken, take};
}

test('a queue behaves as a list with limits does, and accounts for every frame', t => {
	const property = fc.property(limits, actions, (policy, steps) => {
		const budget = new MemoryBudget(Infinity);
		const {reader, taken, take} = slowReader({policy}, budget);
		const model = [];
		const bytes = () => model.reduce((sum, {data}) => sum + data.length, 0);
		let drops = 0;
		for (const [number, {isTake, size}] of steps.entries()) {
			if (isTake && take(1) && taken.pop() !== model.shift()) return false;
			model.push(frameAt(number, jpeg, {size}));
			reader.push(model.at(-1));
			for (; model.length > policy.maxFrames || bytes() > policy.maxBytes; drops++)
				model.splice(policy.drop === 'oldest' ? 0 : -1, 1);
			const counts = reader.counts();
			if (
				String([counts.queuedFrames, counts.queuedBytes, budget.bytes, counts.drops]) !==
				String([model.length, bytes(), bytes(), drops])
			)
				return false;
		}

		void reader.close();
		return budget.bytes === 0;
	});
	t.notThrows(() => fc.assert(property, seeded));
});

test('whatever is dropped, damaged or interrupted, H.264 starts and resumes at a key frame', t => {
	const property = fc.property(
		fc.oneof(limits, fc.constant('latest')),
		actions,
		fc.nat(20),
		(policy, steps, joinsAt) => {
			const budget = new MemoryBudget(500);
			const stream = new Stream(budget);
			const {reader, take} = slowReader({policy}, budget);
			for (const [number, {isTake, size, isKey, mishap}] of steps.entries()) {
				if (number === joinsAt) stream.attach(reader);
				if (mishap === 0) stream.lose();
				else if (mishap === 1) stream.update({state: 'interrupted'});
				else stream.publish(frameAt(number, h264, {size, isKey}));
				if (isTake) take(1);
			}

			return take().every((number, place, all) => steps[number].isKey || number - 1 === all[place - 1]);
		},
	);
	t.notThrows(() => fc.assert(property, seeded));
});

test('`latest` holds the newest JPEG, and H.264 for as long as it is young', t => {
	const run = (track, {count, gop}) => {
		const {reader, take} = slowReader();
		for (let number = 0; number < count; number++)
			reader.push(frameAt(number, track, {isKey: track === jpeg || number % gop === 0}), number * 100);
		return take();
	};

	t.deepEqual(run(jpeg, {count: 5}), [4]);
	t.deepEqual(run(h264, {count: 8, gop: 5}), [0, 1, 2, 3, 4, 5, 6, 7], 'a key frame within the second costs nothing');
	t.deepEqual(run(h264, {count: 22, gop: 20}), [20, 21], 'a later one is skipped to');
	t.is(run(h264, {count: 30, gop: 99}).length, 30, 'with none to skip to, frames wait longer');
	t.deepEqual(run(h264, {count: 40, gop: 99}), [], 'but not for ever');
});

test('a late reader starts with the current GOP, less the B-frames that refer to the GOP before', t => {
	const stream = new Stream(new MemoryBudget(Infinity));
	const [early, late] = [slowReader(), slowReader()];
	stream.attach(early.reader);
	const order = [1, 2, 5, 3, 4, 8, 6, 7];
	for (const [dts, pts] of order.entries()) stream.publish(frameAt(pts, h264, {dts, isKey: pts === 1 || pts === 5}));
	stream.attach(late.reader);
	t.deepEqual([early.take(), late.take()], [order, [5, 8, 6, 7]]);
});

test.serial('a reader that joins during a pause starts from the GOP when that goes on', t => {
	const advance = fakeClock(t);
	const stream = new Stream(new MemoryBudget(Infinity));
	const {reader, take} = slowReader();
	for (const pts of [0, 1]) stream.publish(frameAt(pts, h264, {isKey: pts === 0}));
	advance(60_000);
	stream.attach(reader);
	t.deepEqual(take(), []);
	stream.publish(frameAt(2, h264));
	t.deepEqual(take(), [0, 1, 2]);
});

test.serial('a slow reader that is still busy with a replayed GOP skips to the next key frame', t => {
	const advance = fakeClock(t);
	const stream = new Stream(new MemoryBudget(Infinity));
	const {reader, take} = slowReader();
	for (let second = 0; second <= 14; second++) {
		if (second === 9) stream.attach(reader);
		if (second === 14) t.deepEqual(take(1), [0], 'a long GOP has time to go out');
		stream.publish(frameAt(second * 1000, h264, {isKey: second % 14 === 0}));
		advance(1000);
	}

	t.deepEqual(take(), [0, 14_000]);
});

test('a rate limit thins JPEG evenly, and leaves only key frames of video that cannot be coded again', t => {
	const thin = track => {
		const stream = new Stream(new MemoryBudget(Infinity));
		const times = [];
		stream.read({write: ({pts}) => void times.push(pts)}, {rendition: {codec: 0, maxFps: 5}});
		for (let pts = 0; pts <= 1000; pts += 50)
			stream.publish(frameAt(pts, track, {isKey: track === jpeg || pts % 500 === 0}));
		return times;
	};

	t.deepEqual(thin(jpeg), [0, 50, 250, 450, 650, 850]);
	t.deepEqual(thin(h265), [0, 500, 1000]);
});

test.serial('a fresh reader waits for a frame from after its request, unless the stream stays far behind', t => {
	const advance = fakeClock(t);
	const firstOf = (ages, status) => {
		const stream = new Stream(new MemoryBudget(Infinity));
		const {reader, take} = slowReader({isFresh: true, policy: {maxFrames: 9, maxBytes: 999, drop: 'newest'}});
		stream.update(status);
		stream.attach(reader);
		const {notBefore} = reader;
		for (const age of ages) {
			stream.publish(frameAt(notBefore - age));
			advance(age > 1000 ? 600 : 1);
		}

		return Math.round(notBefore - take()[0]);
	};

	t.is(firstOf([20, 1, -1], {}), -1);
	t.is(firstOf([7000, 6000, -1], {}), -1, 'a GOP that a sender replays is soon over');
	t.is(firstOf([60_000, 59_000, 58_000], {}), 58_000);
	t.is(firstOf([60_000, 59_000, 58_000, -1], {settlesAt: 1}), -1, 'a camera is never far behind');
});

test('the budget counts a shared frame once, and takes from the stalled queue', t => {
	const budget = new MemoryBudget(1000);
	const [stalled, alsoStalled, healthy] = [1, 2, 3].map(() =>
		slowReader({policy: {maxFrames: 99, maxBytes: 9999, drop: 'oldest'}}, budget),
	);
	for (let number = 0; number < 50; number++) {
		const frame = frameAt(number, jpeg, {size: 100});
		for (const {reader} of [stalled, alsoStalled, healthy]) reader.push(frame);
		if (number % 3 === 2) healthy.take();
	}

	t.deepEqual([budget.bytes, alsoStalled.reader.queue.length, healthy.reader.queue.drops], [1000, 10, 0]);
});

test('a borrowed frame is copied once for all queues, but for one slow live reader, which reuses its memory', t => {
	const memory = Buffer.from('first');
	const policy = {maxFrames: 9, maxBytes: 99, drop: 'oldest'};
	const readers = [slowReader(), slowReader(), slowReader(), slowReader({policy})];
	const send = text => {
		const frame = new Frame(memory.fill(text), jpeg, {isBorrowed: true});
		for (const {reader} of readers) reader.push(frame);
		memory.fill('x');
		const frames = readers.map(({take, taken}) => take() && taken.at(-1));
		t.deepEqual(new Set(frames.map(({data}) => String(data))), new Set([text]));
		return frames;
	};

	const [own, ...shared] = send('first');
	t.deepEqual([own.isBorrowed, new Set(shared).size, shared[0].isBorrowed], [true, 1, false]);
	t.is(send('later')[0].data.buffer, own.data.buffer);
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

test('after a frame that its source drops as damaged, H.264 goes on at the next key frame', async t => {
	let listener;
	const source = {
		name: 'camera',
		patienceMs: Infinity,
		open: async () => [h264],
		start: async given => (listener = given),
		stop() {},
		close() {},
	};
	const stream = new SourceStream(source, {
		reconciler: new Reconciler({moved() {}, failed() {}}),
		budget: new MemoryBudget(Infinity),
		stallMs: 1000,
	});
	const {reader, take} = slowReader();
	t.teardown(() => stream.retire());
	stream.claims.add({});
	stream.attach(reader);
	await until('the start', () => listener);
	for (let pts = 0; pts < 8; pts++) {
		if (pts === 2) listener.drop('the driver flagged the frame as damaged');
		else listener.frame(frameAt(pts, h264, {isKey: pts % 5 === 0}));
	}

	t.deepEqual([take(), reader.counts().drops], [[0, 1, 5, 6, 7], 3]);
});

import {isDeepStrictEqual} from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import {WireError} from '#dist/protocol/bytes.js';
import {commands} from '#dist/protocol/commands.js';
import {decode, encode} from '#dist/protocol/fields.js';
import {frameMessage, MessageReader} from '#dist/protocol/framing.js';
import {messages} from '#dist/protocol/messages.js';

const seeded = {seed: 20_261, numRuns: 60};

/** Makes a value of any layout by letting it read from dice, so that no message can be left out of these tests. */
function valueOf(field, dice) {
	let rolls = 0;
	const roll = () => dice[rolls++ % dice.length];
	// Stands in for a buffer that never ends. What is read as a count, a tag or a length stays small.
	const endless = count => ({
		length: Infinity,
		isRawBytes: true,
		valueOf: () => Buffer.from(dice.slice(0, 5)),
		subarray: (start, end) => endless(end - start),
		toString: () => 'aé✓'.slice(0, count),
		readUIntLE: () => roll() % 3,
		readIntLE: () => roll() - 128,
		readBigInt64LE: () => BigInt(roll() - 128) << 55n,
		readDoubleLE: () => roll() / 7,
	});
	const value = field.read({remaining: 1, take: endless});
	return Object.fromEntries(
		Object.entries(value).map(([key, each]) => [key, each.isRawBytes ? Buffer.from(dice.slice(0, 5)) : each]),
	);
}

const layouts = [
	...Object.entries(commands).flatMap(([name, {request, reply}]) => [
		[`${name} request`, request],
		[`${name} reply`, reply],
	]),
	...Object.entries(messages).map(([name, {payload}]) => [`${name} message`, payload]),
];
const dice = fc.array(fc.integer({min: 0, max: 255}), {minLength: 37, maxLength: 97});
const survives = (layout, value) => isDeepStrictEqual(decode(layout, encode(layout, value)), value);

test('every layout gives back what was put in', t => {
	for (const [name, layout] of layouts) {
		t.notThrows(
			() =>
				fc.assert(
					fc.property(dice, rolls => survives(layout, valueOf(layout, rolls))),
					seeded,
				),
			name,
		);
	}
});

test('every layout cut at any byte is refused as malformed, or loses only optional fields at its end', t => {
	for (const [name, layout] of layouts) {
		const property = fc.property(dice, rolls => {
			const bytes = encode(layout, valueOf(layout, rolls));
			for (let length = 0; length < bytes.length; length++) {
				try {
					const again = encode(layout, decode(layout, bytes.subarray(0, length)));
					if (again.length > length || !again.equals(bytes.subarray(0, again.length))) return false;
				} catch (error) {
					if (!(error instanceof WireError)) throw error;
				}
			}

			return true;
		});
		t.notThrows(() => fc.assert(property, {...seeded, numRuns: 10}), name);
	}
});

test('numbers and text of the base commands survive over their whole range', t => {
	const u16 = fc.integer({min: 0, max: 0xffff});
	const text = fc.string({unit: 'grapheme', maxLength: 8}).filter(each => Buffer.byteLength(each) < 256);
	const numbers = Object.fromEntries(
		'streamId codec width height fpsN fpsD port transportMode'.split(' ').map(key => [key, u16]),
	);
	const cases = [
		[commands.startIngest.request, {...numbers, source: text, host: text}],
		[
			commands.setControl.request,
			{deviceIndex: u16, controlId: fc.integer({min: 0, max: 0xffff_ffff}), value: fc.integer()},
		],
	];
	for (const [layout, shape] of cases) {
		t.notThrows(() =>
			fc.assert(
				fc.property(fc.record(shape), value => survives(layout, {...value})),
				{...seeded, numRuns: 500},
			),
		);
	}
});

test('bytes after the last known field are ignored', t => {
	const {request} = commands.getControl;
	const value = {deviceIndex: 1, controlId: 2};
	t.deepEqual(decode(request, Buffer.concat([encode(request, value), Buffer.from('later')])), value);
});

const payloads = fc
	.tuple(fc.oneof(fc.nat(20), fc.nat(40_000)), fc.uint8Array({minLength: 1}))
	.map(([length, fill]) => Buffer.alloc(length, fill));
const streams = fc.array(fc.tuple(fc.integer({min: 0, max: 0xffff}), payloads), {maxLength: 12});

function readAll(chunks) {
	const received = [];
	const reader = new MessageReader(40_000, (type, payload) => received.push([type, Buffer.from(payload)]));
	for (const chunk of chunks) reader.push(chunk);
	return received;
}

test('any split of the stream gives the same messages', t => {
	const property = fc.property(streams, fc.array(fc.integer({min: 1, max: 9000}), {minLength: 1}), (sent, sizes) => {
		const bytes = Buffer.concat(sent.map(([type, payload]) => frameMessage(type, payload)));
		const chunks = [];
		for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
			chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
		return isDeepStrictEqual(readAll(chunks), sent);
	});
	t.notThrows(() => fc.assert(property, {...seeded, numRuns: 200}));
});

test('a stream cut at any byte gives exactly its whole messages', t => {
	const bytes = Buffer.concat([0, 3, 17].map(length => frameMessage(1, Buffer.alloc(length, 7))));
	for (let length = 0; length <= bytes.length; length++) {
		t.is(readAll([bytes.subarray(0, length)]).length, [6, 15, 38].filter(end => end <= length).length);
	}
});

test('memory grows with bytes received, and a message over the limit is refused at its header', t => {
	const reader = new MessageReader(64 * 2 ** 20, () => t.fail());
	reader.push(Buffer.from('010000000004', 'hex'));
	reader.push(Buffer.alloc(100_000));
	t.true(reader.room().buffer.byteLength < 250_000);
	t.throws(() => new MessageReader(64 * 2 ** 20, () => t.fail()).push(Buffer.from('010001000004', 'hex')), {
		message: /over the limit/,
	});
});

import test from 'ava';
import fc from 'fast-check';
import {savings} from '../rig/savings.js';
import {lineTooLong, readLines} from '#dist/base/text/lines.js';
import {printable, withoutSecrets} from '#dist/base/text/sanitize.js';
import {quoteWord, splitWords} from '#dist/base/text/words.js';

async function linesOf(chunks) {
	const lines = [];
	for await (const line of readLines(chunks)) lines.push(line);
	return lines;
}

test('lines are the same however the text was saved, even when it comes byte by byte', async t => {
	for (const [name, save] of Object.entries(savings).slice(0, -1)) {
		t.deepEqual(await linesOf([...save('a é\n\n😀 b\n')].map(byte => Buffer.of(byte))), ['a é', '', '😀 b'], name);
	}
});

test('a line past the limit is reported before it ends, and the next one is read', async t => {
	t.deepEqual(await linesOf([Buffer.alloc(20_000, 'x')]), [lineTooLong]);
	t.deepEqual(await linesOf([Buffer.alloc(20_000, 'x'), Buffer.alloc(20_000, 'x'), Buffer.from('x\nok\n')]), [
		lineTooLong,
		'ok',
	]);
});

test('words split at spaces and tabs, and quotes hold spaces and #', t => {
	t.deepEqual(splitWords('a\t"b c" \'#d\' e#f “g h” "" # comment'), ['a', 'b c', '#d', 'e#f', 'g h', '']);
	t.throws(() => splitWords('a "b'), {message: /quote is not closed/});
	t.notThrows(() =>
		fc.assert(
			fc.property(fc.string(), word => splitWords(quoteWord(word))[0] === word),
			{seed: 1, numRuns: 2000},
		),
	);
});

test('control characters are spelled out', t => {
	t.is(printable('a\u001B[2J\u009B\n\u202E漢'), 'a\\x1b[2J\\x9b\\x0a\\u202e漢');
});

test('passwords in URLs are hidden', t => {
	t.is(withoutSecrets('rtsp://me:p@ss@cam/x failed'), 'rtsp://me:***@cam/x failed');
	t.is(withoutSecrets('srt://h:9?mode=caller&passphrase=abc&x=1'), 'srt://h:9?mode=caller&passphrase=***&x=1');
});

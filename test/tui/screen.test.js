import {PassThrough} from 'node:stream';
import xterm from '@xterm/headless';
import test from 'ava';
import fc from 'fast-check';
import {readInput} from '#dist/tui/terminal/keyboard.js';
import {Screen} from '#dist/tui/terminal/screen.js';
import {abbreviate} from '#dist/tui/text/abbreviate.js';
import {fit, lineWidth, span, toAnsi, wrap} from '#dist/tui/text/line.js';
import {until} from '../rig/until.js';

const size = {width: 12, height: 3};
const style = fc.record({
	tone: fc.constantFrom(undefined, 'good', 'bad'),
	isBold: fc.boolean(),
	isInverse: fc.boolean(),
});
const piece = fc.tuple(fc.string({unit: fc.constantFrom(...'ab ━門', 'e\u0301', '\x1B'), maxLength: 6}), style);
const line = fc.array(piece, {maxLength: 4}).map(pieces =>
	toAnsi(
		fit(
			pieces.map(each => span(...each)),
			size.width,
		),
	),
);
const frame = fc.array(line, {minLength: size.height, maxLength: size.height});

async function cellsAfter(bytes) {
	const emulator = new xterm.Terminal({cols: size.width, rows: size.height, allowProposedApi: true});
	await new Promise(resolve => emulator.write(`\x1B[?7l${bytes}`, resolve));
	return Array.from({length: size.width * size.height}, (_, at) => {
		const cell = emulator.buffer.active.getLine(Math.floor(at / size.width)).getCell(at % size.width);
		return [cell.getChars() || ' ', cell.getFgColor(), cell.isBold(), cell.isInverse()].join();
	});
}

test('after any frames, the changed cells alone leave what the last frame would draw', async t => {
	const property = fc.asyncProperty(fc.array(frame, {minLength: 1, maxLength: 5}), async frames => {
		let bytes = '';
		const screen = new Screen(more => (bytes += more), {colours: 'true', hasUnicode: true});
		screen.clear(size);
		for (const rows of frames) screen.showText(rows.join('\n'));
		t.deepEqual(await cellsAfter(bytes), await cellsAfter(frames.at(-1).join('\r\n')));
		bytes = '';
		screen.showText(frames.at(-1).join('\n'));
		t.is(bytes, '');
	});
	await fc.assert(property, {seed: 3, numRuns: 80});
});

test('any text fits the width that it is given', t => {
	const property = fc.property(fc.string({unit: 'grapheme'}), fc.integer({min: 4, max: 30}), (text, width) => {
		t.is(lineWidth(fit(span(text), width)), width);
		t.true(wrap(text, width).every(row => lineWidth(row) <= width));
	});
	fc.assert(property, {seed: 3, numRuns: 300});
});

test('names that start alike stay apart when they are shortened', t => {
	t.is(abbreviate('White Balance Temperature', 17), 'White Bala. Temp.');
	t.is(abbreviate('White Balance, Automatic', 17), 'White Bala. Auto.');
});

test("the terminal's answers are told from keys, even straight after Esc or inside a paste", async t => {
	const input = new PassThrough();
	const seen = [];
	let answers = 0;
	readInput(input, {
		key: ({name, text}) => seen.push(name === 'Paste' ? text : name),
		status: () => answers++,
		answer() {},
	});
	input.write('\x1B[200~a\x1B[0n\rb\x1B[201~j\x1B_Gi=7;ENOSPC\x1B\\j\x1B[Z\x1B[1;5D\x17');
	await until('the keys', () => seen.length === 6);
	input.write('\x1B\x1B[0n');
	await until('Esc', () => seen.length === 7);
	t.deepEqual(seen, ['a\rb', 'j', 'j', 'Shift-Tab', 'Ctrl-←', 'Ctrl-W', 'Esc']);
	t.is(answers, 2);
});

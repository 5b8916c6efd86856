import {PassThrough} from 'node:stream';
import test from 'ava';
import {readInput} from '#dist/tui/terminal/keyboard.js';
import {keys, mouse} from '../rig/terminal.js';
import {until} from '../rig/until.js';

/** A pty joins writes as it likes, so these tests hand over each read themselves. */
function listen() {
	const input = new PassThrough();
	const heard = [];
	readInput(input, {
		key: ({name, text, isAlt}) => heard.push(name === 'Paste' ? `paste ${text}` : `${isAlt ? 'Alt-' : ''}${name}`),
		mouse: ({action, x, y}) => heard.push(`${action} ${x},${y}`),
		status: () => heard.push('status'),
		answer: report => /^.(\[[?6]|[P_])/.test(report) && heard.push('answer'),
	});
	return {heard, read: text => input.emit('data', text)};
}

const cell = {x: 299, y: 3};

test('reports among keys and in a paste are never keys, wherever the reads cut them', t => {
	const text = [
		...['j', mouse.press(cell), keys.up, keys.escape, mouse.drag(cell), 'k', '\x1B[0n', '\x1Bb'],
		...[keys.paste(`a${mouse.press(cell)}b`), mouse.release(cell), mouse.wheelDown(cell)],
		// The right button, a terminal without SGR, and a report that lost its end.
		...['\x1B[<2;1;1M', '\x1B[M xq', '\x1B[<0;12', keys.down],
		...['\x1BP>|kitty(0.35.2)\x1B\\', '\x1BP1$r48:2:1:2:3m\x1B\\', '\x1B_Gi=31;OK\x1B\\', keys.pageDown],
		...['\x1B[6;18;9t', '\x1B[?1;0;256S', '\x1B[?62;4c', '\x1BPx'],
	].join('');
	const wanted =
		'j|press 299,3|↑|Esc|drag 299,3|k|status|Alt-b|paste ab|release 299,3|wheelDown 299,3|↓|answer|answer|answer|PgDn|answer|answer|answer|Alt-P|x';
	const cuts = [...text].map((_, place) => [text.slice(0, place), text.slice(place)]);
	for (const reads of [...cuts, [...text]]) {
		const {heard, read} = listen();
		reads.forEach(read);
		t.is(heard.join('|'), wanted, JSON.stringify(reads));
	}
});

test('the rest of a report that comes long after its Esc is still no keys, and a real [ is', async t => {
	const {heard, read} = listen();
	read(keys.escape);
	await until('Esc', () => heard.length === 1);
	read(mouse.drag(cell).slice(1) + keys.escape);
	await until('the next Esc', () => heard.length === 3);
	read('[');
	await until('the bracket', () => heard.length === 4);
	t.deepEqual(heard.splice(0), ['Esc', 'drag 299,3', 'Esc', '[']);
	for (const rest of ['[0n', '[?62;4c', 'P1$r0m\x1B\\']) {
		read(keys.escape);
		await until('Esc', () => heard.length === 1);
		read(rest);
		t.regex(heard.splice(0).join(), /^Esc,(status|answer)$/);
	}
});

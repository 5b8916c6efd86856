import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {keys, startConsole} from '../rig/terminal.js';

const prompt = text => new RegExp(`│> ${text} *│\n(│ +│\n)*╰`);

test.serial('the REPL edits, completes, pastes, scrolls and cancels, and keeps its history across runs', async t => {
	const terminal = await startConsole(t, [], {hasPreview: false});
	terminal.type(':@lo\tset-c\tte\t');
	await terminal.sees(prompt('@local set-control te'));
	await terminal.sees('test:bars  "Test signal"');
	terminal.type('st:\ttest_\tgr\t', keys.enter);
	await terminal.sees('‹ Grid ›');
	await terminal.sees('> @local set-control test:bars test_pattern Grid');

	terminal.type('control 0 wrong', keys.control('w'), 'contrat', keys.left, 's', keys.control('a'), 'get-', keys.enter);
	await terminal.sees('value = 128');
	terminal.type('門🔬', keys.backspace, 'x y\x1Bb', '\x1B[3~');
	await terminal.sees(prompt('門x'));
	terminal.type(keys.control('c'), 'peerz', keys.enter);
	await terminal.sees(/unknown command "peerz".*peers/);

	// Pasted into another pane, the text must not act as keys.
	terminal.type(keys.escape);
	await terminal.sees('q quit');
	terminal.type(keys.paste('# q\r\nset-control\t0 brightness 11\r\nset-control 0 contrast 22\nget-con'));
	await terminal.sees(/Brightness .* 11 [^]*Contrast .* 22 /);
	await terminal.sees(prompt('get-con'));

	terminal.type(keys.control('u'), 'help', keys.enter);
	await terminal.sees('`help COMMAND` gives its arguments');
	terminal.type(keys.pageUp, keys.pageUp, keys.pageUp);
	await terminal.sees('unknown command "peerz"');
	terminal.type('sleep 600', keys.enter, 'set-control 0 contrast 99', keys.enter);
	await terminal.sees('Ctrl-C cancel');
	terminal.type(keys.control('c'));
	await terminal.sees('cancelled');
	terminal.type('get-control 0 contrast # rtsp://me:secret@camera', keys.enter);
	await terminal.sees('value = 22');
	terminal.type('exit', keys.enter);
	t.is(await terminal.ended, 0);
	t.notRegex(fs.readFileSync(path.join(terminal.home, '.local/state/vconsole/history'), 'utf8'), /secret/);

	const next = await startConsole(t, [], {home: terminal.home, hasPreview: false});
	next.type('4draft', keys.up.repeat(4));
	await next.sees(prompt('sleep 600'));
	next.type(keys.down.repeat(9));
	await next.sees(prompt('draft'));

	const search = keys.control('r');
	next.type(search, 'CONTRAST');
	await next.sees(/search: CONTRAST +> get-control 0 contrast #/);
	next.type(search, search);
	await next.sees('> set-control 0 contrast 22');
	next.type(keys.control('s'));
	await next.sees('> set-control 0 contrast 99');
	next.type('zz', keys.enter);
	await next.sees(prompt('draft'));
	next.type(search, 'zz');
	await next.sees('no match');
	next.type(keys.control('c'));
	await next.sees(prompt('draft'));
	next.type(search, keys.paste('ness 1'), '\t', '2', keys.enter, search, 'st 2', keys.enter);
	await next.sees(/Brightness .* 112 [^]*Contrast .* 22 /);
	next.type('\t');
	await next.sees('Enter controls');
});

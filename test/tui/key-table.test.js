import fs from 'node:fs';
import test from 'ava';
import {keyReference} from '#dist/tui/keys/reference.js';
import {keyTable} from '#dist/tui/keys/table.js';

test('the key reference in the docs is up to date', t => {
	const page = fs.readFileSync(new URL('../../docs/console.md', import.meta.url), 'utf8');
	t.regex(page, /\| `z` \| Undo/);
	t.is(/<!-- generated: keys -->\n(.*?)\n<!-- end -->/s.exec(page)[1], keyReference(), 'Run: npm run docs');
});

test('no key has two meanings in one pane', t => {
	for (const pane of ['nodes', 'controls', 'streams']) {
		const scopes = [pane, 'subject', 'profiles', 'lists', 'anywhere', 'always'];
		const names = scopes.flatMap(scope => keyTable[scope]).flatMap(({keys}) => keys.split(' '));
		t.deepEqual(names, [...new Set(names)]);
	}
});

// The library's exports and what they do. Each version runs in a process of its own, since each loads native modules.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {environment, launch} from '../rig/vconsole.js';
import {asSet, sideBySide} from './compare.js';

async function use(t, {library}, part) {
	const home = scratch(t);
	fs.writeFileSync(path.join(home, 'node.cfg'), '[node]\nname = bench:0');
	const command = [process.execPath, path.join(import.meta.dirname, 'library-user.js'), library, part];
	const running = launch(t, command, {cwd: home, env: environment(home), timeout: 60_000});
	t.is(await running.ended, 0, running.stderr);
	return JSON.parse(running.stdout);
}

sideBySide(test.serial, 'the exports encode and decode every request and message', (t, version) =>
	use(t, version, 'codec'),
);

sideBySide(test.serial, 'an embedded node runs commands and gives frames', (t, version) => use(t, version, 'node'));

sideBySide(test.serial, 'the types are exported by their names', (t, {library}) => {
	const declarations = fs.readFileSync(library.replace(/js$/, 'd.ts'), 'utf8');
	return asSet(declarations.match(/\w+(?=\s*[,}])|(?<=^export (declare )?\w+ )\w+/gm));
});

import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';

const root = path.join(import.meta.dirname, '..');
const pages = fs
	.readdirSync(path.join(root, 'docs'))
	.filter(name => name.endsWith('.md'))
	.map(name => `docs/${name}`);
const read = page => fs.readFileSync(path.join(root, page), 'utf8');

test('the generated tables are current', t => {
	t.like(spawnSync(process.execPath, [path.join(root, 'scripts/generate-docs.js'), '--check'], {encoding: 'utf8'}), {
		status: 0,
		stderr: '',
	});
});

test('the README lists every page, and no link is broken', t => {
	t.deepEqual(
		pages.filter(page => !read('README.md').includes(`(${page})`)),
		[],
	);
	for (const page of ['README.md', ...pages]) {
		const targets = [...read(page).matchAll(/]\(([^)#:]+)(?:#[^)]*)?\)/g)].map(([, target]) => target);
		t.deepEqual(
			targets.filter(target => !fs.existsSync(path.join(root, path.dirname(page), target))),
			[],
			page,
		);
	}
});

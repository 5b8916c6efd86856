// Installs the system packages that the tests name, where it may, and runs ava with the arguments given.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {installLine, installPackages} from '../test/rig/system-packages.js';

process.chdir(path.join(import.meta.dirname, '..'));

const packages = fs
	.readdirSync('test', {recursive: true})
	.filter(file => file.endsWith('.js'))
	.flatMap(file => fs.readFileSync(path.join('test', file), 'utf8').match(/[tT]estWith\(\s*'[^)]*\)/g) ?? [])
	.flatMap(call => [...call.matchAll(/'([^']+)'/g)].map(([, name]) => name));
const missing = installPackages([...new Set(packages)].sort());

const {status} = spawnSync('node_modules/.bin/ava', process.argv.slice(2), {stdio: 'inherit'});
if (missing.length > 0) console.error(`Some tests need system packages. Install them with:\n  ${installLine(missing)}`);
process.exit(status ?? 1);

// Gets the system packages that the tests name, where it may, and runs ava with the arguments given.
// With --quick first it gets nothing, and runs the files that quick-tests.js picks. With --long first it runs those
// that long-tests.js names. With --packages it only gets the packages for the others.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {installLine, installPackages} from '../test/rig/system-packages.js';
import {isLong} from './long-tests.js';
import {quickTests} from './quick-tests.js';

process.chdir(path.join(import.meta.dirname, '..'));

const files = fs
	.readdirSync('test', {recursive: true})
	.filter(file => file.endsWith('.js'))
	.map(file => path.join('test', file));

const ava = (args, env) =>
	spawnSync('node_modules/.bin/ava', args, {stdio: 'inherit', env: {...process.env, ...env}}).status ?? 1;

/** Beside other tests, the emulated guest takes five times as long and misses its time-outs. So it runs alone. */
function rounds(areLong) {
	const tests = files.filter(
		file => file.endsWith('.test.js') && !file.startsWith('test/arm/') && isLong(file) === areLong,
	);
	return [true, false].map(isKernel => tests.filter(file => file.startsWith('test/kernel/') === isKernel));
}

/** Gives those that could not be had. */
function getPackages(withLongOnes) {
	const packages = files
		.filter(file => withLongOnes || !isLong(file))
		.flatMap(file => fs.readFileSync(file, 'utf8').match(/[tT]estWith\(\s*'[^)]*\)/g) ?? [])
		.flatMap(call => [...call.matchAll(/'([^']+)'/g)].map(([, name]) => name));
	return installPackages([...new Set(packages)].sort());
}

function runAll(args, areLong = false) {
	const missing = getPackages(areLong || args.length > 0);
	const status = Math.max(
		...(args.length > 0 || process.env.TEST_ARM ? [args] : rounds(areLong)).map(each => ava(each)),
	);
	if (missing.length > 0) console.error(`Some tests need system packages. Get them with:\n  ${installLine(missing)}`);
	return status;
}

const [mode, ...rest] = process.argv.slice(2);
const modes = {
	'--quick': () => ava([...quickTests(files), ...rest], {TEST_QUICK: '1'}),
	'--long': () => runAll([], true),
	'--packages': () => Math.min(1, getPackages(false).length),
};
process.exit(modes[mode]?.() ?? runAll(process.argv.slice(2)));

// Builds dist/. It runs on a bare clone too, so it imports only what Node ships until the tools are installed.
import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

process.chdir(path.join(import.meta.dirname, '..'));
const stamp = '.cache/built';
const kernels = 'src/media/convert/pixels/simd/kernels.ts';
const compiledKernels = 'dist/media/convert/pixels/simd/kernels.wasm';
const ascFlags = [
	...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
	...['--importMemory', '--noExportMemory', '--sharedMemory', '--maximumMemory', '65536'],
];

function run(command, args, env = process.env) {
	// Output goes to stderr, so that `npm start < script` and `npm pack --json` keep a clean stdout.
	const {status} = spawnSync(command, args, {stdio: ['ignore', 2, 2], env});
	if (status !== 0) process.exit(status ?? 1);
}

const modified = file => fs.statSync(file, {throwIfNoEntry: false})?.mtimeMs ?? 0;
const sources = fs.readdirSync('src', {recursive: true}).map(file => path.join('src', file));

if (!['typescript', 'rolldown', 'assemblyscript'].every(tool => fs.existsSync(`node_modules/${tool}`))) {
	// A global install from git runs this with npm's --global and --omit settings in the environment.
	const inherited = /^npm_config_(global|location|prefix|omit|install_links|dry_run)$/i;
	const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
	run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'], env);
}

const isFresh = fs.existsSync('dist') && ['src', ...sources].every(file => modified(file) < modified(stamp));
if (!(isFresh && process.argv.includes('--if-stale'))) {
	if (!fs.existsSync('dist')) fs.rmSync('.cache/tsbuildinfo', {force: true});
	run(process.execPath, ['node_modules/typescript/bin/tsc']);
	for (const asset of sources.filter(file => /\.(html|css|js|svg)$/.test(file))) {
		fs.cpSync(asset, asset.replace(/^src/, 'dist'));
	}

	if ([kernels, 'scripts/build.js', 'package-lock.json'].some(file => modified(file) >= modified(compiledKernels))) {
		run(process.execPath, [
			'node_modules/assemblyscript/bin/asc.js',
			kernels,
			'--outFile',
			compiledKernels,
			...ascFlags,
		]);
	}

	run(process.execPath, ['scripts/bundle.js']);
	run(process.execPath, ['scripts/man-page.js']);
	fs.writeFileSync(stamp, '');
}

import {spawn} from 'node:child_process';
import {once} from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {fileURLToPath} from 'node:url';

const runner = path.join(import.meta.dirname, 'run-scenarios.js');

async function runAll(files, modules, launcher) {
	const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'vconsole-scenario-'));
	try {
		for (const {prepare} of modules) await prepare?.(directory);
		const [program, ...args] = await launcher(directory);
		const job = [process.execPath, runner, directory, process.env.SCENARIO ?? '', ...files];
		const child = spawn(program, [...args, ...job], {cwd: path.join(import.meta.dirname, '../..')});
		let output = '';
		for (const stream of [child.stdout, child.stderr]) stream.on('data', chunk => (output += chunk));
		const [status] = await once(child, 'close');
		const lines = fs.readFileSync(path.join(directory, 'results'), {encoding: 'utf8', flag: 'a+'}).split('\n');
		const results = new Map(lines.filter(Boolean).map(line => JSON.parse(line)));
		return {results, ending: `The run ended with status ${status}:\n${output.slice(-4000)}`};
	} finally {
		fs.rmSync(directory, {recursive: true, force: true});
	}
}

/**
 * Declares one test for each step of some scenario files, all of which run in one process elsewhere: in the guest, or
 * under LD_PRELOAD. `launcher(directory)` gives the command line that comes before `node`.
 *
 * A scenario file exports `steps`, an object from title to `async ({directory, teardown}) => {}` that checks with
 * node:assert. It may export `prepare(directory)`, which runs here first; the steps see the files that it writes.
 * SCENARIO=regex runs only the steps whose titles match.
 */
export async function scenarioTests(test, urls, launcher) {
	const modules = await Promise.all(urls.map(url => import(url)));
	const titles = modules.flatMap(({steps}) => Object.keys(steps));
	let run;
	for (const title of titles.filter(each => new RegExp(process.env.SCENARIO ?? '').test(each))) {
		test(title, async t => {
			t.timeout(40 * 60_000);
			run ??= runAll(
				urls.map(url => fileURLToPath(url)),
				modules,
				launcher,
			);
			const {results, ending} = await run;
			const {failure, seconds} = results.get(title) ?? {failure: `It did not finish. ${ending}`};
			if (seconds >= 1) t.log(`${seconds.toFixed(0)} s`);
			if (failure) t.fail(failure);
			else t.pass();
		});
	}
}

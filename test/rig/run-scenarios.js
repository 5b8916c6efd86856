// The far end of scenarios.js: runs the steps in order, and appends each one's result to DIRECTORY/results.
import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {inspect} from 'node:util';

const [directory, pattern, ...files] = process.argv.slice(2);
const stepLimitMs = 400_000;

async function failureOf(work) {
	const limit = delay(stepLimitMs, `It took longer than ${stepLimitMs / 1000} s`);
	try {
		return await Promise.race([limit, Promise.resolve(work()).then(() => undefined)]);
	} catch (error) {
		return error?.stack ?? inspect(error);
	}
}

for (const file of files) {
	const {steps} = await import(file);
	for (const [title, step] of Object.entries(steps).filter(([each]) => new RegExp(pattern).test(each))) {
		const started = performance.now();
		const teardowns = [];
		const failures = [await failureOf(() => step({directory, teardown: undo => teardowns.unshift(undo)}))];
		for (const undo of teardowns) failures.push(await failureOf(undo));
		const result = {failure: failures.filter(Boolean).join('\n'), seconds: (performance.now() - started) / 1000};
		fs.appendFileSync(path.join(directory, 'results'), JSON.stringify([title, result]) + '\n');
	}
}

process.exit(0);

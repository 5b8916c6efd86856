// The rig that runs steps in the guest, tried here without one: a failure must stay with the step that had it.
import fs from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import test from 'ava';
import {scenarioTests} from '../rig/scenarios.js';
import {scratch} from '../rig/scratch.js';

delete process.env.SCENARIO;
const importFixture = `import {sharedFixture} from '${new URL('../rig/shared-fixtures.js', import.meta.url)}';`;

/** Runs scenario files with these texts, and gives the titles of the steps that passed. */
async function passingSteps(t, texts, launcher = () => []) {
	const directory = scratch(t);
	const urls = texts.map((text, index) => {
		const file = path.join(directory, `${index}.mjs`);
		fs.writeFileSync(file, text);
		return pathToFileURL(file);
	});
	const [tests, passed] = [new Map(), []];
	await scenarioTests((title, body) => tests.set(title, body), urls, launcher);
	for (const [title, body] of tests) await body({timeout() {}, log() {}, fail() {}, pass: () => passed.push(title)});
	return passed;
}

test('a fixture is started anew after a failed start or a failed step, and is otherwise shared', async t => {
	const text = `${importFixture}
		import assert from 'node:assert';
		let [starts, ends] = [0, 0];
		const fixture = sharedFixture(async ({teardown}) => {
			teardown(() => ends++);
			assert(++starts > 1);
		});
		const expect = (...counts) => async () => {
			await fixture();
			assert.deepEqual([starts, ends], counts);
		};
		export const steps = {slow: fixture, anew: expect(2, 1), shared: expect(2, 1), bad: expect(), last: expect(3, 2)};`;
	t.deepEqual(await passingSteps(t, [text]), ['anew', 'shared', 'last']);
});

test('a stray rejection, a crash or a file that cannot be prepared fails no other step', async t => {
	const unprepared = `export const prepare = () => JSON.parse(''), steps = {unprepared() {}};`;
	const text = `export const steps = {
		first() {},
		stray: () => new Promise(resolve => setImmediate(resolve, Promise.reject(new Error('stray')) && 0)),
		second() {},
		crash: () => process.kill(process.pid, 'SIGKILL'),
		third() {},
	};`;
	t.deepEqual(await passingSteps(t, [unprepared, text]), ['first', 'second', 'third']);
});

test('a launcher that fails is tried once more', async t => {
	const afterFailures = count =>
		passingSteps(t, ['export const steps = {only() {}};'], () => (count-- > 0 ? ['false'] : []));
	t.deepEqual([await afterFailures(1), await afterFailures(2)], [['only'], []]);
});

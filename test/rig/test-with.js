import {spawnSync} from 'node:child_process';
import test from 'ava';
import {installLine, missingPackages} from './system-packages.js';

const isQuickRun = Boolean(process.env.TEST_QUICK);
const maySkip = isQuickRun || !process.env.CI;

/**
 * ava's serial `test`, for tests that need Debian packages. Name them as string literals: `npm test` reads these calls
 * to learn what to install or unpack. Without them the tests are skipped, or fail in a full run in CI.
 */
export function testWith(...packages) {
	const missing = missingPackages(packages);
	return testUnless(missing.length > 0 && `needs: ${installLine(missing)}`);
}

/** ava's serial `test`, unless there is a reason why the tests cannot run here. */
export function testUnless(reason) {
	if (!reason) return test.serial;
	return title => (maySkip ? test.skip(`${title} (${reason})`, t => t.fail(reason)) : test(title, t => t.fail(reason)));
}

/** Like `testWith`, for tests that also make namespaces or mounts. */
export function rootTestWith(...packages) {
	if (isQuickRun) return testUnless('needs root, so it is not in the quick run');
	const canUnshare = spawnSync('unshare', ['--net', '--mount', 'true']).status === 0;
	return canUnshare ? testWith(...packages) : testUnless('needs root, to make namespaces');
}

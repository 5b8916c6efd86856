import {spawnSync} from 'node:child_process';
import test from 'ava';
import {installLine, missingPackages} from './system-packages.js';

/**
 * ava's serial `test`, for tests that need Debian packages. Name them as string literals: `npm test` reads these calls
 * to learn what to install. Without them the tests are skipped, or fail in CI.
 */
export function testWith(...packages) {
	const missing = missingPackages(packages);
	return testUnless(missing.length > 0 && `needs: ${installLine(missing)}`);
}

/** ava's serial `test`, unless there is a reason why the tests cannot run here. */
export function testUnless(reason) {
	if (!reason) return test.serial;
	return title =>
		process.env.CI ? test(title, t => t.fail(reason)) : test.skip(`${title} (${reason})`, t => t.fail(reason));
}

/** Like `testWith`, for tests that also make namespaces or mounts. */
export function rootTestWith(...packages) {
	const canUnshare = spawnSync('unshare', ['--net', '--mount', 'true']).status === 0;
	return canUnshare ? testWith(...packages) : testUnless('needs root, to make namespaces');
}

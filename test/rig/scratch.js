import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

/** A new directory that is removed when the test ends. */
export function scratch(t) {
	const directory = fs.mkdtempSync(path.join(os.tmpdir(), 'vconsole-test-'));
	t.teardown(() => fs.rmSync(directory, {recursive: true, force: true, maxRetries: 3}));
	return directory;
}

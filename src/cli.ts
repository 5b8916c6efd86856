#!/usr/bin/env node
// Debian 11 and Ubuntu 22.04 have Node 12, which must get as far as the version check: so no top-level await.
import {nodeVersionProblem} from './base/node-version.js';

/** The status is 2 because starting again cannot mend an installation. */
function refuse(problem: string): never {
	process.stderr.write(`${problem}\n`);
	process.exit(2);
}

async function load(): Promise<typeof import('./cli/main.js')> {
	if (process.argv[2] === 'node') await import('./cli/steady-heap.js');
	return import('./cli/main.js');
}

const problem = nodeVersionProblem();
if (problem) refuse(problem);
void load().then(
	async ({main}) => main(),
	(error: Error) => refuse(`vconsole: cannot load: ${error.message}. Install vconsole again.`),
);

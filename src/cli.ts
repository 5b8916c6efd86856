#!/usr/bin/env node
import {parseCommandLine, type Invocation} from './cli/command-line.js';
import {exit, printError, UsageError} from './cli/process.js';
import {ConfigError, reasonOf} from './node/errors.js';

type Mode = {run: (invocation: Invocation) => Promise<number>};

// Each mode loads only what it needs: a script never loads Ink.
const modes: Record<Invocation['mode'], () => Promise<Mode>> = {
	console: async () => import('./cli/modes/console.js'),
	script: async () => import('./cli/modes/script.js'),
	node: async () => import('./cli/modes/node.js'),
	stop: async () => import('./cli/modes/stop.js'),
	config: async () => import('./cli/modes/config.js'),
	view: async () => import('./cli/modes/view.js'),
	dump: async () => import('./cli/modes/dump.js'),
	doctor: async () => import('./cli/modes/doctor.js'),
	key: async () => import('./cli/modes/key.js'),
};

try {
	const invocation = await parseCommandLine(process.argv.slice(2));
	await exit(invocation ? await (await modes[invocation.mode]()).run(invocation) : 0);
} catch (error) {
	printError(`vconsole: ${reasonOf(error)}`);
	await exit(error instanceof UsageError || error instanceof ConfigError ? 2 : 1);
}

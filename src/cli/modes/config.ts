import {printable} from '../../base/text/sanitize.js';
import {defaultConfig} from '../../config/config.js';
import {printConfig} from '../../config/print.js';
import type {Invocation} from '../command-line.js';
import {print, printError} from '../process.js';

/** Prints the resolved settings, or the defaults with their types, as a config file. */
export async function run(invocation: Invocation): Promise<number> {
	const showsDefaults = invocation.isOn('defaults');
	const {config, warnings} = showsDefaults
		? {config: defaultConfig(), warnings: []}
		: invocation.loadConfig(invocation.argument);
	for (const warning of warnings) printError(`warning: ${warning}`);
	print(...printConfig(config, showsDefaults).map(printable));
	return 0;
}

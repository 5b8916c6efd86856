import {ConfigError, errorCode, reasonOf} from '../base/errors.js';
import {parseCommandLine, type Invocation} from './command-line.js';
import {exit, printError, UsageError} from './process.js';

type Mode = {run: (invocation: Invocation) => Promise<number>};

// Each mode loads only what it needs: a script never loads Ink.
const modes: Record<Invocation['mode'], () => Promise<Mode>> = {
	console: async () => import('./modes/console.js'),
	script: async () => import('./modes/script.js'),
	node: async () => import('./modes/node.js'),
	stop: async () => import('./modes/stop.js'),
	restart: async () => import('./modes/restart.js'),
	'install-service': async () => import('./modes/install-service.js'),
	config: async () => import('./modes/config.js'),
	view: async () => import('./modes/view.js'),
	dump: async () => import('./modes/dump.js'),
	doctor: async () => import('./modes/doctor.js'),
	key: async () => import('./modes/key.js'),
	completion: async () => import('./modes/completion.js'),
};

/** Runs the mode that the command line asks for, and ends the process. */
export async function main(): Promise<void> {
	try {
		const argv = process.argv.slice(2);
		if (argv[0] === '__complete') await exit(await (await import('./completion/answer.js')).answer(argv.slice(1)));
		const errand = (['probe', 'visit', 'link'] as const).find(each => argv[0] === `__${each}`);
		if (errand) await exit(await (await import('./ssh/far-end.js')).run(errand));
		const invocation = await parseCommandLine(argv);
		await exit(invocation ? await (await modes[invocation.mode]()).run(invocation) : 0);
	} catch (error) {
		printError(`vconsole: ${reasonOf(error)}`);
		const isLasting =
			error instanceof UsageError || error instanceof ConfigError || errorCode(error) === 'ERR_MODULE_NOT_FOUND';
		await exit(isLasting ? 2 : 1);
	}
}

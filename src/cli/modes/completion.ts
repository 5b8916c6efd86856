import {parseChoice} from '../../base/text/values.js';
import {reasonOf} from '../../base/errors.js';
import type {Invocation} from '../command-line.js';
import {completionScript} from '../completion/scripts.js';
import {shells} from '../flags.js';
import {print, UsageError} from '../process.js';

/** Prints a shell's completion script. */
export async function run({argument}: Invocation): Promise<number> {
	if (!argument) throw new UsageError(`completion needs a SHELL, which is one of ${shells.join(', ')}`);
	try {
		print(completionScript(parseChoice(argument, shells)));
	} catch (error) {
		throw new UsageError(`SHELL ${reasonOf(error)}`, {cause: error});
	}

	return 0;
}

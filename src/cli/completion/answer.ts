import {printable} from '../../base/text/sanitize.js';
import {print} from '../process.js';
import {candidatesFor} from './candidates.js';
import {forBash, splitShellLine} from './shell-words.js';

/** `vconsole __complete LINE [REPLACED]`, which the completion scripts call. Only bash gives REPLACED. */
export async function answer([line = '', replaced]: string[]): Promise<number> {
	const {before, typed} = splitShellLine(line);
	const programAt = before.findIndex(word => !/^\w+=/.test(word));
	const found = await candidatesFor(before.slice(programAt + 1), typed);
	if (found === 'files') {
		print('files');
	} else {
		// A peer's or a device's name could hold a line break, or an escape sequence that the shell would list.
		const words = found.filter(word => word !== '' && printable(word) === word);
		print('words', ...(replaced === undefined ? words : forBash(words, line, replaced)));
	}

	return 0;
}

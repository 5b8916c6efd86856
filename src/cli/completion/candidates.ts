// What may come next on a command line, going by the tables of flags, subcommands and commands.
import {parameterAfter} from '../../controller/arguments.js';
import {commandNamed, commandNames} from '../../controller/commands/table.js';
import {startingWith} from '../../controller/completion.js';
import {flags, flagsOf, isSubcommand, shells, subcommands, type Flag, type FlagName} from '../flags.js';
import {isFlag} from '../read-flags.js';
import {completeLive} from './live.js';

/** Words, or the wish that the shell completes a file's name. */
export type Candidates = string[] | 'files';

const table: Record<string, Flag | undefined> = flags;
const flagNamed = (word: string): Flag | undefined => (word.startsWith('--') ? table[word.slice(2)] : undefined);

/** Parts a line's flags, with their values, from its other words. */
function sortWords(before: string[]): {words: string[]; given: string[]} {
	const isOfFlag = (word: string, place: number): boolean =>
		word === '--' || isFlag(word) || flagNamed(before[place - 1] ?? '')?.value !== undefined;
	return {words: before.filter((word, place) => !isOfFlag(word, place)), given: before.filter(isOfFlag)};
}

function flagValues({value, choices = []}: Flag, lead: string): Candidates {
	return value === 'FILE' || value === 'DIR' ? 'files' : choices.map(choice => lead + choice);
}

function flagNames(first = ''): string[] {
	const general = (Object.keys(flags) as FlagName[]).filter(name => !table[name]!.only);
	return (isSubcommand(first) ? [...flagsOf(first), 'help'] : general).map(name => `--${name}`);
}

async function allCandidates(before: string[], typed: string): Promise<Candidates> {
	const {words, given} = sortWords(before);
	const [first, ...rest] = words;
	const previous = flagNamed(before.at(-1) ?? '');
	if (previous?.value) return flagValues(previous, '');
	const [lead, name = ''] = /^(--[\w-]+)=/.exec(typed) ?? [];
	if (lead) return flagValues(flagNamed(name) ?? {help: ''}, lead);
	if (/^-(-|$)/.test(typed)) return flagNames(first);

	const names = [...Object.keys(subcommands), ...commandNames()];
	if (first === undefined && !typed.startsWith('@')) return startingWith(typed, names).length > 0 ? names : 'files';
	if (first !== undefined && isSubcommand(first)) {
		const {usage} = subcommands[first];
		if (rest.length > 0) return [];
		if (/CONFIG|FILE/.test(usage)) return 'files';
		if (usage === 'SOURCE') return completeLive(['start-ingest', '0'], typed, given);
		return {help: names, completion: [...shells]}[first as string] ?? [];
	}

	const [commandName, ...commandWords] = first?.startsWith('@') ? rest : words;
	if (first !== undefined && commandName === undefined) return commandNames();
	const command = commandNamed(commandName ?? '');
	if (command && parameterAfter(command, commandWords)?.name === 'FILE') return 'files';
	return completeLive(words, typed, given);
}

/** What the word at the cursor can become. `before` has the words between `vconsole` and that one. */
export async function candidatesFor(before: string[], typed: string): Promise<Candidates> {
	const all = await allCandidates(before, typed);
	return all === 'files' ? all : startingWith(typed, all);
}

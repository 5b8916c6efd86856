import {nearest} from '../base/text/nearest.js';
import {version} from '../base/version.js';
import {commandNamed, commandNames} from '../controller/commands/table.js';
import {flags, subcommands, type Flag} from './flags.js';
import {UsageError} from './process.js';

/** A flag's values, and the flag or variable that gave them. */
export type Given = {values: string[]; origin: string};

const table: Record<string, Flag> = flags;

/** `-5`, `-=5` and `-` are arguments. */
export const isFlag = (word: string): boolean => /^--?[a-z]/i.test(word);

/** Splits the command line into its flags and its other words, which stay as the shell gave them. */
export async function readFlags(argv: string[]): Promise<{words: string[]; given: Map<string, Given>}> {
	const end = argv.includes('--') ? argv.indexOf('--') : argv.length;
	const [options, rest] = [argv.slice(0, end).map(word => (word === '-h' ? '--help' : word)), argv.slice(end + 1)];
	const typed = options.filter(isFlag).map(word => word.split('=')[0]!);
	const given = new Map<string, Given>();
	// meow takes as long to load as Node takes to start, so it waits until there is a flag to parse.
	if (typed.length === 0) return {words: [...options, ...rest], given};
	const unknown = typed.find(each => !Object.hasOwn(table, each.replace(/^--/, '')));
	if (unknown) throw new UsageError(`unknown flag ${unknown}.${hintFor(unknown, options) || ' See vconsole --help.'}`);

	const camelCase = (name: string): string => name.replaceAll(/-(.)/g, (_, letter: string) => letter.toUpperCase());
	// meow reads --no-NAME as NAME turned off.
	const declarations = Object.entries(table).map(([name, {value}]) => [
		camelCase(name.replace(/^no-/, '')),
		value ? {type: 'string', isMultiple: true} : {type: 'boolean'},
	]);
	// meow would take -5 for a flag. No argument can hold a NUL, so that hides the dash.
	const shield = (word: string): string => (word.startsWith('-') && !isFlag(word) ? `\0${word}` : word);
	const unshield = (word: unknown): string => String(word).replace('\0', '');
	const {default: meow} = await import('meow');
	const parsed = meow({
		importMeta: import.meta,
		argv: options.map(shield),
		pkg: {name: 'vconsole', version},
		autoHelp: false,
		autoVersion: false,
		booleanDefault: undefined,
		flags: Object.fromEntries(declarations) as Record<string, {type: 'string'; isMultiple: true} | {type: 'boolean'}>,
	});

	for (const origin of new Set(typed)) {
		const name = origin.slice(2);
		const {value: placeholder, isRepeatable, negates} = table[name]!;
		const raw = negates || name === 'help' ? true : parsed.flags[camelCase(name)];
		const values = [raw ?? []].flat().map(unshield);
		if (values.length === 0 || values.includes(''))
			throw new UsageError(`${origin} needs a value: ${origin} ${placeholder}`);
		given.set(name, {values: isRepeatable ? values : values.slice(-1), origin});
	}

	return {words: [...parsed.input.map(unshield), ...rest], given};
}

function hintFor(flag: string, words: string[]): string {
	const name = flag.replace(/^-+/, '').toLowerCase().replaceAll('_', '-');
	if (['c', 'config', 'config-file'].includes(name)) return ' A config file is an argument: vconsole [node] FILE';
	const options = words.map(commandNamed).find(Boolean)?.options ?? {};
	if (Object.hasOwn(options, name)) return ` An option has no dashes: ${name}=${options[name]!.name}`;
	const usable = Object.keys(table).filter(each => !table[each]!.only || words.includes(table[each]!.only));
	const byKey = usable.filter(each => table[each]!.key?.endsWith(`.${name.replaceAll('-', '_')}`));
	const byStart = usable.filter(each => each.startsWith(name));
	const meant = [byStart, byKey, [nearest(name, usable) ?? []].flat()].find(names => names.length > 0);
	if (meant) return ` Did you mean ${meant.map(each => `--${each}`).join(' or ')}?`;
	const isCommand = [...Object.keys(subcommands), ...commandNames()].includes(name);
	return isCommand ? ` Did you mean vconsole ${name}?` : '';
}

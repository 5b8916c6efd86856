import fs from 'node:fs';
import path from 'node:path';
import {formatAddress, isHost, toAddress} from '../base/address.js';
import {reasonOf} from '../base/errors.js';
import {parseBoolean, parseInteger} from '../base/text/values.js';
import {version} from '../base/version.js';
import {loadConfig, usualConfigFile, type Assignment, type Config} from '../config/config.js';
import {resolveSetting} from '../config/directories.js';
import type {Command} from '../controller/command.js';
import {commandHint} from '../controller/commands/hints.js';
import {commandNamed, commandNames} from '../controller/commands/table.js';
import {
	flags,
	isSubcommand,
	subcommands,
	subcommandUsage,
	variableOf,
	type Flag,
	type FlagName,
	type SubcommandName,
} from './flags.js';
import {print, printError, UsageError} from './process.js';
import {readFlags, type Given} from './read-flags.js';

/** What starts the same node again, from any directory and with no VCONSOLE_ variables. */
export type NodeArguments = {configFile?: string; flags: string[]};

/** The words after `vconsole` that run such a node as the service. */
export const serviceWords = ({configFile, flags: given}: NodeArguments): string[] => [
	'node',
	...(configFile === undefined ? [] : [configFile]),
	'--service',
	...given,
];

const table: Record<string, Flag> = flags;
const defaultRemotePort = 8000;

/** What was asked for, by flags and by their variables. */
export class Invocation {
	constructor(
		readonly mode: Exclude<SubcommandName, 'run' | 'help'> | 'console' | 'script',
		/** The word after the subcommand. */
		readonly argument: string | undefined,
		private readonly given: Map<string, Given>,
		/** What a script runs instead of stdin: a file, or the words of one command. */
		readonly script?: {file: string} | {words: string[]},
	) {}

	/** A flag's last value, parsed. An error names the flag or variable. */
	value<T>(name: FlagName, parse: (text: string) => T): T | undefined {
		const {values, origin} = this.given.get(name) ?? {};
		try {
			return values && parse(values.at(-1)!);
		} catch (error) {
			throw new UsageError(`${origin} ${reasonOf(error)}`, {cause: error});
		}
	}

	isOn(name: FlagName): boolean {
		return this.value(name, parseBoolean) ?? false;
	}

	/** The HOST:PORT that `--host` names. */
	get remote(): string | undefined {
		return this.value('host', text => {
			const host = text.replace(/^\[(.*)]$/, '$1');
			const port = this.value('port', digits => parseInteger(digits, 1, 0xffff)) ?? defaultRemotePort;
			if (isHost(host)) return formatAddress({host, port});
			if (toAddress(text)) return text;
			throw new Error(`must be a host name or an IP address, not "${text}"`);
		});
	}

	/** The flags that change the config, each as it would be written there. */
	get overrides(): Assignment[] {
		return [...this.given].flatMap(([name, {values, origin}]) => {
			const {key, negates} = table[name]!;
			if (!key || this.#isForRemote(name)) return [];
			return values.map(value => ({key, origin, value: negates ? String(!this.isOn(name as FlagName)) : value}));
		});
	}

	/** The config file and the flags, of those given, that shape a node. */
	get nodeArguments(): NodeArguments {
		const words = [...this.given].flatMap(([name, {values}]) => {
			const {key, negates, value: placeholder} = table[name]!;
			if ((!key && name !== 'exit-on-camera-loss') || this.#isForRemote(name)) return [];
			if (!placeholder && this.isOn(name as FlagName)) return [`--${name}`];
			if (!placeholder) return negates ? [] : [`--${name}=false`];
			const isPath = placeholder === 'FILE' || placeholder === 'DIR';
			return values.map(value => `--${name}=${isPath ? resolveSetting(value, process.cwd()) : value}`);
		});
		return {configFile: this.argument && path.resolve(this.argument), flags: words};
	}

	/** The config from this file, or the usual one, with the flags applied. */
	loadConfig(file: string | undefined): {config: Config; warnings: string[]} {
		try {
			return loadConfig(file ?? usualConfigFile(), this.overrides);
		} catch (error) {
			throw new UsageError(reasonOf(error) + (file ? scriptHint(file, error) : ''), {cause: error});
		}
	}

	#isForRemote(name: string): boolean {
		return name === 'port' && this.given.has('host') && ['console', 'script'].includes(this.mode);
	}
}

/** Nothing comes of `--help` and `--version`, which are answered here. */
export async function parseCommandLine(argv: string[], variables = process.env): Promise<Invocation | undefined> {
	const {words, given} = await readFlags(argv);
	if (given.has('help') || words[0] === 'help') {
		const topic = helpTopic(words);
		return void print(...(await import('./help.js')).helpLines(topic));
	}

	if (given.has('version')) return void print(version);
	const [first = ''] = words;
	// Whatever else it spells, a lone word was always the name of a config file. The older subcommands came first.
	const mayBeConfig = words.length === 1 && (!isSubcommand(first) || ['run', 'completion'].includes(first));
	const isConfig = mayBeConfig && isFile(first);
	const subcommand = isSubcommand(first) && first !== 'help' && !isConfig ? first : undefined;
	const isCommand = !subcommand && !isConfig && (first.startsWith('@') || commandNamed(first.toLowerCase()));
	if (!isCommand) checkCount(subcommand, words);
	else if (first.startsWith('@') && words.length === 1)
		throw new UsageError(`${first} needs a command after it, as in: vconsole ${first} streams`);

	// `stop` or `key` would act on this machine, and the user means the other.
	if (given.has('ssh') && subcommand && subcommand !== 'run')
		throw new UsageError(
			`--ssh goes with the console and its commands. Use: ssh ${given.get('ssh')!.values.at(-1)} vconsole ${subcommand}`,
		);
	for (const [name, flag] of Object.entries(table)) {
		if (given.has(name) && flag.only && flag.only !== subcommand)
			throw new UsageError(`--${name} goes with: vconsole ${flag.only}`);
		const origin = variableOf(name, flag);
		const value = origin && variables[origin];
		if (value && !given.has(name)) given.set(name, {values: [value], origin});
	}

	if (isCommand) return new Invocation('script', undefined, given, {words});
	const argument = words[subcommand ? 1 : 0];
	if (subcommand === 'run') {
		if (!argument) throw new UsageError(`FILE is missing. usage: ${subcommandUsage('run')}`);
		return new Invocation('script', undefined, given, argument === '-' ? undefined : {file: argument});
	}

	const hasTerminal = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb' && !given.has('json');
	return new Invocation(subcommand ?? (hasTerminal ? 'console' : 'script'), argument, given);
}

/** A folder is no config: one called `recordings` must not hide that command. */
const isFile = (name: string): boolean => fs.existsSync(name) && !fs.statSync(name).isDirectory();

const looksLikePath = (word: string): boolean => /[./]/.test(word);

const hintFor = (words: string[]): string =>
	Object.hasOwn(flags, words[0]!)
		? ` Did you mean --${words[0]}?`
		: commandHint(words, [...Object.keys(subcommands), ...commandNames()]);

/** For a subcommand that is followed by a word too many. */
function surplusHint([first, second = '']: string[]): string {
	if (commandNamed(`${first}-${second}`)) return ` Did you mean ${first}-${second}?`;
	return first === 'stop' ? ' `stop` ends the whole service. For a stream, use stop-ingest or stop-record.' : '';
}

/** For a config file that cannot be read because it holds commands. */
function scriptHint(file: string, error: unknown): string {
	const [, word] = /expected \[section] or key = value, not "([@\w][^ "]*)/.exec(reasonOf(error)) ?? [];
	return word && (word.startsWith('@') || commandNamed(word)) ? `. To run it as a script: vconsole run ${file}` : '';
}

function checkCount(subcommand: SubcommandName | undefined, words: string[]): void {
	const [first, second] = words;
	if (subcommand) {
		const surplus = words[subcommands[subcommand].usage ? 2 : 1];
		if (surplus === undefined) return;
		const hint = surplusHint(words);
		throw new UsageError(`"${surplus}" is one argument too many.${hint} usage: ${subcommandUsage(subcommand)}`);
	}

	if (first === undefined) return;
	const isPath = isFile(first) || (looksLikePath(first) && !commandNamed(second ?? ''));
	if (!isPath)
		throw new UsageError(
			`"${first}" is neither a command nor a config file.${hintFor(words) || ' See vconsole --help.'}`,
		);
	if (second === undefined) return;
	const isCommand = second === 'run' || second.startsWith('@') || commandNamed(second);
	const hint = isCommand ? ` With a config file, commands come on stdin: vconsole ${first} <SCRIPT.` : '';
	throw new UsageError(`"${second}" is one argument too many.${hint} usage: vconsole [CONFIG]`);
}

/** What `help NAME` or `NAME --help` asks about. Nothing stands for vconsole as a whole. */
function helpTopic(words: string[]): SubcommandName | Command | undefined {
	const isAsked = words[0] === 'help';
	const rest = words.slice(isAsked ? 1 : 0).filter(word => !word.startsWith('@'));
	const name = rest[0]?.toLowerCase();
	if (name === undefined) return undefined;
	const topic = isSubcommand(name) ? name : commandNamed(name);
	// A remark and no error, since `vconsole help WORD` has always printed the help, with status 0.
	if (!topic && isAsked) printError(`vconsole: note: "${rest[0]}" has no help of its own.${hintFor(rest)}`);
	return topic;
}

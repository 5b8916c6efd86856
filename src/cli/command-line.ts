import fs from 'node:fs';
import path from 'node:path';
import {formatAddress, isHost, toAddress} from '../base/address.js';
import {reasonOf} from '../base/errors.js';
import {didYouMean} from '../base/text/nearest.js';
import {parseBoolean, parseInteger} from '../base/text/values.js';
import {version} from '../base/version.js';
import {loadConfig, usualConfigFile, type Assignment, type Config} from '../config/config.js';
import {withHome} from '../config/directories.js';
import {flags, helpLines, subcommands, variableOf, type Flag, type FlagName} from './flags.js';
import {asUsage, print, UsageError} from './process.js';

type Given = {values: string[]; origin: string};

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
		readonly mode: keyof typeof subcommands | 'console' | 'script',
		/** The word after the subcommand. */
		readonly argument: string | undefined,
		private readonly given: Map<string, Given>,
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
			return values.map(value => `--${name}=${isPath ? path.resolve(withHome(value)) : value}`);
		});
		return {configFile: this.argument && path.resolve(this.argument), flags: words};
	}

	/** The config from this file, or the usual one, with the flags applied. */
	loadConfig(file: string | undefined): {config: Config; warnings: string[]} {
		if (file !== undefined && !/[./]/.test(file) && !fs.existsSync(file)) {
			const advice = didYouMean(file, Object.keys(subcommands)) || ' See vconsole --help.';
			throw new UsageError(`"${file}" is neither a subcommand nor a config file.${advice}`);
		}

		return asUsage(() => loadConfig(file ?? usualConfigFile(), this.overrides));
	}

	#isForRemote(name: string): boolean {
		return name === 'port' && this.given.has('host') && ['console', 'script'].includes(this.mode);
	}
}

/** Nothing comes of `--help` and `--version`, which are answered here. */
export async function parseCommandLine(argv: string[], variables = process.env): Promise<Invocation | undefined> {
	// meow takes as long to load as Node takes to start, so it waits until there is a flag to parse.
	const hasFlags = argv.some(word => /^-./.test(word));
	const {words, given} = hasFlags ? await readFlags(argv) : {words: argv, given: new Map<string, Given>()};
	if (given.has('help') || words[0] === 'help') return void print(...helpLines());
	if (given.has('version')) return void print(version);

	const subcommand = Object.keys(subcommands).find(name => name === words[0]) as keyof typeof subcommands | undefined;
	const [argument, extra] = subcommand ? words.slice(1) : words;
	const surplus = subcommand && !subcommands[subcommand].usage ? argument : extra;
	if (surplus !== undefined) {
		const usage = subcommand ? `${subcommand} ${subcommands[subcommand].usage}` : '[CONFIG]';
		const advice = subcommand ? '' : didYouMean(argument!, Object.keys(subcommands));
		throw new UsageError(`"${surplus}" is one argument too many.${advice} usage: vconsole ${usage}`.trimEnd());
	}

	for (const [name, flag] of Object.entries(table)) {
		if (given.has(name) && flag.only && flag.only !== subcommand)
			throw new UsageError(`--${name} goes with: vconsole ${flag.only}`);
		const origin = variableOf(name, flag);
		const value = origin && variables[origin];
		if (value && !given.has(name)) given.set(name, {values: [value], origin});
	}

	const hasTerminal = process.stdin.isTTY && process.stdout.isTTY && process.env.TERM !== 'dumb' && !given.has('json');
	return new Invocation(subcommand ?? (hasTerminal ? 'console' : 'script'), argument, given);
}

async function readFlags(argv: string[]): Promise<{words: string[]; given: Map<string, Given>}> {
	const camelCase = (name: string): string => name.replaceAll(/-(.)/g, (_, letter: string) => letter.toUpperCase());
	const options = argv.slice(0, argv.includes('--') ? argv.indexOf('--') : undefined);
	const typed = options
		.filter(word => /^--?[a-z]/i.test(word))
		.map(word => (word === '-h' ? '--help' : word.split('=')[0]!));
	for (const word of typed.filter(each => !Object.hasOwn(table, each.replace(/^--/, '')))) {
		const advice =
			didYouMean(
				word,
				Object.keys(table).map(name => `--${name}`),
			) || ' See vconsole --help.';
		throw new UsageError(`unknown flag ${word}.${advice}`);
	}

	// meow reads --no-NAME as NAME turned off.
	const declarations = Object.entries(table).map(([name, {value}]) => [
		camelCase(name.replace(/^no-/, '')),
		value ? {type: 'string', isMultiple: true} : {type: 'boolean'},
	]);
	const {default: meow} = await import('meow');
	const parsed = meow({
		importMeta: import.meta,
		argv: argv.filter(word => word !== '-h'),
		pkg: {name: 'vconsole', version},
		autoHelp: false,
		autoVersion: false,
		booleanDefault: undefined,
		flags: Object.fromEntries(declarations) as Record<string, {type: 'string'; isMultiple: true} | {type: 'boolean'}>,
	});

	const given = new Map<string, Given>();
	for (const origin of new Set(typed)) {
		const name = origin.slice(2);
		const {value: placeholder, isRepeatable, negates} = table[name]!;
		const raw = negates || name === 'help' ? true : parsed.flags[camelCase(name)];
		const values = [raw ?? []].flat().map(String);
		if (values.length === 0 || values.includes(''))
			throw new UsageError(`${origin} needs a value: ${origin} ${placeholder}`);
		given.set(name, {values: isRepeatable ? values : values.slice(-1), origin});
	}

	return {words: parsed.input, given};
}

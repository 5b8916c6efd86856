// What `--help` prints: for vconsole, for a subcommand, and for a console command.
import {optionsOf, usageOf, type Command} from '../controller/command.js';
import {commandTable} from '../controller/commands/table.js';
import {argumentForms} from './argument-forms.js';
import {
	describeFlag,
	flags,
	flagsOf,
	flagUsage,
	isSubcommand,
	plainForms,
	scriptFlags,
	subcommands,
	subcommandUsage,
	type FlagName,
	type Subcommand,
	type SubcommandName,
} from './flags.js';

const width = 100;

function wrap(text: string, columns: number): string[] {
	return text.match(new RegExp(String.raw`\S(.{0,${columns - 2}}\S)?(?=\s|$)|\S+`, 'g')) ?? [];
}

function section(title: string, rows: Array<[string, string]>): string[] {
	const indent = Math.max(...rows.map(([left]) => left.length)) + 4;
	const lines = rows.flatMap(([left, right]) =>
		wrap(right, width - indent).map((line, place) => `  ${place === 0 ? left : ''}`.padEnd(indent) + line),
	);
	return rows.length > 0 ? ['', title, ...lines] : [];
}

const flagSection = (names: FlagName[]): string[] =>
	section(
		'Flags',
		names.map(name => [flagUsage(name), describeFlag(name)]),
	);

function argumentSection(names: string[]): string[] {
	const used = names.flatMap(name => name.split('-OR-'));
	return section(
		'Arguments',
		Object.entries(argumentForms).filter(([name]) => used.includes(name)),
	);
}

const paragraph = (summary: string, details = ''): string[] => ['', ...wrap(`${summary}. ${details}`, width)];

function subcommandHelp(name: SubcommandName): string[] {
	const {usage, help, details}: Subcommand = subcommands[name];
	return [
		`usage: ${subcommandUsage(name)}`,
		...paragraph(help, details),
		...argumentSection([usage]),
		...flagSection(flagsOf(name)),
	];
}

function commandHelp(command: Command): string[] {
	const options = optionsOf(command);
	return [
		`usage: vconsole ${command.needsNoNode ? '' : '[@NODE] '}${usageOf(command)}`,
		...paragraph(command.summary, command.details),
		...argumentSection(Object.values(command.parameters).map(({name}) => name)),
		...(options.length > 0 ? ['', 'Options', ...options.map(option => `  ${option}`)] : []),
		...flagSection(scriptFlags.filter(name => name !== 'bail')),
	];
}

function generalHelp(): string[] {
	const names = Object.keys(subcommands).filter(isSubcommand);
	return [
		'A terminal console for a network of Linux video boxes.',
		...section('Usage', [
			...plainForms,
			...names.map((name): [string, string] => [subcommandUsage(name), subcommands[name].help]),
		]),
		...section(
			'Commands',
			commandTable.map(({name, summary}) => [name, summary]),
		),
		...flagSection(Object.keys(flags) as FlagName[]),
		'',
		'A flag beats its VCONSOLE_* variable, which beats the config file.',
		'`vconsole help NAME` explains one command or subcommand, and `man vconsole` explains all.',
	];
}

export function helpLines(topic: SubcommandName | Command | undefined): string[] {
	if (topic === undefined) return generalHelp();
	return typeof topic === 'string' ? subcommandHelp(topic) : commandHelp(topic);
}

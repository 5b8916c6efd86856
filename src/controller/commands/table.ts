import {defineCommand, optionsOf, usageOf, type Command} from '../command.js';
import {optional, word} from '../parameters.js';
import {controlCommands} from './controls.js';
import {deviceCommands} from './devices.js';
import {displayCommands} from './displays.js';
import {commandHint} from './hints.js';
import {mediaCommands} from './media.js';
import {nodeCommands} from './nodes.js';
import {outputCommands} from './outputs.js';
import {profileCommands} from './profiles.js';
import {recordingCommands} from './record.js';
import {storedRecordingCommands} from './recordings.js';
import {reportCommands} from './reports.js';
import {routeCommands} from './routes.js';
import {snapshot} from './snapshot.js';
import {waitingCommands} from './waiting.js';

const help = defineCommand({
	name: 'help',
	needsNoNode: true,
	summary: 'Lists the commands, or explains one',
	parameters: {name: optional(word('COMMAND', () => commandNames()))},
	async run({name}) {
		const listed = name === undefined ? commandTable : [findCommand(name.toLowerCase())];
		return {
			commands: listed.map(each => ({
				name: each.name,
				usage: usageOf(each),
				summary: each.summary,
				details: each.details,
				options: optionsOf(each),
			})),
		};
	},
	text({commands}) {
		if (commands.length > 1) {
			const rows = commands.map(({name, summary}) => `  ${name.padEnd(16)} ${summary}`);
			return [
				'commands:',
				...rows,
				'`help COMMAND` gives its arguments. `@NODE COMMAND` sends one command to another node.',
			];
		}

		const {usage, summary, details, options} = commands[0]!;
		return [
			`usage: ${usage}`,
			`  ${summary}.`,
			...(details ? [`  ${details}`] : []),
			...(options.length > 0 ? [`  options: ${options.join(' ')}`] : []),
		];
	},
});

/** Every command, in the order of the reference. */
export const commandTable: Command[] = [
	...nodeCommands,
	...deviceCommands,
	...controlCommands,
	...profileCommands,
	...mediaCommands,
	...routeCommands,
	...displayCommands,
	snapshot,
	...recordingCommands,
	...storedRecordingCommands,
	...outputCommands,
	...reportCommands,
	...waitingCommands,
	help,
];

export const commandNames = (): string[] => commandTable.map(({name}) => name);

export const commandNamed = (name: string): Command | undefined =>
	commandTable.find(each => each.name === name || each.aliases?.includes(name));

/** Throws, with a hint, if there is no such command. */
export function findCommand(name: string, hint = (): string => commandHint([name], commandNames())): Command {
	const command = commandNamed(name);
	if (command) return command;
	throw new Error(`unknown command "${name.slice(0, 60)}".${hint() || ' `help` lists them.'}`);
}

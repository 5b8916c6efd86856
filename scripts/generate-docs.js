// Rewrites the tables between <!-- generated: NAME --> and <!-- end --> in docs/ from the tables in the source.
// With --check it changes nothing, and fails if one is stale.
import fs from 'node:fs';
import path from 'node:path';
import {argumentForms} from '#dist/cli/argument-forms.js';
import {describeFlag, flags, flagUsage, plainForms, subcommands, subcommandUsage, variableOf} from '#dist/cli/flags.js';
import {settings, namedSections} from '#dist/config/keys.js';
import {optionsOf, usageOf} from '#dist/controller/command.js';
import {commandTable} from '#dist/controller/commands/table.js';
import {baseCommands} from '#dist/protocol/base-commands.js';
import {control, controlOutcome, controlWrite} from '#dist/protocol/controls.js';
import {constantCase} from '#dist/protocol/describe.js';
import {captureMode, deviceInfo, mediaInfo, padAddress, padFormat, topology} from '#dist/protocol/devices.js';
import {extensionCommands} from '#dist/protocol/extension-commands.js';
import {wireFormat} from '#dist/protocol/formats.js';
import {messages} from '#dist/protocol/messages.js';
import {farRoute, offer, siteStats} from '#dist/protocol/sites.js';
import {peerInfo, resourceReport, streamStats} from '#dist/protocol/state.js';
import {keyReference} from '#dist/tui/keys/reference.js';

const code = text => (text ? `\`${text}\`` : '');
const row = cells => `| ${cells.map(cell => cell.replaceAll('|', '\\|')).join(' | ')} |`;
const table = (heads, rows) => [heads, heads.map(() => '---'), ...rows].map(row).join('\n');
const hex = number => `0x${number.toString(16).toUpperCase().padStart(4, '0')}`;

// Those that hold others come first, so that they are named as a whole.
const entries = {
	StreamStats: streamStats,
	Resource: resourceReport,
	Peer: peerInfo,
	Offer: offer,
	FarRoute: farRoute,
	Site: siteStats,
	Device: deviceInfo,
	Control: control,
	Outcome: controlOutcome,
	Write: controlWrite,
	Mode: captureMode,
	Topology: topology,
	Media: mediaInfo,
	Pad: padAddress,
	PadFormat: padFormat,
	Format: wireFormat,
};
const fieldsOf = (field, own) =>
	code(
		Object.entries(entries)
			.reduce((text, [name, {notation}]) => (name === own ? text : text.replaceAll(notation, name)), field.notation)
			.replace(/^(entry)?\((.*)\)$/, '$2'),
	);
const commandRows = commands =>
	Object.entries(commands).map(([name, each]) => [
		hex(each.code),
		constantCase(name),
		fieldsOf(each.request),
		fieldsOf(each.reply),
	]);

const generators = {
	keys: keyReference,
	subcommands: () =>
		table(
			['Command', 'What it does'],
			[...plainForms, ...Object.entries(subcommands).map(([name, {help}]) => [subcommandUsage(name), help])].map(
				([usage, help]) => [code(usage), help],
			),
		),
	flags: () =>
		table(
			['Flag', 'Variable', 'What it does'],
			Object.entries(flags).map(([name, flag]) => [
				code(flagUsage(name)),
				code(variableOf(name, flag)),
				describeFlag(name),
			]),
		),
	commands: () =>
		table(
			['Command', 'What it does'],
			commandTable.map(each => [
				code(usageOf(each)),
				[`${each.summary}.`, each.details, each.options && `Options: ${optionsOf(each).map(code).join(', ')}.`]
					.filter(Boolean)
					.join(' '),
			]),
		),
	arguments: () => table(['Argument', 'Forms'], Object.entries(argumentForms)),
	settings: () =>
		table(
			['Key', 'Type', 'Default', 'Meaning'],
			Object.entries(settings).map(([key, each]) => [
				code(key),
				each.type,
				code(each.defaultText ?? each.format(each.default()).join()),
				each.help,
			]),
		),
	sections: () =>
		table(
			['Key', 'Type', 'Meaning'],
			Object.entries(namedSections).flatMap(([kind, keys]) =>
				Object.entries(keys).map(([key, {type, help}]) => [code(`${kind}.NAME.${key}`), type, help]),
			),
		),
	messages: () =>
		table(
			['Type', 'Name', 'Payload'],
			Object.entries(messages).map(([name, {type, payload}]) => [hex(type), constantCase(name), fieldsOf(payload)]),
		),
	'base commands': () => table(['Code', 'Name', 'Request', 'Reply'], commandRows(baseCommands)),
	'extension commands': () => table(['Code', 'Name', 'Request', 'Reply'], commandRows(extensionCommands)),
	entries: () =>
		table(
			['Entry', 'Fields'],
			Object.entries(entries).map(([name, field]) => [name, fieldsOf(field, name)]),
		),
};

const directory = path.join(import.meta.dirname, '../docs');
for (const name of fs.readdirSync(directory).filter(each => each.endsWith('.md'))) {
	const file = path.join(directory, name);
	const text = fs.readFileSync(file, 'utf8');
	const fresh = text.replaceAll(/<!-- generated: ([\w ]+) -->.*?<!-- end -->/gs, (old, kind) =>
		kind in generators ? `<!-- generated: ${kind} -->\n${generators[kind]()}\n<!-- end -->` : old,
	);
	if (fresh === text) continue;
	if (process.argv.includes('--check')) {
		console.error(`docs/${name} is stale. Run: npm run docs`);
		process.exitCode = 1;
	} else {
		fs.writeFileSync(file, fresh);
	}
}

// Writes dist/vconsole.1 from the tables in the source. The build runs it, so the page is never stale.
import fs from 'node:fs';
import {version} from '#dist/base/version.js';
import {argumentForms} from '#dist/cli/argument-forms.js';
import {describeFlag, flags, flagUsage, plainForms, subcommands, subcommandUsage, variableOf} from '#dist/cli/flags.js';
import {settings} from '#dist/config/keys.js';
import {optionsOf, usageOf} from '#dist/controller/command.js';
import {commandTable} from '#dist/controller/commands/table.js';

const escapes = {'\\': '\\e', '-': '\\-', "'": '\\(aq', '~': '\\(ti', '^': '\\(ha'};
/** Text as roff, in bold where it has backticks. `\&` keeps a leading dot from being a request. */
const roff = text => `\\&${text.replaceAll(/[\\'~^-]/g, each => escapes[each]).replaceAll(/`(.*?)`/g, '\\fB$1\\fR')}`;
const item = (term, ...sentences) => ['.TP', roff(`\`${term}\``), ...sentences.filter(Boolean).map(roff)];

const sections = {
	NAME: [String.raw`vconsole \- a terminal console for a network of Linux video boxes`],
	SYNOPSIS: plainForms.flatMap(([usage, help]) => item(usage, `${help}.`)),
	DESCRIPTION: [
		"vconsole finds the other nodes on the network, shows their cameras, controls and streams, and routes video between machines. It attaches to this machine's service or to the node of an open console, and otherwise starts a node that ends with it.",
		'Flags may stand anywhere on the line, and `--` ends them. A flag overrides its variable, which overrides the config file.',
	].flatMap(text => ['.PP', roff(text)]),
	SUBCOMMANDS: Object.entries(subcommands).flatMap(([name, {help, details}]) =>
		item(subcommandUsage(name), `${help}.`, details),
	),
	COMMANDS: commandTable.flatMap(each =>
		item(usageOf(each), `${each.summary}.`, each.details, each.options && `Options: ${optionsOf(each).join(', ')}.`),
	),
	ARGUMENTS: Object.entries(argumentForms).flatMap(([name, forms]) => item(name, `${forms}.`)),
	OPTIONS: Object.entries(flags).flatMap(([name, flag]) =>
		item(flagUsage(name), `${describeFlag(name)}.`, variableOf(name, flag) && `Also ${variableOf(name, flag)}.`),
	),
	CONFIGURATION: [
		roff('The config is an INI file. The key `node.name` is `name` in the section `[node]`.'),
		...Object.entries(settings).flatMap(([key, {type, help}]) => item(`${key} (${type})`, help)),
	],
	FILES: [
		...item('~/.config/vconsole/node.cfg', 'The config, unless CONFIG names another.'),
		...['access.key_file', 'node.media_dir'].flatMap(key => item(settings[key].defaultText, settings[key].help)),
		...item('~/.local/state/vconsole', "The service's state, and the console's history."),
	],
	'EXIT STATUS': [
		...item('0', 'Success.'),
		...item('1', 'A command failed.'),
		...item('2', 'Bad usage or config.'),
		...item('3', 'A camera was unplugged, with `--exit-on-camera-loss`.'),
	],
	EXAMPLES: [
		...item('vconsole @scope set-control C920 brightness +=10', "Brightens another node's camera."),
		...item('vconsole @nas start-record @scope/C920', 'Has one node record the camera of another.'),
		...item('vconsole --bail run night.txt', 'Runs a script, up to its first failure.'),
	],
	'SEE ALSO': [roff("`v4l2-ctl`(1), and the package's docs folder.")],
};

const page = [
	`.TH VCONSOLE 1 "" "vconsole ${version}" "User Commands"`,
	// Names must stay whole, to be searched for and copied.
	'.nh',
	'.ad l',
	...Object.entries(sections).flatMap(([title, lines]) => [`.SH ${title}`, ...lines]),
];
fs.writeFileSync(new URL('../dist/vconsole.1', import.meta.url), `${page.join('\n')}\n`);

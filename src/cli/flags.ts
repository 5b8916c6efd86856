import type {ConfigKey} from '../config/config.js';
import {Anchor, ScaleMode} from '../protocol/devices.js';

export type Flag = {
	/** What follows it. A flag without this is a switch. */
	value?: string;
	help: string;
	/** The config key that it overrides. */
	key?: ConfigKey;
	/** The switch sets its key to false. */
	negates?: boolean;
	isRepeatable?: boolean;
	/** The one subcommand that it belongs to. Such a flag has no VCONSOLE_ variable. */
	only?: string;
	/** The values that completion offers. */
	choices?: string[];
};

/** Every flag. */
export const flags = {
	name: {value: 'NAME', key: 'node.name', help: "This node's name"},
	port: {value: 'PORT', key: 'node.tcp_port', help: 'The port to listen on; with --host, the port to connect to'},
	host: {value: 'HOST', help: 'Connect to this node from the start (port 8000 unless given)'},
	ssh: {value: '[USER@]HOST', help: "Work on that box's node, and all that it sees, through ssh"},
	interface: {value: 'NAME', key: 'discovery.interfaces', isRepeatable: true, help: 'Discover on this interface only'},
	'no-discovery': {key: 'discovery.enabled', negates: true, help: 'Neither announce nor listen for peers'},
	peer: {value: 'HOST:PORT', key: 'discovery.peers', isRepeatable: true, help: 'List a node without discovering it'},
	open: {key: 'access.open', help: 'Serve anyone, in the clear'},
	'key-file': {value: 'FILE', key: 'access.key_file', help: 'Where the shared key is'},
	http: {value: '[ADDR:]PORT', key: 'http.listen', help: 'Serve streams, a page and an API over HTTP'},
	rtsp: {value: '[ADDR:]PORT', key: 'rtsp.listen', help: 'Serve streams as H.264 over RTSP'},
	'state-dir': {value: 'DIR', key: 'node.state_dir', help: 'Keep wanted state here'},
	'media-dir': {value: 'DIR', key: 'node.media_dir', help: 'Keep recordings here'},
	service: {help: "Run the node as this machine's service"},
	'exit-on-camera-loss': {help: 'End with status 3 when a camera in use is unplugged'},
	'read-only': {key: 'node.read_only', help: 'Change nothing, on any node'},
	demo: {help: 'Add two nodes on loopback, with test streams flowing'},
	json: {help: 'Print one line of JSON for each command'},
	bail: {help: 'Stop a script at its first failure'},
	defaults: {only: 'config', help: 'Print the defaults, with their types'},
	'log-file': {only: 'node', value: 'FILE', help: 'Log here, and not to stderr'},
	reset: {only: 'install-service', help: "Drop the earlier service's flags"},
	force: {only: 'key', help: 'Replace the key that is stored'},
	scale: {only: 'view', value: 'MODE', choices: Object.keys(ScaleMode), help: 'stretch, fit, fill or 1:1'},
	anchor: {only: 'view', value: 'ANCHOR', choices: Object.keys(Anchor), help: 'center or topleft'},
	width: {only: 'view', value: 'PIXELS', help: "The window's width"},
	height: {only: 'view', value: 'PIXELS', help: "The window's height"},
	x: {only: 'view', value: 'PIXELS', help: "The window's left edge"},
	y: {only: 'view', value: 'PIXELS', help: "The window's top edge"},
	help: {help: 'Print help, also for a command or a subcommand'},
	version: {help: 'Print the version'},
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof flags;

const table: Record<FlagName, Flag> = flags;
const flagNames = Object.keys(flags) as FlagName[];
const configFlags = flagNames.filter(name => table[name].key);
const nodeFlags: FlagName[] = [...configFlags, 'exit-on-camera-loss'];

/** The flags that matter most to a script or a single command. Those of a node apply if it starts one. */
export const scriptFlags: FlagName[] = ['json', 'bail', 'host', 'port', 'ssh', 'peer', 'no-discovery', 'read-only'];

export const shells = ['bash', 'zsh', 'fish'] as const;
export type ShellName = (typeof shells)[number];

export type Subcommand = {
	/** The argument that it takes. */
	usage: string;
	help: string;
	/** More for its own help and the man page. */
	details?: string;
	/** The general flags that it heeds. */
	flags?: FlagName[];
};

/** The ways to run vconsole with no subcommand. */
export const plainForms: Array<[usage: string, help: string]> = [
	['vconsole [CONFIG]', 'The console. With stdin piped, runs it as a script'],
	['vconsole [@NODE] COMMAND ARGUMENT...', 'Run one console command'],
];

/** Every subcommand. */
export const subcommands = {
	run: {
		usage: 'FILE',
		help: 'Run a script file (- reads stdin)',
		details: 'The file has one console command a line, and # starts a comment. It may be UTF-8 or UTF-16.',
		flags: [...scriptFlags, ...nodeFlags, 'service', 'demo'],
	},
	node: {
		usage: '[CONFIG]',
		help: 'A node with no screen',
		details: 'It prints its port, logs to stderr, and runs until a signal ends it.',
		flags: [...nodeFlags, 'service', 'demo'],
	},
	stop: {usage: '', help: "End this machine's service", details: 'It returns once the cameras and files are free.'},
	restart: {
		usage: '',
		help: "Restart this machine's service, with its flags and routes",
		details: 'Run it after a change to the config.',
	},
	'install-service': {
		usage: '[CONFIG]',
		help: 'Install and start the systemd unit',
		details: 'The service starts at boot, with the config and the flags that are given here.',
		flags: nodeFlags,
	},
	config: {
		usage: '[CONFIG]',
		help: 'Print the resolved settings',
		details: 'The output is a config file, with the flags and variables applied and the secrets hidden.',
		flags: configFlags,
	},
	view: {
		usage: 'SOURCE',
		help: 'Show one source in a window',
		details: 'It needs an X display, and ends when the window is closed.',
		flags: ['peer', 'interface', 'no-discovery', 'key-file'],
	},
	dump: {usage: '[FILE]', help: "Listen and print each message, or print a recording's log", flags: ['port', 'open']},
	doctor: {
		usage: '[CONFIG]',
		help: 'Check this machine, its config, the service and each peer',
		details: 'The exit status is 1 if it finds a problem.',
		flags: ['json', ...configFlags],
	},
	key: {
		usage: '[KEY]',
		help: "Make and print this machine's key, or store one (- reads stdin)",
		details:
			'Machines with the same key let each other in, over TLS. Run `vconsole key` on one, and paste what it prints into `vconsole key -` on the others.',
		flags: ['key-file'],
	},
	completion: {
		usage: 'SHELL',
		help: 'Print the completion script for bash, zsh or fish',
		details:
			'In ~/.bashrc: `source <(vconsole completion bash)`. In ~/.zshrc, after compinit: `source <(vconsole completion zsh)`. For fish: `vconsole completion fish > ~/.config/fish/completions/vconsole.fish`. Names of nodes, devices and controls come from the service or an open console.',
	},
	help: {usage: '[NAME]', help: 'Print help, for everything or for one command or subcommand'},
} satisfies Record<string, Subcommand>;

export type SubcommandName = keyof typeof subcommands;

export const isSubcommand = (word: string): word is SubcommandName => Object.hasOwn(subcommands, word);

export const subcommandUsage = (name: SubcommandName): string => `vconsole ${name} ${subcommands[name].usage}`.trim();

/** A subcommand's own flags, and then the general ones that it heeds. */
export function flagsOf(name: SubcommandName): FlagName[] {
	const {flags: general = []}: Subcommand = subcommands[name];
	return [...new Set([...flagNames.filter(each => table[each].only === name), ...general])];
}

export const flagUsage = (name: FlagName): string => `--${name} ${table[name].value ?? ''}`.trim();

export function describeFlag(name: FlagName): string {
	const {only, help, isRepeatable} = table[name];
	return `${only ? `\`${only}\`: ` : ''}${help}${isRepeatable ? ' (repeatable)' : ''}`;
}

/** The environment variable that stands in for a flag, if it has one. */
export function variableOf(name: string, {only}: Flag): string | undefined {
	return only || name === 'help' || name === 'version'
		? undefined
		: `VCONSOLE_${name.toUpperCase().replaceAll('-', '_')}`;
}

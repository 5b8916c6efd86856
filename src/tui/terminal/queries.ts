// Asks the terminal what it can show. SSH passes on only TERM and LC_*, so the environment says little.
/* eslint-disable no-control-regex */
import type {Size} from './area.js';

/** What a terminal has said of itself. */
export type Answers = {
	/** Such as `kitty(0.35.2)` or `tmux 3.4`. */
	name?: string;
	hasTrueColour?: boolean;
	hasKittyImages?: boolean;
	hasSixel?: boolean;
	sixelColours?: number;
	/** In pixels. */
	cell?: Size;
	/** Set when tmux has spoken for the terminal around it. */
	tmux?: {passesThrough: boolean; sshConnection: string};
};

/** Every terminal answers the last of these. One that knows some of the others too little may print them. */
export const queries = (isMultiplexed: boolean): string =>
	[
		// XTVERSION.
		'\x1B[>0q',
		// Sets a true colour, and asks what is set.
		'\x1B[48;2;1;2;3m\x1BP$qm\x1B\\\x1B[m',
		// tmux and screen would take this for a title.
		isMultiplexed ? '' : '\x1B_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1B\\',
		'\x1B[16t',
		// Asks for 256 sixel colours, and then how many there are.
		'\x1B[?1;3;256S\x1B[?1;1;0S',
		'\x1B[c',
	].join('');

/** Adds what a report says to the answers. Gives whether it was the last answer. */
export function takeAnswer(answers: Answers, report: string): boolean {
	const [, name] = /^\x1BP>\|(.*)\x1B\\$/.exec(report) ?? [];
	const [, height, width] = /^\x1B\[6;([1-9]\d{0,2});([1-9]\d{0,2})t$/.exec(report) ?? [];
	const [, colours] = /^\x1B\[\?1;0;(\d+)S$/.exec(report) ?? [];
	const [, attributes] = /^\x1B\[\?([\d;]*)c$/.exec(report) ?? [];
	if (name) answers.name = name;
	if (height) answers.cell = {width: Number(width), height: Number(height)};
	if (colours) answers.sixelColours = Number(colours);
	if (/^\x1BP1\$r.*[:;]1[:;]2[:;]3m/.test(report)) answers.hasTrueColour = true;
	if (report.startsWith('\x1B_Gi=31;OK')) answers.hasKittyImages = true;
	if (attributes !== undefined) answers.hasSixel = attributes.split(';').includes('4', 1);
	return attributes !== undefined;
}

/** Adds what the answers cannot tell: what is behind tmux, and a cell size that only the kernel knows, as in xterm. */
export async function completeAnswers(answers: Answers, size: Size): Promise<Answers> {
	if (answers.name?.startsWith('tmux')) return {...answers, hasTrueColour: true, ...(await askTmux(answers))};
	if (answers.cell || !answers.hasSixel) return answers;
	const native = await import('../../native/terminal-size.js').catch(() => undefined);
	const {width = 0, height = 0} = native?.terminalPixels(process.stdout.fd) ?? {};
	return {...answers, cell: cellOf(width / size.width, height / size.height)};
}

const cellOf = (width: number, height: number): Size | undefined =>
	width >= 1 && height >= 1 ? {width: Math.floor(width), height: Math.floor(height)} : undefined;

const tmuxPatienceMs = 2000;
const tmuxFormats = [
	...['client_termtype', 'client_termfeatures', 'client_cell_width', 'client_cell_height'],
	...['allow-passthrough', 'SSH_CONNECTION'],
];

/** tmux says that it has sixel even where the terminal around it has none. */
async function askTmux({hasSixel}: Answers): Promise<Answers> {
	const {TMUX, TMUX_PANE, SSH_CONNECTION = ''} = process.env;
	// A tmux on another machine cannot be asked. Nor can its terminal: the answer would be typed into the active pane.
	if (!TMUX || !TMUX_PANE) return {hasSixel: false, tmux: {passesThrough: false, sshConnection: SSH_CONNECTION}};
	const {execFile} = await import('node:child_process');
	const format = tmuxFormats.map(name => `#{${name}}`).join('|');
	const output = await new Promise<string>(resolve => {
		execFile('tmux', ['display-message', '-p', '-t', TMUX_PANE, format], {timeout: tmuxPatienceMs}, (_error, text) =>
			resolve(text),
		);
	});
	const [name, features = '', width, height, passthrough = '', sshConnection = ''] = output.trim().split('|');
	return {
		name,
		hasSixel: hasSixel && features.split(',').includes('sixel'),
		cell: cellOf(Number(width), Number(height)),
		tmux: {passesThrough: ['1', 'on', 'all'].includes(passthrough), sshConnection},
	};
}

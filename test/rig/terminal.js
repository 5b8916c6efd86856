// The console in a real pty, read through a terminal emulator: tests judge what a person would see.
import pty from '@lydell/node-pty';
import xterm from '@xterm/headless';
import {scratch} from './scratch.js';
import {until} from './until.js';
import {cliPath, environment} from './vconsole.js';

/** The bytes of the keys that have no character. */
export const keys = {
	up: '\x1B[A',
	down: '\x1B[B',
	right: '\x1B[C',
	left: '\x1B[D',
	pageUp: '\x1B[5~',
	pageDown: '\x1B[6~',
	shiftTab: '\x1B[Z',
	enter: '\r',
	backspace: '\x7F',
	escape: '\x1B',
	control: letter => String.fromCharCode(letter.toUpperCase().charCodeAt(0) - 64),
	paste: text => `\x1B[200~${text}\x1B[201~`,
};

/** SGR reports of the left button and the wheel, at a cell that is counted from 0. */
const report =
	(button, end) =>
	({x, y}) =>
		`\x1B[<${button};${x + 1};${y + 1}${end}`;
export const mouse = {
	press: report(0, 'M'),
	drag: report(32, 'M'),
	release: report(0, 'm'),
	wheelUp: report(64, 'M'),
	wheelDown: report(65, 'M'),
	click: cell => mouse.press(cell) + mouse.release(cell),
};

const terminalVariables = /^(TERM|LC_|LANG|NO_COLOR|COLORTERM|TMUX|KITTY|WEZTERM|GHOSTTY|KONSOLE)/;
const sliceMs = 10;

/** A program on a pty, and the screen that it draws. `identity` is another terminal's answers on what it can do. */
export class TestTerminal {
	/** All that the program has written. */
	output = '';
	/** How many bytes a second the link to the screen carries. What is beyond that waits, as it does in SSH. */
	bytesPerSecond = Infinity;
	/** Whether the emulator's answers to queries reach the program. */
	answers = true;
	#backlog = Buffer.alloc(0);

	constructor(t, [file, ...args], {columns = 80, rows = 24, home = scratch(t), env, identity} = {}) {
		const inherited = Object.entries(environment(home)).filter(([name]) => !terminalVariables.test(name));
		const usual = {TERM: 'xterm-256color', COLORTERM: 'truecolor', LANG: 'C.UTF-8'};
		this.home = home;
		this.identity = identity;
		this.emulator = new xterm.Terminal({cols: columns, rows, allowProposedApi: true, logLevel: 'off'});
		this.pty = pty.spawn(file, args, {
			cols: columns,
			rows,
			cwd: home,
			env: {...Object.fromEntries(inherited), ...usual, ...env},
		});
		/** Resolves to the exit status, or 128 plus the signal, once the screen shows the last output. */
		this.ended = new Promise(resolve => {
			this.pty.onExit(({exitCode, signal}) => {
				this.hasEnded = true;
				this.emulator.write('', () => resolve(signal ? 128 + signal : exitCode));
			});
		});
		this.emulator.onData(answer => {
			if (!this.answers) return;
			if (!this.identity || answer === '\x1B[0n') this.type(answer);
			else if (answer.endsWith('c')) this.type(this.identity);
		});
		this.pty.onData(data => {
			this.output += data;
			if (this.bytesPerSecond === Infinity && this.#backlog.length === 0) this.emulator.write(data);
			else this.#backlog = Buffer.concat([this.#backlog, Buffer.from(data)]);
		});
		const link = setInterval(() => this.#carry(), sliceMs).unref();
		t.teardown(async () => {
			clearInterval(link);
			if (!this.hasEnded) this.pty.kill('SIGKILL');
			await this.ended;
		});
	}

	/** The bytes that are written but have not reached the screen. */
	get backlog() {
		return this.#backlog.length;
	}

	get lines() {
		const {active} = this.emulator.buffer;
		return Array.from({length: this.emulator.rows}, (_, y) => active.getLine(active.baseY + y).translateToString(true));
	}

	get text() {
		return this.lines.join('\n');
	}

	/** Every cell, as rows of xterm's IBufferCell. */
	get cells() {
		const {buffer, rows, cols} = this.emulator;
		const rowAt = y => Array.from({length: cols}, (_, x) => buffer.active.getLine(buffer.active.baseY + y).getCell(x));
		return Array.from({length: rows}, (_, y) => rowAt(y));
	}

	/** The text inside the box whose title starts so, or nothing if there is no such box. */
	pane(title) {
		const grid = this.cells.map(row => row.map(cell => cell.getChars() || (cell.getWidth() ? ' ' : '')));
		for (const [top, row] of grid.entries()) {
			const left = row.findIndex(
				(each, x) =>
					each === '╭' &&
					row
						.slice(x + 2)
						.join('')
						.startsWith(title),
			);
			if (left < 0) continue;
			const right = row.indexOf('╮', left);
			const bottom = grid.findIndex((each, y) => y > top && each[left] === '╰');
			const inner = grid.slice(top + 1, bottom).map(each => each.slice(left + 1, right).join(''));
			return inner.join('\n');
		}

		return '';
	}

	type(...texts) {
		if (!this.hasEnded) this.pty.write(texts.join(''));
	}

	/** Waits until the screen, or one pane of it, shows some text or matches a pattern. Gives the match. */
	async sees(wanted, title) {
		return this.until(`${wanted} ${title ?? ''}`, () => this.#find(wanted, title));
	}

	/** Waits for some text, and gives the cell at which it first starts. It counts on characters of one cell. */
	async cellOf(text) {
		return this.until(text, () => {
			const y = this.lines.findIndex(line => line.includes(text));
			return y >= 0 && {x: this.lines[y].indexOf(text), y};
		});
	}

	/** Clicks on some text, once it is there. */
	async click(text) {
		this.type(mouse.click(await this.cellOf(text)));
	}

	/** Waits until it no longer does. */
	async loses(wanted, title) {
		await this.until(`the end of ${wanted}`, () => !this.#find(wanted, title));
	}

	/** Waits for any condition, and shows the screen if it never holds. */
	async until(what, check) {
		return until(() => `${what}. The screen:\n${this.text}`, check);
	}

	resize(columns, rows) {
		this.emulator.resize(columns, rows);
		this.pty.resize(columns, rows);
	}

	/** Closes the pty's master side, as sshd does when its connection drops. A later TestTerminal inherits it, and so holds it open. */
	hangUp() {
		// node-pty's own destroy() also sends SIGHUP, which is the kernel's job here.
		this.pty._socket.destroy();
	}

	#find(wanted, title) {
		const text = title ? this.pane(title) : this.text;
		return typeof wanted === 'string' ? text.includes(wanted) : wanted.exec(text);
	}

	#carry() {
		if (this.#backlog.length === 0) return;
		const count = Math.min(this.#backlog.length, Math.ceil((this.bytesPerSecond * sliceMs) / 1000));
		this.emulator.write(this.#backlog.subarray(0, count));
		this.#backlog = this.#backlog.subarray(count);
	}
}

/** The command that starts the console: without discovery, unless it is on a test host from network.js. */
export const consoleCommand = (args, {host, nodeFlags = []} = {}) => [
	...(host?.enter ?? []),
	process.execPath,
	...nodeFlags,
	cliPath,
	...args,
	...(host ? [] : ['--no-discovery']),
];

/** Starts the console, and waits for its first screen. Options: `columns`, `rows`, `home`, `env`, `host`, `hasPreview`. */
export async function startConsole(t, args = [], options = {}) {
	const terminal = new TestTerminal(t, consoleCommand(['--name', 'desk:0', ...args], options), options);
	await terminal.sees('q quit');
	if (options.hasPreview === false) terminal.type('v');
	return terminal;
}

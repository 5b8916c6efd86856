import {EventEmitter} from 'node:events';
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import tty from 'node:tty';
import {isDeepStrictEqual} from 'node:util';
import {abilitiesOf} from './abilities.js';
import type {Size} from './area.js';
import {graphicsOf, isMultiplexed, type ImageProtocol} from './graphics.js';
import {readInput, type Keystroke} from './keyboard.js';
import {mouseOffCodes, mouseOnCodes, type MouseReport} from './mouse.js';
import {completeAnswers, queries, takeAnswer, type Answers} from './queries.js';
import {Screen} from './screen.js';

type Signals = {
	key: [Keystroke];
	mouse: [MouseReport];
	/** The screen is blank, after a resize or a return from the shell. */
	cleared: [];
	/** `graphics` has changed. */
	graphics: [];
	/** Pictures have become text, because these images kept keys waiting. */
	slowImages: [protocol: ImageProtocol];
	/** The terminal has gone, as when SSH drops. */
	dropped: [];
};

// The alternate screen, no cursor, no wrapping, and bracketed paste.
const enterCodes = '\x1B[?1049h\x1B[?25l\x1B[?7l\x1B[?2004h';
const leaveCodes = '\x1B[?2004l\x1B[?7h\x1B[?25h\x1B[?1049l';
const lastAnswerMs = 500;
const lostAnswerMs = 10_000;

/** As it exits, Node 20 resets the modes of each terminal that it started with, and aborts if one has hung up. */
function forgetDeadTerminal(): void {
	for (const descriptor of [0, 1, 2]) {
		if (!tty.isatty(descriptor) && fs.fstatSync(descriptor).isCharacterDevice()) fs.closeSync(descriptor);
	}
}

/** The process's terminal. However the process ends, it is given back as it was. */
export class Terminal extends EventEmitter<Signals> {
	readonly abilities = abilitiesOf(process.env);
	readonly screen = new Screen(bytes => this.#write(bytes), this.abilities);
	/** As the environment suggests, until the terminal has answered. */
	graphics = graphicsOf(this.abilities, {}, process.env);
	/** Whether it has ever answered `caughtUp`. */
	hasAnswered = false;
	#isEntered = false;
	#isLeaving = false;
	#hasMouseReported = false;
	/** How many rounds of queries, and how many requests for the status, are unanswered. */
	#openQueries = 0;
	#openStatuses = 0;
	#answers: Answers = {};
	#answer: Promise<void> | undefined;
	#answered: (() => void) | undefined;

	constructor(private readonly takesMouse = false) {
		super();
	}

	get size(): Size {
		// A serial line reports no size.
		return {width: process.stdout.columns || 80, height: process.stdout.rows || 24};
	}

	/** Takes the terminal over. */
	open(): void {
		const {stdin, stdout} = process;
		for (const signal of ['end', 'error']) stdin.on(signal, () => this.emit('dropped'));
		stdout.on('error', () => this.emit('dropped')).on('resize', () => this.refresh());
		process.prependListener('exit', () => this.#leave()).on('exit', forgetDeadTerminal);
		process.on('SIGTSTP', this.#suspendAlone);
		// After a SIGSTOP, which cannot be caught, the shell has had the terminal.
		process.on('SIGCONT', () => this.#isEntered && this.#enter());
		readInput(stdin, {
			key: keystroke => this.emit('key', keystroke),
			mouse: report => {
				this.#hasMouseReported = true;
				if (!this.#isLeaving) this.emit('mouse', report);
			},
			status: () => {
				this.hasAnswered = true;
				if (--this.#openStatuses <= 0) this.#answered?.();
			},
			answer: report => void (takeAnswer(this.#answers, report) && this.#chooseGraphics()),
		});
		this.#enter();
	}

	/** Gives the terminal back. */
	async close(): Promise<void> {
		if (this.#hasMouseReported || this.#openQueries > 0) {
			// A fresh answer comes behind those to the queries, and behind the last report of a wheel that is still turning.
			if (this.takesMouse) this.#write(mouseOffCodes);
			if (this.#answer) this.#askForStatus();
			else void this.caughtUp();
		}

		this.#isLeaving = true;
		// An answer that came later would be typed into the shell.
		if (this.#answer) await Promise.race([this.#answer, delay(lastAnswerMs)]);
		this.#leave();
	}

	/** Does what Ctrl-Z does: stops the job, or else one process, until the shell continues it. */
	async suspend(pid = 0): Promise<void> {
		await this.close();
		process.off('SIGTSTP', this.#suspendAlone);
		// This returns once the process runs again; at once, where no shell could continue it.
		process.kill(pid, 'SIGTSTP');
		process.on('SIGTSTP', this.#suspendAlone);
		this.#enter();
		// The shell got the signal for any resize in between.
		process.kill(process.pid, 'SIGWINCH');
	}

	/** Wipes the screen, for when another program has written on it. The font may have changed too, or tmux's terminal. */
	refresh(): void {
		// The first wipe ends any image that is half sent, and the second takes any query that was printed.
		this.screen.clear(this.size);
		if (this.abilities.colours !== 'none' && this.#isEntered && !this.#isLeaving) {
			this.#openQueries++;
			this.#write(queries(isMultiplexed(process.env)));
		}

		this.screen.clear(this.size);
		this.emit('cleared');
	}

	/** Shows pictures as text until the next `refresh`, unless the user has chosen these images. */
	giveUpImages(): void {
		const {protocol, isChosen} = this.graphics;
		if (!protocol || isChosen) return;
		this.graphics = {...this.graphics, protocol: undefined};
		this.emit('graphics');
		this.emit('slowImages', protocol);
	}

	/** Resolves when the terminal has shown all that was written, past every buffer on the way. Some never say. */
	async caughtUp(): Promise<void> {
		if (this.#isLeaving) return delay(lastAnswerMs);
		this.#answer ??= new Promise(resolve => {
			this.#openStatuses = 0;
			this.#askForStatus();
			const lost = setTimeout(() => this.#answered?.(), lostAnswerMs).unref();
			this.#answered = () => {
				clearTimeout(lost);
				this.#answer = undefined;
				resolve();
			};
		});
		return this.#answer;
	}

	readonly #suspendAlone = (): void => void this.suspend(process.pid);

	#askForStatus(): void {
		this.#openStatuses++;
		this.#write('\x1B[5n');
	}

	async #chooseGraphics(): Promise<void> {
		const answers = this.#answers;
		this.#answers = {};
		this.#openQueries--;
		const graphics = graphicsOf(this.abilities, await completeAnswers(answers, this.size), process.env);
		if (isDeepStrictEqual(graphics, this.graphics)) return;
		this.graphics = graphics;
		this.emit('graphics');
	}

	#write(bytes: string): void {
		if (this.#isEntered) process.stdout.write(bytes);
	}

	#enter(): void {
		// Node skips a change to the mode that it believes the terminal has.
		process.stdin.setRawMode(false).setRawMode(true).resume();
		this.#isEntered = true;
		this.#isLeaving = false;
		this.#write(enterCodes + (this.takesMouse ? mouseOnCodes : ''));
		this.refresh();
	}

	#leave(): void {
		if (!this.#isEntered) return;
		this.screen.clear(this.size);
		this.#write((this.takesMouse ? mouseOffCodes : '') + leaveCodes);
		this.#answered?.();
		this.#isEntered = false;
		process.stdin.setRawMode(false).pause();
	}
}

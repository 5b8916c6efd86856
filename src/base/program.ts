import type {ChildProcess} from 'node:child_process';
import {PassThrough, type Readable, type Writable} from 'node:stream';
import {isRefusedLogin} from './back-off.js';
import {errorCode, reasonOf} from './errors.js';
import {childProcess} from './lazy-builtins.js';
import {withoutSecrets} from './text/sanitize.js';

const killAfterMs = 1000;
/** How long output is still read after an exit. A program that it left running can hold the pipes open for ever. */
const lastOutputMs = 500;
const keptErrorCharacters = 2000;

export type ProgramOptions = {
	env?: NodeJS.ProcessEnv;
	/** How many further pipes the program gets to write to, from descriptor 3 on. */
	sideOutputs?: 1 | 2;
	/** For a reader that takes its time: the output stays after an exit, until it has been read. */
	keepsOutput?: boolean;
	/** Hears what the program writes to stderr, as that comes. */
	onComplaint?: (text: string) => void;
	/** Rewords why the program ended. `errors` is the end of what it wrote to stderr. */
	explain?: (reason: string, errors: string) => string;
};

/** A program that the node runs, without a shell. Stopping it also stops whatever it started. */
export class Program {
	readonly stdin: Writable;
	readonly stdout: Readable;
	readonly sideOutput: Readable;
	readonly secondSideOutput: Readable;
	/** Resolves when it has ended, to why: its exit status, and its last words on stderr. */
	readonly ended: Promise<string>;
	/** Set once it has ended by itself. */
	exitCode: number | undefined;
	#pid: number | undefined;

	constructor([file = '', ...args]: string[], options: ProgramOptions = {}) {
		const {env, sideOutputs = 0, keepsOutput, onComplaint, explain = reason => reason} = options;
		const stdio = Array<'pipe'>(3 + sideOutputs).fill('pipe');
		let finish!: (reason: string, errors?: string) => void;
		this.ended = new Promise(
			resolve => (finish = (reason, errors = '') => resolve(withoutSecrets(explain(reason, errors)))),
		);
		const fail = (error: unknown): void =>
			finish(`cannot run ${file}: ${errorCode(error) === 'ENOENT' ? 'it is not installed' : reasonOf(error)}`);
		let child: ChildProcess | undefined;
		try {
			child = childProcess().spawn(file, args, {env, stdio, detached: true}).on('error', fail);
		} catch (error) {
			// Node throws some failures and emits others, and with no descriptor left it makes no pipes.
			fail(error);
		}

		this.#pid = child?.pid;
		this.stdin = (child?.stdin ?? new PassThrough().destroy()).on('error', () => {});
		this.stdout = child?.stdout ?? new PassThrough().end();
		this.sideOutput = (child?.stdio?.[3] as Readable | undefined) ?? new PassThrough().end();
		this.secondSideOutput = (child?.stdio?.[4] as Readable | undefined) ?? new PassThrough().end();
		if (child?.pid) this.#follow(child, file, finish);
		const closePipes = (): void => child?.stdio.forEach(pipe => pipe?.destroy());
		if (!keepsOutput) child?.on('exit', () => setTimeout(closePipes, lastOutputMs).unref());
		if (onComplaint) child?.stderr?.on('data', onComplaint);
	}

	async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<void> {
		this.#signal(signal);
		const timer = setTimeout(() => this.#signal('SIGKILL'), killAfterMs);
		this.stdin.destroy();
		this.stdout.resume();
		await this.ended;
		clearTimeout(timer);
	}

	#follow(child: ChildProcess, file: string, finish: (reason: string, errors: string) => void): void {
		let errors = '';
		child.stderr!.setEncoding('utf8').on('data', (text: string) => {
			errors += text;
			// Whole words only, so that half a URL cannot slip past the hiding of passwords.
			if (errors.length > keptErrorCharacters) errors = errors.slice(-keptErrorCharacters).replace(/^\S*/, '');
		});
		child.on('close', (code, signal) => {
			const lastWords = lastCause(errors);
			this.#pid = undefined;
			this.exitCode = code ?? undefined;
			finish(
				`${file} ended ${signal ? `by ${signal}` : `with status ${code}`}${lastWords && `: ${lastWords}`}`,
				errors,
			);
		});
	}

	#signal(signal: NodeJS.Signals): void {
		try {
			if (this.#pid) process.kill(-this.#pid, signal);
		} catch {
			// It has gone already.
		}
	}
}

/** ffmpeg ends with lines that only say that it gives up. From version 7 on, each of its threads adds some. */
const aftermath = new RegExp(
	`^(\\[.*?] )*(${[
		...['Error initializing output stream', 'Conversion failed', 'Last message repeated', 'Nothing was written'],
		...['Error sending frames', 'Task finished with error', 'Terminating thread'],
	].join('|')})`,
);

/** The last line that tells a cause. A refused login outweighs what follows it. */
function lastCause(errors: string): string {
	const lines = errors
		.split(/[\r\n]+/)
		.map(line => line.trim())
		.filter(Boolean);
	const causes = lines.filter(line => !aftermath.test(line));
	return causes.findLast(isRefusedLogin) ?? causes.at(-1) ?? lines.at(-1) ?? '';
}

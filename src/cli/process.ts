// This process's output, signals and exit.
import os from 'node:os';
import {reasonOf} from '../base/errors.js';
import {printable} from '../base/text/sanitize.js';

/** A mistake in the command line or the config. It gives exit status 2. */
export class UsageError extends Error {}

/** Runs a step whose failure is the user's to put right in the command line or the config. */
export function asUsage<T>(step: () => T): T {
	try {
		return step();
	} catch (error) {
		throw new UsageError(reasonOf(error), {cause: error});
	}
}

const outputClosed = new AbortController();
process.stdout.on('error', () => outputClosed.abort());
process.stderr.on('error', () => {});

process.on('uncaughtException', error => {
	const detail = process.env.VCONSOLE_DEBUG
		? error.stack
		: `${printable(reasonOf(error))}. VCONSOLE_DEBUG=1 shows where.`;
	// Written last, after a console has given the terminal back.
	process.on('exit', () => process.stderr.write(`vconsole: internal error: ${detail}\n`));
	process.exit(1);
});

/** Aborts when nobody reads stdout any more, as after `| head`. */
export const outputClosedSignal: AbortSignal = outputClosed.signal;

export function print(...lines: string[]): void {
	if (lines.length > 0 && !outputClosed.signal.aborted) process.stdout.write(`${lines.join('\n')}\n`);
}

export function printError(line: string): void {
	process.stderr.write(`${printable(line)}\n`);
}

const interruptions: Array<(status: number) => void> = [];

/** Ends the running mode as a signal would, but with this status. */
export function interrupt(status: number): void {
	for (const resolve of interruptions) resolve(status);
}

/** Resolves at the first of these signals, to the exit status that a shell would give. A second one ends at once. */
export async function signalled(signals: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP']): Promise<number> {
	return new Promise(resolve => {
		let isFirst = true;
		interruptions.push(resolve);
		for (const signal of signals) {
			process.on(signal, () => {
				const status = 128 + os.constants.signals[signal];
				if (!isFirst && signal === 'SIGINT') process.exit(status);
				isFirst = false;
				resolve(status);
			});
		}
	});
}

/** Ends the process once its output has gone out. */
export async function exit(status: number): Promise<never> {
	const waiting = [process.stdout, process.stderr].filter(stream => stream.writable && stream.writableLength > 0);
	await Promise.all(waiting.map(async stream => new Promise(resolve => stream.write('', resolve))));
	process.exit(status);
}

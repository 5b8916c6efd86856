import type {ChildProcess} from 'node:child_process';
import type {Duplex} from 'node:stream';
import {fileURLToPath} from 'node:url';
import {reasonOf} from '../base/errors.js';
import {childProcess} from '../base/lazy-builtins.js';
import type {ChildOptions, StartReport} from './child-node.js';
import {UsageError} from './process.js';

export type Child = {socket: Duplex; presence: Duplex | undefined; exited: Promise<string>};

/** As it was before the console set NODE_ENV for React, since the node's hooks inherit it. */
const userEnvironment = {...process.env};

const maxComplaintLength = 65_536;

/** Starts a node in a process of its own, and waits until it listens. Throws the cause if it does not. */
export async function startChild(options: ChildOptions): Promise<Child> {
	const entry = fileURLToPath(import.meta.resolve('#dist/cli/child-node.js'));
	const stderr = process.env.VCONSOLE_DEBUG ? 'inherit' : 'pipe';
	// Its own session keeps the terminal's signals from it, and it holds none of our output open after a detach.
	const child = childProcess().spawn(
		process.execPath,
		['--import', import.meta.resolve('#dist/cli/steady-heap.js'), entry],
		{
			stdio: ['ignore', 'ignore', stderr, 'pipe', options.hasConsole ? 'pipe' : 'ignore', 'ipc'],
			detached: true,
			env: userEnvironment,
		},
	);
	const exited = new Promise<string>(resolve => {
		child.once('exit', (status, signal) => resolve(signal ? `it was ended by ${signal}` : `status ${status}`));
	});
	await reportOf(child, options, exited);
	child.stderr?.destroy();
	return {socket: child.stdio[3] as Duplex, presence: (child.stdio[4] ?? undefined) as Duplex | undefined, exited};
}

async function reportOf(child: ChildProcess, options: ChildOptions, exited: Promise<string>): Promise<void> {
	let complaint = '';
	child.stderr?.setEncoding('utf8').on('data', (text: string) => {
		if (complaint.length < maxComplaintLength) complaint += text;
	});
	await new Promise<void>((resolve, reject) => {
		const fail = (cause: string): void => reject(new Error(`the node's process cannot start: ${cause}`));
		child.once('message', ({error, isConfigError}: StartReport) =>
			error ? reject(new (isConfigError ? UsageError : Error)(error)) : resolve(),
		);
		child.on('error', error => fail(`${process.execPath}: ${reasonOf(error)}`));
		// `close` comes after the last message and the last of stderr.
		child.once('close', () => void exited.then(ending => fail(causeIn(complaint) ?? ending)));
		// A child that has ended breaks the pipe, which says nothing of why.
		child.once('spawn', () => child.send(options, () => {}));
	});
}

/** Node prints the source line and the stack around an error's message. */
function causeIn(complaint: string): string | undefined {
	const lines = complaint.split('\n').map(line => line.replace(/^(#|vconsole:)/, '').trim());
	return lines.find(line => /^(\w*Error\b.*:|fatal)/i.test(line)) ?? lines.find(Boolean);
}

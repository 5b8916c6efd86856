// What the subcommands ask of a node on a private socket.
import type {Duplex} from 'node:stream';
import {setTimeout as delay} from 'node:timers/promises';
import {defaultConfig} from '../../config/config.js';
import {Connection, connectionLimits} from '../../net/connection.js';
import {connectPrivately, consolePath, isListening, servicePath} from '../../net/service-socket.js';
import type {ReplyOf} from '../../protocol/commands.js';
import {extensionVersion} from '../../protocol/extension-commands.js';
import {takeNote} from './record.js';
import {installedUnit, unitCommand} from './unit-files.js';

export type Hello = ReplyOf<'hello'>;

const helloTimeoutMs = 8000;
const startTimeoutMs = 60_000;

/** `silent` stands for a node that keeps the connection open, and does not answer. */
async function askHello(file: string): Promise<Hello | 'silent' | undefined> {
	const socket = await connectPrivately(file);
	if (!socket) return undefined;
	const connection = new Connection(socket, connectionLimits(defaultConfig()), {closed() {}});
	const askedAt = performance.now();
	try {
		return await connection.request('hello', {version: extensionVersion, isProxy: false}, helloTimeoutMs);
	} catch {
		// A node that is stopping hangs up at once.
		return performance.now() - askedAt > helloTimeoutMs / 2 ? 'silent' : undefined;
	} finally {
		connection.close('that was all');
	}
}

/** What the node at a private socket says of itself. Nothing if none answers. */
export async function greet(file = servicePath()): Promise<Hello | undefined> {
	const hello = await askHello(file);
	return hello === 'silent' ? undefined : hello;
}

/** What the service says of itself. Nothing if none is running. Throws if it hangs. */
export async function greetService(): Promise<Hello | undefined> {
	const hello = await askHello(servicePath());
	if (hello !== 'silent') return hello;
	const unit = installedUnit();
	const cure = unit
		? `run \`${unitCommand(unit, 'restart')}\``
		: 'end its process with `kill -KILL`. Its routes are saved, and `vconsole doctor` then tells how to resume them';
	throw new Error(
		`the service is running, but does not answer within ${helloTimeoutMs / 1000} s. If it hangs, ${cure}.`,
	);
}

/** Ends a node, and waits until it has let go of its cameras and files. */
export async function shutDown(socket: Duplex): Promise<void> {
	await new Promise((resolve, reject) => {
		new Connection(socket, connectionLimits(defaultConfig()), {closed: resolve}).request('shutDown', {}).catch(reject);
	});
}

export async function noServiceError(): Promise<Error> {
	const advice = (await isListening(consolePath()))
		? '. A console is open, and its node ends when you quit the console. An ssh link from another machine counts as a console.'
		: '';
	return new Error(`no service is running for this user${advice}`);
}

/** Waits for a service that is starting, and throws the cause if it fails. `failure` may know of one too. */
export async function serviceStarted(failure?: () => string | undefined): Promise<Hello> {
	const deadline = performance.now() + startTimeoutMs;
	while (performance.now() < deadline) {
		const hello = await greet();
		if (hello) return hello;
		const seen = failure?.();
		const cause = takeNote('failure') ?? seen;
		if (cause) throw new Error(cause);
		await delay(100);
	}

	throw new Error(`nothing answers at ${servicePath()} after ${startTimeoutMs / 1000} s.`);
}

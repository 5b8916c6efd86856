import type {Duplex} from 'node:stream';
import {fileURLToPath} from 'node:url';
import type {Config} from '../config/config.js';
import {connectToService} from '../net/service-socket.js';
import {readKey} from '../net/shared-key.js';
import type {StartReport} from './child-node.js';
import type {Invocation} from './command-line.js';
import {hostNode, type HostingOptions} from './hosted-node.js';
import {asUsage, UsageError} from './process.js';

/** The node that a console or a script calls `local`. */
export type OwnNode = {
	config: Config;
	/** What the user should know about the config and the flags. */
	warnings: string[];
	canDetach: boolean;
	connect: () => Promise<Duplex>;
	/** Call it once the controller has closed. A service is left running. */
	release: (isService: boolean) => Promise<void>;
};

type Host = Omit<OwnNode, 'config' | 'warnings'>;

/** As it was before the console set NODE_ENV for React, since the node's hooks inherit it. */
const userEnvironment = {...process.env};

/** The settings that belong to the console, and so apply even when its node is a service that runs already. */
const consoleKeys = ['discovery.peers', 'node.read_only', 'discovery.enabled'];

/** Attaches to this machine's service, or else starts a node: in a child process, unless this one will do. */
export async function openOwnNode(invocation: Invocation, mayRunInProcess: boolean): Promise<OwnNode> {
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	const options = {config, asService: invocation.isOn('service'), withDemo: invocation.isOn('demo')};
	if (options.asService && options.withDemo)
		throw new UsageError('--demo cannot run as a service. Leave out one of the two.');
	const service = options.withDemo ? undefined : await connectToService();
	if (service) {
		const ignored = invocation.overrides.filter(({key}) => !consoleKeys.includes(key)).map(({origin}) => origin);
		if (invocation.argument) ignored.push(invocation.argument);
		if (ignored.length > 0)
			warnings.push(
				`attached to the running service, which keeps its own settings: ${ignored.join(', ')} had no effect`,
			);
		return {config, warnings, canDetach: true, connect: firstThenService(service), async release() {}};
	}

	asUsage(() => readKey(config['access.key_file']));
	const host = mayRunInProcess && !options.asService ? await startInProcess(options) : await startInChild(options);
	return {config, warnings, ...host, canDetach: host.canDetach && !options.withDemo};
}

/** After its first connection is lost, the own node can only be a service that was restarted. */
function firstThenService(first: Duplex): Host['connect'] {
	let unused: Duplex | undefined = first;
	return async () => {
		const socket = unused ?? (await connectToService());
		unused = undefined;
		if (!socket) throw new Error("this machine's node has stopped. Quit, and start vconsole again.");
		return socket;
	};
}

async function startInProcess(options: HostingOptions): Promise<Host> {
	const node = await hostNode(options);
	return {canDetach: false, connect: async () => node.context.connect('owner'), release: async () => node.stop()};
}

async function startInChild(options: HostingOptions): Promise<Host> {
	const {spawn} = await import('node:child_process');
	const entry = fileURLToPath(import.meta.resolve('#dist/cli/child-node.js'));
	// Its own session keeps the terminal's signals from it, and it holds none of our output open after a detach.
	const child = spawn(process.execPath, ['--import', import.meta.resolve('#dist/cli/steady-heap.js'), entry], {
		stdio: ['ignore', 'ignore', process.env.VCONSOLE_DEBUG ? 'inherit' : 'ignore', 'pipe', 'ipc'],
		detached: true,
		env: userEnvironment,
	});
	const socket = child.stdio[3] as Duplex;
	const exited = new Promise<void>(resolve => child.once('exit', () => resolve()));
	const ready = new Promise<void>((resolve, reject) => {
		child.once('message', ({error, isConfigError}: StartReport) =>
			error ? reject(new (isConfigError ? UsageError : Error)(error)) : resolve(),
		);
		child.once('error', reject);
		child.once('disconnect', () => reject(new Error('the node ended as it started. VCONSOLE_DEBUG=1 shows why.')));
	});
	child.send(options);
	await ready;
	return {
		canDetach: true,
		connect: firstThenService(socket),
		async release(isService) {
			socket.destroy();
			if (!isService) await exited;
		},
	};
}

import type {Duplex} from 'node:stream';
import type {Config} from '../config/config.js';
import {parseSshTarget} from '../config/site-keys.js';
import type {Controller} from '../controller/controller.js';
import {connectPrivately, connectToService, consolePath} from '../net/service-socket.js';
import type {Invocation} from './command-line.js';
import {hostingOptions, hostNode, type HostingOptions} from './hosted-node.js';
import {UsageError} from './process.js';
import {greet} from './service/client.js';
import {takeNote} from './service/record.js';
import {Presence, presencePath} from './sharing/presence.js';
import {startChild} from './start-child.js';

/** The node that a console or a script calls `local`. */
export type OwnNode = {
	config: Config;
	/** What the user should know about the config and the flags, and what has happened since the last run. */
	warnings: string[];
	canDetach: boolean;
	/** Whether the node was running before this process came: it is the service, or the node of an open console. */
	isShared: boolean;
	/** A console's, unless it has attached to the service. */
	presence?: Presence;
	connect: () => Promise<Duplex>;
	/** Under `--ssh`: gives the node that commands go to at first, once that can be reached. */
	firstTarget?: (controller: Controller) => Promise<string>;
	/** Call it once the controller has closed. A node that is a service, or that others use, is left running. */
	release: (isService: boolean) => Promise<void>;
};

type Host = Omit<OwnNode, 'config' | 'warnings'>;

/** The settings that belong to the console, and so apply even when its node runs already. */
const consoleKeys = ['discovery.peers', 'node.read_only', 'discovery.enabled'];

/**
 * Attaches to this machine's service or to the node of an open console. Else it starts a node: in a child process,
 * unless this one will do.
 */
export async function openOwnNode(invocation: Invocation, mayRunInProcess: boolean): Promise<OwnNode> {
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	const options = hostingOptions(invocation, config);
	const {asService, withDemo} = options;
	if (asService && withDemo) throw new UsageError('--demo cannot run as a service. Leave out one of the two.');
	const isConsole = invocation.mode === 'console';
	const sshTarget = invocation.value('ssh', parseSshTarget);
	if (sshTarget) return {warnings, ...(await startForSsh(sshTarget, invocation, config))};
	const named = nodeSettingsIn(invocation);

	let host = withDemo ? undefined : await attachToService();
	if (host && named.length > 0)
		warnings.push(`attached to the running service, which keeps its own settings: ${named.join(', ')} had no effect`);
	if (named.length === 0 && !asService && !withDemo) host ??= await attachToConsole(config, isConsole, warnings);
	host ??= mayRunInProcess && !asService ? await startInProcess(options) : await startInChild(options, isConsole);
	if (!withDemo) warnings.push(...(takeNote('hang-up')?.split('\n') ?? []));
	return {config, warnings, ...host};
}

async function startForSsh(target: string, invocation: Invocation, usual: Config): Promise<Omit<OwnNode, 'warnings'>> {
	const other = (['service', 'demo'] as const).find(flag => invocation.isOn(flag)) ?? (invocation.remote && 'host');
	if (other) throw new UsageError(`--ssh does not go with --${other}. Leave out one of the two.`);
	const {logIn, farBoxOf} = await import('./ssh/near-end.js');
	const {config, logOut} = await logIn(
		target,
		usual,
		invocation.overrides.map(({key}) => key),
	);
	try {
		const options = hostingOptions(invocation, config);
		const {connect, presence, release} = await (invocation.mode === 'console'
			? startInChild(options, true)
			: startInProcess(options));
		return {
			...{config, connect, presence, canDetach: false, isShared: false, firstTarget: farBoxOf},
			release: async () => release(false).finally(logOut),
		};
	} catch (error) {
		await logOut();
		throw error;
	}
}

/** What was given that only a new node can follow. */
function nodeSettingsIn(invocation: Invocation): string[] {
	return [
		...invocation.overrides.filter(({key}) => !consoleKeys.includes(key)).map(({origin}) => origin),
		...(invocation.isOn('exit-on-camera-loss') ? ['--exit-on-camera-loss'] : []),
		...(invocation.argument ? [invocation.argument] : []),
	];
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

async function attachToService(): Promise<Host | undefined> {
	const socket = await connectToService();
	return socket && {canDetach: true, isShared: true, connect: firstThenService(socket), async release() {}};
}

async function attachToConsole(config: Config, isConsole: boolean, warnings: string[]): Promise<Host | undefined> {
	const socket = await connectPrivately(consolePath());
	if (!socket) return undefined;
	// An answer on a later connection shows that the node has taken this one too, and so will stay.
	const hello = await greet(consolePath());
	// A node that hears no peers is of no use to someone who wants them.
	const isFit = hello !== undefined && (hello.isDiscovering || !config['discovery.enabled']);
	const seat = isFit && isConsole ? await connectPrivately(presencePath()) : undefined;
	const presence = seat && new Presence(seat);
	if (!isFit || (isConsole && !(await presence?.isCounted))) return void socket.destroy();
	warnings.push(...(await import('./sharing/config-stamp.js')).staleConfigWarnings());
	return {
		...{canDetach: true, isShared: true, presence, connect: firstThenService(socket)},
		release: async () => void (await presence?.leave()),
	};
}

async function startInProcess(options: HostingOptions): Promise<Host> {
	const {node} = await hostNode(options);
	return {
		...{canDetach: false, isShared: false},
		connect: async () => node.context.connect('owner'),
		release: async () => node.stop(),
	};
}

async function startInChild(options: HostingOptions, hasConsole: boolean): Promise<Host> {
	const {config, asService, withDemo} = options;
	// A read-only node would refuse the scripts that work without it.
	const isOffered = hasConsole && !asService && !withDemo && !config.isPrivate && !config['node.read_only'];
	const child = await startChild({...options, hasConsole, isOffered});
	const presence = child.presence && new Presence(child.presence);
	return {
		...{canDetach: !withDemo, isShared: false, presence, connect: firstThenService(child.socket)},
		async release(isService) {
			child.socket.destroy();
			if (presence ? await presence.leave() : !isService) await child.exited;
		},
	};
}

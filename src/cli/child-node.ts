// The entry point of an embedded node's own process. Descriptor 3 is the owner's connection, and 4 a console's presence.
import {once} from 'node:events';
import net from 'node:net';
import {ConfigError, reasonOf} from '../base/errors.js';
import {detachedLogFile} from '../config/directories.js';
import {serviceWords} from './command-line.js';
import {appendToLog, EventLog} from './event-log.js';
import {flags, variableOf, type Flag} from './flags.js';
import {hostNode, type HostedNode, type HostingOptions} from './hosted-node.js';
import {exit, signalled} from './process.js';
import {cliScript, startAgainIfAsked, stopAt} from './service/start-again.js';
import {SharedNode} from './sharing/shared-node.js';

export type ChildOptions = HostingOptions & {
	hasConsole: boolean;
	/** Whether the user's other consoles and scripts may use the node. */
	isOffered: boolean;
};

/** What the child tells its console once it has started, or failed to. */
export type StartReport = {error?: string; isConfigError?: boolean};

const report = async (start: StartReport): Promise<unknown> => new Promise(resolve => process.send!(start, resolve));

/** The node's arguments hold what these variables said, and a console's VCONSOLE_PORT may be meant for `--host`. */
function withoutFlagVariables(): NodeJS.ProcessEnv {
	const names = Object.entries<Flag>(flags).map(([name, flag]) => variableOf(name, flag));
	return Object.fromEntries(Object.entries(process.env).filter(([name]) => !names.includes(name)));
}

process.title = 'vconsole node';
const stopSignal = signalled(['SIGINT', 'SIGTERM']);
process.on('SIGHUP', () => {});
const [options] = (await once(process, 'message')) as [ChildOptions];
const {node, stopped} = await hostNode(options).catch(async (error: unknown): Promise<HostedNode> => {
	await report({error: reasonOf(error), isConfigError: error instanceof ConfigError});
	return exit(1);
});

const log = new EventLog(line => appendToLog(detachedLogFile(), line));
node.events.on('event', event => node.service.isActive && log.add(event));
process.on('uncaughtExceptionMonitor', error => node.events.warn(`internal error: ${error.stack}`));
stopAt(stopSignal, node);

const shared = new SharedNode(node);
if (options.hasConsole) shared.addConsole(new net.Socket({fd: 4, allowHalfOpen: true}));
shared.serve(new net.Socket({fd: 3}));
if (options.isOffered) await shared.offer();
await report({});

const status = await stopped;
log.flush();
const again = [cliScript(), ...serviceWords(options.nodeArguments), `--log-file=${detachedLogFile()}`];
await startAgainIfAsked(node, again, withoutFlagVariables());
await exit(status);

import path from 'node:path';
import {reasonOf} from '../../base/errors.js';
import {consolePath, isListening} from '../../net/service-socket.js';
import type {Invocation} from '../command-line.js';
import {appendToLog, EventLog} from '../event-log.js';
import {hostingOptions, hostNode, type HostedNode} from '../hosted-node.js';
import {print, printError, signalled} from '../process.js';
import {leaveNote} from '../service/record.js';
import {startAgainIfAsked, stopAt} from '../service/start-again.js';

/** Runs a node with no screen, until it is told to stop. */
export async function run(invocation: Invocation): Promise<number> {
	const asService = invocation.isOn('service');
	const logFile = invocation.value('log-file', file => path.resolve(file));
	const log = new EventLog(line => (logFile ? appendToLog(logFile, line) : process.stderr.write(line)));
	const logWarning = (text: string): void => log.add({kind: 'warning', text, time: Date.now(), details: []});

	// A service outlives the terminal that it was started from.
	if (asService) process.on('SIGHUP', () => {});
	const stopSignal = signalled(asService ? ['SIGINT', 'SIGTERM'] : undefined);
	let hosted: HostedNode;
	try {
		const {config, warnings} = invocation.loadConfig(invocation.argument);
		warnings.forEach(logFile ? logWarning : warning => printError(`warning: ${warning}`));
		hosted = await hostNode(hostingOptions(invocation, config), event => log.add(event));
	} catch (error) {
		if (asService) leaveNote('failure', reasonOf(error));
		if (logFile) logWarning(`cannot start: ${reasonOf(error)}`);
		throw error;
	}

	const {node, stopped} = hosted;
	print(`listening on port ${node.port}`);
	stopAt(stopSignal, node);
	if (asService && (await isListening(consolePath()).catch(() => false)))
		logWarning('a console is open, and keeps its own node. New consoles and scripts attach to this service.');
	const status = await stopped;
	log.flush();
	await startAgainIfAsked(node, [...process.execArgv, ...process.argv.slice(1)], process.env);
	return status;
}

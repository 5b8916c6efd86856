import {once} from 'node:events';
import {readKey} from '../../net/shared-key.js';
import type {Invocation} from '../command-line.js';
import {EventLog} from '../event-log.js';
import {hostNode} from '../hosted-node.js';
import {asUsage, print, printError, signalled} from '../process.js';

/** Runs a node with no screen, until it is told to stop. */
export async function run(invocation: Invocation): Promise<number> {
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	const asService = invocation.isOn('service');
	const log = new EventLog(line => process.stderr.write(line));
	for (const warning of warnings) printError(`warning: ${warning}`);
	asUsage(() => readKey(config['access.key_file']));

	// A service outlives the terminal that it was started from.
	if (asService) process.on('SIGHUP', () => {});
	const stopSignal = signalled(asService ? ['SIGINT', 'SIGTERM'] : undefined);
	const node = await hostNode({config, asService, withDemo: invocation.isOn('demo')}, event => log.add(event));
	const stopped = once(node.events, 'stopped');
	print(`listening on port ${node.port}`);
	void stopSignal.then(async () => node.stop());
	await stopped;
	log.flush();
	return 0;
}

// The entry point of an embedded node's own process. Descriptor 3 is the owner's socket, and the node ends with it.
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {ConfigError, reasonOf} from '../base/errors.js';
import {stateDirectory} from '../config/directories.js';
import {ownerCaller} from '../net/listener.js';
import {EventLog} from './event-log.js';
import {hostNode, type HostingOptions} from './hosted-node.js';
import {exit, signalled} from './process.js';

/** What the child tells its console once it has started, or failed to. */
export type StartReport = {error?: string; isConfigError?: boolean};

const maxLogBytes = 2 ** 20;

/** A detached node has no terminal to log to. One older file is kept. */
function appendToLog(line: string): void {
	const file = path.join(stateDirectory(), 'service.log');
	try {
		if ((fs.statSync(file, {throwIfNoEntry: false})?.size ?? 0) > maxLogBytes) fs.renameSync(file, `${file}.1`);
		fs.appendFileSync(file, line);
	} catch {
		// A full disk must not stop the video.
	}
}

process.title = 'vconsole node';
const stopSignal = signalled(['SIGINT', 'SIGTERM']);
process.on('SIGHUP', () => {});
const [options] = (await once(process, 'message')) as [HostingOptions];
const report = async (start: StartReport): Promise<unknown> => new Promise(resolve => process.send!(start, resolve));
try {
	const node = await hostNode(options);
	const log = new EventLog(appendToLog);
	const stopped = once(node.events, 'stopped');
	node.events.on('event', event => node.service.isActive && log.add(event));
	process.on('uncaughtExceptionMonitor', error => node.events.warn(`internal error: ${error.stack}`));
	void node.serve(new net.Socket({fd: 3}), ownerCaller).then(async () => node.service.isActive || node.stop());
	void stopSignal.then(async () => node.stop());
	await report({});
	await stopped;
	log.flush();
	await exit(0);
} catch (error) {
	await report({error: reasonOf(error), isConfigError: error instanceof ConfigError});
	await exit(1);
}

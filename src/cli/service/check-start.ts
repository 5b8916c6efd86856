import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {ConfigError} from '../../base/errors.js';
import type {Config} from '../../config/config.js';
import {stateDirectory} from '../../config/directories.js';
import {listenOn} from '../../net/listener.js';
import {NewerState, parseState} from '../../node/core/state/state-format.js';
import {automationModule} from '../../node/modules/automation/module.js';
import {webModule} from '../../node/modules/web/module.js';
import {VideoNode} from '../../node/video-node.js';
import {parseCommandLine, serviceWords, type NodeArguments} from '../command-line.js';
import {asUsage, printError} from '../process.js';
import {asStartFailure, mayHeal} from './start-failure.js';

/** A port may be taken by the very service that is to be replaced, so only lasting failures count. */
async function attempt(step: () => Promise<unknown>): Promise<void> {
	await step().catch((error: unknown) => {
		if (!mayHeal(error)) throw asStartFailure(error);
	});
}

function checkState(config: Config, {context}: VideoNode): void {
	const file = path.join(config['node.state_dir'] || stateDirectory(), 'state.json');
	try {
		parseState(fs.readFileSync(file, 'utf8'), context.tasks.kinds);
	} catch (error) {
		// A start gets past a file that is missing or damaged.
		if (error instanceof NewerState)
			throw new ConfigError(`${file} ${error.message}. Upgrade vconsole, or choose another --state-dir.`);
	}
}

/**
 * Throws what a service with these arguments would stop on, and prints its warnings. The start's own steps do the
 * judging, but on a node that never starts, so no camera is opened and no start-up command runs.
 */
export async function checkStart(nodeArguments: NodeArguments): Promise<void> {
	const invocation = (await parseCommandLine(serviceWords(nodeArguments), {}))!;
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	for (const warning of warnings) printError(`warning: ${warning}`);
	const node = asUsage(() => new VideoNode(config));
	checkState(config, node);
	await attempt(async () => {
		const server = net.createServer();
		await listenOn(server, {port: config['node.tcp_port']}, 'Choose another with --port.');
		server.close();
	});
	for (const module of [webModule, automationModule]) {
		await attempt(async () => (await module(node.context).start?.())?.());
	}
}

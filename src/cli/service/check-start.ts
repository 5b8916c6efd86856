import fs from 'node:fs';
import path from 'node:path';
import {ConfigError, reasonOf} from '../../base/errors.js';
import {stateDirectoryOf} from '../../config/state-directory.js';
import type {NodeContext} from '../../node/core/module.js';
import {NewerState, parseState} from '../../node/core/state/state-format.js';
import {VideoNode} from '../../node/video-node.js';
import {parseCommandLine, serviceWords, type NodeArguments} from '../command-line.js';
import {asUsage, printError, UsageError} from '../process.js';
import type {Hello} from './client.js';
import {describeHolder} from './port-holder.js';
import {countRoutes, describeRoutes} from './saved-routes.js';
import {asStartFailure, mayHeal} from './start-failure.js';
import {startProblems} from './start-problems.js';
import {whyUnwritable} from './writable.js';

type Replacement = {
	/** The service that is to be replaced, and where its routes are. */
	running: Hello | undefined;
	earlierDirectory: string;
	/** A unit is tried again until its address has come, and is there to keep routes past a reboot. */
	isNewUnit?: boolean;
};

function checkVersion(directory: string, {tasks}: NodeContext): void {
	const file = path.join(directory, 'state.json');
	try {
		parseState(fs.readFileSync(file, 'utf8'), tasks.kinds);
	} catch (error) {
		// A start gets past a file that is missing or damaged.
		if (error instanceof NewerState)
			throw new ConfigError(`${file} ${error.message}. Upgrade vconsole, or choose another --state-dir.`);
	}
}

function checkDirectory(directory: string, {earlierDirectory: earlier, isNewUnit}: Replacement): void {
	const isMoved = directory !== earlier;
	const reason = isMoved || isNewUnit ? whyUnwritable(directory) : undefined;
	if (reason) {
		throw new UsageError(
			`the service cannot keep its state in ${directory}: ${reason}. Make it a directory that the service's user owns, or choose another --state-dir.`,
		);
	}

	// Routes in the new directory were put there on purpose.
	const count = isMoved && countRoutes(directory) === 0 ? countRoutes(earlier) : 0;
	if (count === 0) return;
	const files = ['state.json', 'spool', 'receipts.json', 'node-number'];
	const present = files.filter(name => fs.existsSync(path.join(earlier, name))).join(', ');
	throw new UsageError(
		`${describeRoutes(count)} in ${earlier} would be left behind, since the state directory is now ${directory}. Run \`vconsole stop\`, and move ${present} to the new directory. To start with no routes, delete state.json instead.`,
	);
}

/** Throws what a service with these arguments would stop on or lose, and prints its warnings. Gives its state directory. */
export async function checkStart(nodeArguments: NodeArguments, replacement: Replacement): Promise<string> {
	const invocation = (await parseCommandLine(serviceWords(nodeArguments), {}))!;
	const {config, warnings} = invocation.loadConfig(invocation.argument);
	for (const warning of warnings) printError(`warning: ${warning}`);
	const {context} = asUsage(() => new VideoNode(config));
	const directory = stateDirectoryOf(config);
	checkVersion(directory, context);
	const {running, isNewUnit} = replacement;
	for (const {error, holder} of await startProblems(context, running ? [running.port] : [])) {
		if (holder) throw new Error(reasonOf(error).replace('. ', () => ` (${describeHolder(holder)}). `));
		if (!isNewUnit || !mayHeal(error)) throw asStartFailure(error);
	}

	checkDirectory(directory, replacement);
	return directory;
}

import fs from 'node:fs';
import path from 'node:path';
import {quoteWord} from '../../base/text/words.js';
import {isListening, servicePath} from '../../net/service-socket.js';
import {serviceWords, type NodeArguments} from '../command-line.js';
import {readRecord, stateDirectoryFor} from './record.js';
import {installedUnit, unitCommand} from './unit-files.js';

/** Read loosely: the file may be of any version, and only a node has the task kinds to read it in full. */
export function countRoutes(directory: string): number {
	try {
		const text = fs.readFileSync(path.join(directory, 'state.json'), 'utf8');
		const {wishes} = JSON.parse(text) as {wishes: Array<{kind: string; notes?: object}>};
		// Any node runs the start-up commands anew, a source only feeds a route, and a release only tidies up.
		return wishes.filter(({kind, notes = {}}) => !['source', 'release'].includes(kind) && !('startup' in notes)).length;
	} catch {
		return 0;
	}
}

export const describeRoutes = (count: number): string => `${count} saved route${count === 1 ? '' : 's'}`;

/** `resume` is the command that runs the routes again. */
export type SavedRoutes = {directory: string; file: string; count: number; resume: string};

/** The routes of the latest service, unless the given arguments name a state directory that is not that service's. */
export function savedRoutes(given: NodeArguments = {flags: []}): SavedRoutes {
	const latest = readRecord() ?? {flags: []};
	const namesDirectory = given.configFile !== undefined || given.flags.some(flag => flag.startsWith('--state-dir='));
	const directory = stateDirectoryFor(namesDirectory ? given : latest);
	const isLatest = !namesDirectory || directory === stateDirectoryFor(latest);
	const unit = isLatest ? installedUnit() : undefined;
	const words = ['vconsole', ...serviceWords(isLatest ? latest : given).slice(1)];
	const resume = unit ? unitCommand(unit, 'start') : words.map(quoteWord).join(' ');
	return {directory, file: path.join(directory, 'state.json'), count: countRoutes(directory), resume};
}

/** What to tell a user whose service is not running, if that service has left routes. */
export async function savedRoutesNotice(): Promise<string | undefined> {
	const {file, count, resume} = savedRoutes();
	if (count === 0 || (await isListening(servicePath()))) return undefined;
	return `${describeRoutes(count)} ${count === 1 ? 'is' : 'are'} not running. To resume, quit and run \`${resume}\`. To forget, delete ${file}.`;
}

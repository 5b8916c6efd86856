import fs from 'node:fs';
import path from 'node:path';
import {quoteWord} from '../../base/text/words.js';
import {stateDirectory} from '../../config/directories.js';
import {isListening, servicePath} from '../../net/service-socket.js';
import {serviceWords} from '../command-line.js';
import {readRecord} from './record.js';
import {installedUnit} from './unit-files.js';

/** Read loosely: the file may be of any version, and only a node has the task kinds to read it in full. */
function countRoutes(file: string): number {
	try {
		const {wishes} = JSON.parse(fs.readFileSync(file, 'utf8')) as {wishes: Array<{kind: string; notes?: object}>};
		// Any node runs the start-up commands anew, a source only feeds a route, and a release only tidies up.
		return wishes.filter(({kind, notes = {}}) => !['source', 'release'].includes(kind) && !('startup' in notes)).length;
	} catch {
		return 0;
	}
}

/** What to tell a user whose service is not running, if that service has left routes. */
export async function savedRoutesNotice(): Promise<string | undefined> {
	const record = readRecord() ?? {flags: []};
	const directory = record.flags.map(flag => /^--state-dir=(.+)/s.exec(flag)?.[1]).find(Boolean) ?? stateDirectory();
	const file = path.join(directory, 'state.json');
	const count = countRoutes(file);
	if (count === 0 || (await isListening(servicePath()))) return undefined;
	const unit = installedUnit();
	const command = unit
		? [...(unit.kind === 'user' ? ['systemctl', '--user'] : ['sudo', 'systemctl']), 'start', unit.name]
		: ['vconsole', ...serviceWords(record).slice(1)];
	const routes = count === 1 ? '1 saved route is' : `${count} saved routes are`;
	return `${routes} not running. To resume, quit and run \`${command.map(quoteWord).join(' ')}\`. To forget, delete ${file}.`;
}

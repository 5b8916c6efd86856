// `vconsole __link`, which ssh runs on the far box. It counts as a console there, with no screen.
import {once} from 'node:events';
import {setTimeout as delay} from 'node:timers/promises';
import {isListening, servicePath} from '../../net/service-socket.js';
import {linkGreeting, type Errand} from '../../net/ssh.js';
import {Invocation} from '../command-line.js';
import {openOwnNode} from '../own-node.js';
import {signalled} from '../process.js';
import {readRecord} from '../service/record.js';
import {savedRoutes} from '../service/saved-routes.js';
import {installedUnit} from '../service/unit-files.js';

const restartMs = 5000;

/** A node that was started while the service is away would take its port, its name and its routes. */
function expectsService(errand: Errand): boolean {
	if (installedUnit()) return true;
	const record = readRecord();
	return record !== undefined && !record.wasDetached && (errand === 'link' || savedRoutes().count > 0);
}

async function awaitService(): Promise<void> {
	for (const deadline = performance.now() + restartMs; !(await isListening(servicePath())); await delay(200)) {
		if (performance.now() > deadline)
			throw new Error(`the service is not running there. Start it with: ${savedRoutes().resume}`);
	}
}

/** Joins standard input and output to this user's node, which may have to be started. */
export async function run(errand: Errand): Promise<number> {
	const interrupted = signalled(['SIGINT', 'SIGTERM', 'SIGHUP']);
	await new Promise(resolve => process.stdout.write(linkGreeting, resolve));
	if (errand === 'probe') return 0;
	if (expectsService(errand)) await awaitService();
	const own = await openOwnNode(new Invocation('console', undefined, new Map()), false);
	const socket = await own.connect();
	process.stdin.pipe(socket).pipe(process.stdout, {end: false});
	const isNodeGone = await Promise.race([
		...[once(process.stdin, 'end'), once(process.stdout, 'error'), interrupted].map(async end => end.then(() => false)),
		once(socket, 'close').then(() => true),
	]).catch(() => true);
	socket.destroy();
	// Nobody can tell a quit from a dropped link here, and a recording must outlast the link.
	if (own.presence) own.presence.farewell = {wantsDetach: own.config['console.detach_on_hangup'], hasRoutesHere: false};
	await own.release(false);
	if (isNodeGone) throw new Error('the node has closed the link');
	return 0;
}

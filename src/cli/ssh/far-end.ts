// `vconsole __link`, which ssh runs on the far box. It counts as a console there, with no screen.
import {once} from 'node:events';
import {linkGreeting} from '../../net/ssh.js';
import {Invocation} from '../command-line.js';
import {openOwnNode} from '../own-node.js';
import {signalled} from '../process.js';

/** Joins standard input and output to this user's node, which is started if there is none. */
export async function run(isProbe: boolean): Promise<number> {
	const interrupted = signalled(['SIGINT', 'SIGTERM', 'SIGHUP']);
	await new Promise(resolve => process.stdout.write(linkGreeting, resolve));
	if (isProbe) return 0;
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

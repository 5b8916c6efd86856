import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {errorCode, reasonOf} from '../base/errors.js';
import {stateDirectory} from '../config/directories.js';

const maxSocketPathBytes = 107;
const directoryDescriptors = new Map<string, number>();

/** The service's private socket. Not under XDG_RUNTIME_DIR, which is removed at logout while a service lives on. */
export const servicePath = (): string => process.env.VCONSOLE_SOCKET || path.join(stateDirectory(), 'run/node.sock');

/** A socket's path is limited in length, so a long one goes through its directory's descriptor. */
function reachable(file: string): string {
	if (Buffer.byteLength(file) <= maxSocketPathBytes) return file;
	const directory = path.dirname(file);
	if (!directoryDescriptors.has(directory)) directoryDescriptors.set(directory, fs.openSync(directory, 'r'));
	return `/proc/self/fd/${directoryDescriptors.get(directory)}/${path.basename(file)}`;
}

/** A connection to this user's service, or nothing if none is running. */
export async function connectToService(): Promise<net.Socket | undefined> {
	const file = servicePath();
	if (!fs.existsSync(file)) return undefined;
	try {
		const socket = net.connect(reachable(file));
		await once(socket, 'connect');
		return socket;
	} catch (error) {
		if (['ECONNREFUSED', 'ENOENT'].includes(errorCode(error) ?? '')) return undefined;
		throw new Error(`cannot reach the service at ${file}: ${reasonOf(error)}`, {cause: error});
	}
}

/** Throws if a service is running already. */
export async function checkNoService(): Promise<void> {
	const running = await connectToService();
	running?.destroy();
	if (running) throw new Error('a service is running already. `vconsole` attaches to it, and `vconsole stop` ends it.');
}

/** Takes the service's socket, which only this user can open. */
export async function listenAsService(serve: (socket: net.Socket) => void): Promise<net.Server> {
	const file = servicePath();
	fs.mkdirSync(path.dirname(file), {recursive: true, mode: 0o700});
	if (fs.lstatSync(file, {throwIfNoEntry: false})?.isSocket()) fs.rmSync(file);
	const server = net.createServer({pauseOnConnect: true, allowHalfOpen: true}, serve);
	// The socket is made within listen(), and must never be open to others, even for a moment.
	const mask = process.umask(0o177);
	try {
		server.listen(reachable(file));
	} finally {
		process.umask(mask);
	}

	await once(server, 'listening');
	return server;
}

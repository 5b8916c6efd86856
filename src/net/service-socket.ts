// The private sockets by which a user's consoles and scripts reach the service, or the node of an open console.
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import {errorCode, reasonOf} from '../base/errors.js';
import {stateDirectory} from '../config/directories.js';

const maxSocketPathBytes = 107;
const directoryDescriptors = new Map<string, number>();

/** Another node has what this one needs. That ends when the other node does. */
export class InUse extends Error {}

/** The service's private socket. Not under XDG_RUNTIME_DIR, which is removed at logout while a service lives on. */
export const servicePath = (): string => process.env.VCONSOLE_SOCKET || path.join(stateDirectory(), 'run/node.sock');

/** A file that goes with the service's socket, wherever that is. */
export const besideService = (suffix: string): string => servicePath().replace(/\.sock$/, '') + suffix;

/** The private socket of an open console's node. */
export const consolePath = (): string => besideService('-console.sock');

/** A socket's path is limited in length, so a long one goes through its directory's descriptor. */
function reachable(file: string): string {
	if (Buffer.byteLength(file) <= maxSocketPathBytes) return file;
	const directory = path.dirname(file);
	if (!directoryDescriptors.has(directory)) directoryDescriptors.set(directory, fs.openSync(directory, 'r'));
	return `/proc/self/fd/${directoryDescriptors.get(directory)}/${path.basename(file)}`;
}

/** A connection to a private socket, or nothing if no node is there. */
export async function connectPrivately(file: string): Promise<net.Socket | undefined> {
	if (!fs.existsSync(file)) return undefined;
	try {
		const socket = net.connect(reachable(file));
		await once(socket, 'connect');
		// A node may stop before anyone reads from it. The socket then closes too, which its user does see.
		return socket.on('error', () => {});
	} catch (error) {
		if (['ECONNREFUSED', 'ENOENT', 'ECONNRESET'].includes(errorCode(error) ?? '')) return undefined;
		throw new Error(`cannot reach the node at ${file}: ${reasonOf(error)}`, {cause: error});
	}
}

/** A connection to this user's service, or nothing if none is running. */
export const connectToService = async (): Promise<net.Socket | undefined> => connectPrivately(servicePath());

export async function isListening(file: string): Promise<boolean> {
	return (await connectPrivately(file))?.destroy() !== undefined;
}

/** Throws if a service is running already. */
export async function checkNoService(): Promise<void> {
	if (await isListening(servicePath()))
		throw new InUse('a service is running already. `vconsole` attaches to it, and `vconsole stop` ends it.');
}

/** Takes a socket that only this user can open. */
export async function listenPrivately(file: string, serve: (socket: net.Socket) => void): Promise<net.Server> {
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

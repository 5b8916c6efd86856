// Beside its protocol connection, each console holds a second socket to a console's node, with a line of JSON for each
// message. The node counts its consoles by these sockets, and learns how each console has left.
import type {Duplex} from 'node:stream';
import {besideService} from '../../net/service-socket.js';

/** From the node, whenever it changes. */
export type Attendance = {consoles: number; isEnding: boolean};

/** From a console, as its last word. One that is killed sends none. */
export type Farewell = {wantsDetach: boolean; hasRoutesHere: boolean};

export const presencePath = (): string => besideService('-presence.sock');

export const sendLine = (socket: Duplex, message: Attendance | Farewell): void =>
	void (socket.writable && socket.write(`${JSON.stringify(message)}\n`));

export function onLine<T extends Attendance | Farewell>(socket: Duplex, take: (message: Partial<T>) => void): void {
	let rest = '';
	socket.on('error', () => {});
	socket.setEncoding('utf8').on('data', (text: string) => {
		const lines = (rest + text).split('\n');
		rest = lines.pop()!;
		try {
			for (const line of lines) take({...(JSON.parse(line) as T)});
		} catch {
			socket.destroy();
		}
	});
	socket.resume();
}

/** A console's end. */
export class Presence {
	hasOthers = false;
	hadOthers = false;
	farewell: Farewell = {wantsDetach: false, hasRoutesHere: false};
	/** Resolves to whether the node has counted this console. A node that is ending does not. */
	readonly isCounted: Promise<boolean>;
	readonly #closed: Promise<unknown>;
	#isNodeEnding = false;

	constructor(private readonly socket: Duplex) {
		this.#closed = new Promise(resolve => socket.once('close', resolve));
		this.isCounted = new Promise(resolve => {
			void this.#closed.then(() => resolve(false));
			onLine<Attendance>(socket, ({consoles = 0, isEnding = false}) => {
				this.hasOthers = consoles > 1;
				this.hadOthers ||= this.hasOthers;
				this.#isNodeEnding = isEnding;
				resolve(true);
			});
		});
	}

	/** Waits until the node has acted on it, and gives whether the node has ended. */
	async leave(): Promise<boolean> {
		sendLine(this.socket, this.farewell);
		this.socket.end();
		await this.#closed;
		return this.#isNodeEnding;
	}
}

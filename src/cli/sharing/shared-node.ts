import type net from 'node:net';
import type {Duplex} from 'node:stream';
import {setTimeout as delay} from 'node:timers/promises';
import {reasonOf} from '../../base/errors.js';
import {Mutex} from '../../base/mutex.js';
import {ownerCaller} from '../../net/listener.js';
import {consolePath, isListening, listenPrivately} from '../../net/service-socket.js';
import type {StoredTask} from '../../node/core/tasks.js';
import type {VideoNode} from '../../node/video-node.js';
import type {NodeEvent} from '../../protocol/state.js';
import {leaveNote} from '../service/record.js';
import {configStamp, publishStamp} from './config-stamp.js';
import {onLine, presencePath, sendLine, type Farewell} from './presence.js';

const offerRetryMs = 2000;
/** A console's two sockets close together, but the node may see either first. */
const closingMs = 500;

/** Decides how long the node of a console or a script lives, and lets the user's other consoles and scripts use it. */
export class SharedNode {
	readonly #consoles = new Set<Duplex>();
	readonly #connections = new Set<Promise<void>>();
	readonly #departures = new Mutex();
	readonly #servers: net.Server[] = [];
	readonly #configStamp = configStamp();
	#isWithdrawn = false;
	#hasRoutesHere = false;

	constructor(private readonly node: VideoNode) {
		node.events.once('stopped', () => this.#withdraw());
		node.events.once('detached', () => {
			this.#withdraw();
			node.events.publish('info', "this node is now the machine's service", {isService: 1});
		});
	}

	/** Serves a console or a script. The node does not end under either. */
	serve(socket: Duplex): void {
		// Tasks tell the scripts apart by their callers.
		const closed = this.node.serve(socket, {...ownerCaller}).then(async () => {
			this.#connections.delete(closed);
			if (this.#isUnused) await this.#stop();
		});
		this.#connections.add(closed);
	}

	addConsole(socket: Duplex): void {
		let farewell: Partial<Farewell> = {};
		onLine<Farewell>(socket, message => (farewell = message));
		const gone = new Promise(resolve => socket.once('end', resolve).once('close', resolve));
		void gone.then(async () => this.#departures.run(async () => this.#seeOff(socket, farewell)));
		this.#consoles.add(socket);
		this.#tellCount();
	}

	/** Takes the user's console sockets, now or when the console that has them has gone. */
	async offer(): Promise<void> {
		try {
			if (await isListening(consolePath())) return void setTimeout(() => void this.offer(), offerRetryMs).unref();
			if (this.#isWithdrawn) return;
			publishStamp(this.#configStamp);
			this.#servers.push(await listenPrivately(presencePath(), socket => this.addConsole(socket)));
			this.#servers.push(await listenPrivately(consolePath(), socket => this.serve(socket)));
			if (this.#isWithdrawn) this.#withdraw();
		} catch {
			// With a home that cannot be written, each script starts a node of its own.
			this.#withdraw();
		}
	}

	get #isUnused(): boolean {
		return this.#consoles.size === 0 && this.#connections.size === 0 && !this.node.service.isActive;
	}

	/** The tasks that end with neither a script nor another task. */
	get #lastingTasks(): StoredTask[] {
		const tasks = this.node.context.tasks.list();
		return tasks.filter(({kind, isTransient}) => !isTransient && kind.role !== 'feed' && kind.name !== 'release');
	}

	async #seeOff(socket: Duplex, {wantsDetach, hasRoutesHere = false}: Partial<Farewell>): Promise<void> {
		const {service} = this.node;
		const isLast = (): boolean => this.#consoles.size === 1 && !service.isActive;
		this.#hasRoutesHere ||= hasRoutesHere;
		const hasWork = this.#hasRoutesHere || this.#lastingTasks.some(({notes}) => !notes.startup);
		if (isLast() && wantsDetach && hasWork) await this.#detach();
		if (isLast()) {
			this.#withdraw();
			await Promise.race([Promise.all(this.#connections), delay(closingMs)]);
			if (isLast() && this.#connections.size > 0) await this.#stopLastingTasks();
		}

		this.#consoles.delete(socket);
		this.#tellCount();
		sendLine(socket, {consoles: this.#consoles.size, isEnding: this.#isUnused});
		// The socket of a node that ends closes with its process.
		if (this.#isUnused) await this.#stop();
		else socket.end();
	}

	async #detach(): Promise<void> {
		const {events, service} = this.node;
		const now = new Date();
		const news = [`a console's terminal hung up on ${now.toDateString()} at ${now.toTimeString().slice(0, 5)}`];
		const warnings: string[] = [];
		const collect = ({kind, text}: NodeEvent): unknown => kind === 'warning' && warnings.push(text);
		events.on('event', collect);
		try {
			await service.takeOver();
			news.push(
				'so its node was detached, to keep its streams running as the service. `vconsole stop` ends a service.',
			);
		} catch (error) {
			news.push(`and its streams ended, since its node could not be detached: ${reasonOf(error)}`);
		}

		events.off('event', collect);
		leaveNote('hang-up', [news.join(', '), ...warnings].join('\n'));
		events.publish('info', news.join(', '));
	}

	/** Scripts keep the node until they end, but what the consoles started ends with the last console. */
	async #stopLastingTasks(): Promise<void> {
		const {tasks, keepsState} = this.node.context;
		// A stopped task would be gone from the state file too.
		if (keepsState()) return;
		await Promise.allSettled(
			this.#lastingTasks.map(async ({kind, fields}) => tasks.stop(kind, fields.streamId, kind.target?.(fields))),
		);
	}

	#tellCount(): void {
		for (const socket of this.#consoles) sendLine(socket, {consoles: this.#consoles.size, isEnding: false});
	}

	#withdraw(): void {
		this.#isWithdrawn = true;
		for (const server of this.#servers.splice(0)) server.close();
	}

	async #stop(): Promise<void> {
		this.#withdraw();
		await this.node.stop();
	}
}

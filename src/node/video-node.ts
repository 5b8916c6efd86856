import type {Duplex} from 'node:stream';
import {setTimeout as delay} from 'node:timers/promises';
import {Reconciler} from '../base/reconciler.js';
import {withoutSecrets} from '../base/text/secrets.js';
import type {Config} from '../config/config.js';
import type {Rendition} from '../media/conversion.js';
import {MemoryBudget} from '../media/memory-budget.js';
import type {Output} from '../media/stream.js';
import {Access, type Rights} from '../net/access.js';
import {connectionLimits, type ConnectionLimits} from '../net/connection.js';
import {Discovery} from '../net/discovery/discovery.js';
import {Links} from '../net/links.js';
import {Listener, type Caller} from '../net/listener.js';
import {socketPair} from '../net/socket-pair.js';
import type {NodeEvent, NodeState} from '../protocol/state.js';
import {startAttachments} from './attachments.js';
import {DeviceRegistry} from './core/device-registry.js';
import {NodeEvents} from './core/events.js';
import {ServerSession} from './core/requests/server-session.js';
import {Service} from './core/state/service.js';
import {Hub} from './core/stream-registry.js';
import {Wishes} from './core/tasks.js';
import {Screens} from './modules/desktop/screen/screens.js';
import {Displays} from './modules/desktop/window/displays.js';
import {NamedSources} from './modules/named-sources/module.js';
import {TestSignal} from './modules/test-signal/device.js';
import {Cameras} from './modules/v4l2/cameras.js';
import {Captures} from './sources/captures.js';

/** How long stopping waits for a camera or a disk that hangs. */
const stopTimeoutMs = 5000;

/** A video node: it puts the parts together, and starts and stops them. */
export class VideoNode {
	/** Tells this run of this node from every other. It is no secret. */
	readonly nonce = Math.floor(Math.random() * 2 ** 32);
	readonly events = new NodeEvents();
	readonly testSignal = new TestSignal();
	readonly displays = new Displays();
	readonly wishes = new Wishes(this);
	readonly captures = new Captures(this);
	readonly service = new Service(this);
	readonly reconciler = new Reconciler({
		moved: () => this.events.emit('state'),
		failed: (resource, reason) => this.events.publish('info', `${resource}: ${reason}`),
	});

	readonly connectionLimits: ConnectionLimits;
	readonly access: Access;
	readonly budget: MemoryBudget;
	readonly hub: Hub;
	readonly links: Links;
	readonly cameras: Cameras;
	readonly screens: Screens;
	readonly devices: DeviceRegistry;
	readonly discovery: Discovery;
	/** Kept for the owner's console, which connects after they were given. */
	readonly startupWarnings: NodeEvent[] = [];
	port = 0;
	viewerCount = 0;

	readonly #listener: Listener;
	readonly #clients = new Set<ServerSession>();
	#stopAttachments: (() => Promise<void>) | undefined;
	#stopping: Promise<void> | undefined;

	/** @param hasHardware False for a stand-in, which leaves this machine's cameras and screens to the real node. */
	constructor(
		readonly config: Config,
		hasHardware = true,
	) {
		const {events, reconciler} = this;
		const limits = connectionLimits(config);
		this.connectionLimits = limits;
		this.access = new Access(config);
		this.budget = new MemoryBudget(config['limits.memory']);
		this.hub = new Hub(config['limits.streams'], events);
		this.links = new Links({reconciler, credentials: this.access.credentials, limits});
		this.cameras = new Cameras({acceptUnterminatedJpeg: config['capture.accept_unterminated']});
		this.screens = new Screens(config);
		const providers = [this.cameras, this.testSignal, this.screens, new NamedSources(config), this.displays];
		this.devices = new DeviceRegistry(
			hasHardware ? providers : [this.testSignal, this.displays],
			() => this.cameras.media(),
			events,
			async () => this.save(),
			({info}, rights) => info.kind !== 'screen' || this.screens.isOfferedTo(rights),
		);
		this.discovery = new Discovery(config, this.nonce, events);
		this.#listener = new Listener(this, async (socket, caller) => this.serve(socket, caller));
		events.on('demand', () => reconciler.poke());
	}

	/** Resolves when the node is listening. If it rejects, nothing is left running. */
	async start(asService = false): Promise<void> {
		const keepWarning = (event: NodeEvent): unknown => event.kind === 'warning' && this.startupWarnings.push(event);
		this.events.on('event', keepWarning);
		try {
			const stored = await this.service.load(asService);
			await this.devices.start();
			this.port = await this.#listener.listen(stored?.port);
			this.#stopAttachments = await startAttachments(this);
			for (const wish of stored?.wishes ?? []) this.wishes.add(wish);
			await this.service.ready(asService);
			await this.discovery.start(this.port);
			this.events.emit('started');
		} catch (error) {
			await this.stop();
			throw error;
		} finally {
			this.events.off('event', keepWarning);
		}
	}

	/** Closes recordings, frees cameras and ends every connection. Wanted state stays as it is. */
	async stop(): Promise<void> {
		this.#stopping ??= this.#windDown();
		return this.#stopping;
	}

	/** Serves a connection, and resolves when it has closed. */
	async serve(socket: Duplex, caller: Caller): Promise<void> {
		if (this.#stopping) return void socket.destroy();
		const client = new ServerSession(this, socket, caller);
		this.#clients.add(client);
		await client.closed;
		this.#clients.delete(client);
	}

	/** A connection to this node from inside its own process. */
	connectInProcess(rights: Rights, startup?: string): Duplex {
		const [near, far] = socketPair();
		void this.serve(far, {rights, host: '127.0.0.1', name: 'this process', startup});
		return near;
	}

	/** Feeds an output from a stream, by id, or from a SOURCE in whatever mode it has. Gives the function that ends it. */
	async view(
		subject: number | string,
		rights: Rights,
		rendition: Rendition,
		output: Output,
	): Promise<() => Promise<void>> {
		if (typeof subject === 'string') await this.captures.check({name: subject, rights});
		const detach: () => Promise<void> | void =
			typeof subject === 'string'
				? this.captures.tap({name: subject, rights, rendition}, output)
				: this.hub.attach(subject, output, rendition);
		let isViewing = true;
		this.viewerCount++;
		return async () => {
			if (isViewing) this.viewerCount--;
			isViewing = false;
			await detach();
		};
	}

	state(): NodeState {
		const flows = [...this.hub.flows(), ...this.wishes.flows()].sort((a, b) => a.streamId - b.streamId);
		const resources = this.reconciler.report();
		return {
			flows,
			resources: resources.map(each => ({
				...each,
				name: withoutSecrets(each.name),
				reason: withoutSecrets(each.reason),
			})),
		};
	}

	/** Resolves when wanted state is on disk, if this node keeps it. */
	async save(): Promise<void> {
		await this.service.save();
	}

	async #windDown(): Promise<void> {
		this.discovery.stop();
		this.#listener.close();
		for (const client of this.#clients) client.subscriptions.endAll();
		// The hooks stay until the cameras are off, since they are to hear of that.
		const stopParts = async (): Promise<void> => {
			await this.wishes.shutDown();
			await this.#stopAttachments?.();
			await this.devices.stop();
		};

		await Promise.race([stopParts(), delay(stopTimeoutMs, undefined, {ref: false})]);
		await this.service.close();
		for (const client of this.#clients) client.connection.finish('the node has stopped');
		this.events.emit('stopped');
	}
}

import type {Duplex} from 'node:stream';
import {setTimeout as delay} from 'node:timers/promises';
import {Reconciler} from '../base/reconciler.js';
import {withoutSecrets} from '../base/text/sanitize.js';
import type {Config} from '../config/config.js';
import {rememberConfigSecrets} from '../config/secrets.js';
import {MemoryBudget} from '../media/memory-budget.js';
import {Access} from '../net/access.js';
import {Discovery} from '../net/discovery/discovery.js';
import {Listener, ownerCaller, type Caller} from '../net/listener.js';
import {socketPair} from '../net/socket-pair.js';
import type {NodeState} from '../protocol/state.js';
import {DeviceRegistry} from './core/device-registry.js';
import {NodeEvents} from './core/events.js';
import type {Module, ModuleParts, NodeContext, Stop} from './core/module.js';
import {coreHandlers} from './core/requests/handlers.js';
import {ServerSession, type Handlers, type MessageHandlers} from './core/requests/server-session.js';
import {Service} from './core/state/service.js';
import {StreamRegistry} from './core/stream-registry.js';
import {Tasks} from './core/tasks.js';
import {NetworkModel} from './core/viewers/network-model.js';
import {automationModule} from './modules/automation/module.js';
import {screenModule} from './modules/desktop/screen/module.js';
import {windowModule} from './modules/desktop/window/module.js';
import {fileModule} from './modules/file/module.js';
import {gatewayModule} from './modules/gateway/module.js';
import {namedSourcesModule} from './modules/named-sources/module.js';
import {outputsModule} from './modules/outputs/module.js';
import {peersModule} from './modules/peers/module.js';
import {recordModule} from './modules/record/module.js';
import {rtspModule} from './modules/rtsp/module.js';
import {soundModule} from './modules/sound/module.js';
import {testSignalModule} from './modules/test-signal/module.js';
import {v4l2Module} from './modules/v4l2/module.js';
import {webModule} from './modules/web/module.js';

/** Every feature. Devices are numbered in the order of their modules. */
export const modules: Module[] = [
	v4l2Module,
	testSignalModule,
	fileModule,
	screenModule,
	namedSourcesModule,
	windowModule,
	soundModule,
	peersModule,
	recordModule,
	outputsModule,
	gatewayModule,
	webModule,
	rtspModule,
	automationModule,
];

/** How long stopping waits for a camera or a disk that hangs. */
const stopTimeoutMs = 5000;

/** A video node: it puts the core and the modules together, and starts and stops them. */
export class VideoNode {
	readonly events = new NodeEvents();
	readonly context: NodeContext;
	readonly service: Service;
	port = 0;
	/** Set for a node that a script has started for itself. */
	endsWithScript = false;

	readonly #parts: ModuleParts[];
	readonly #handlers: Handlers = {};
	readonly #messages: MessageHandlers = {};
	readonly #discovery: Discovery;
	readonly #listener: Listener;
	readonly #sessions = new Set<ServerSession>();
	readonly #moduleStops: Array<Stop | undefined> = [];
	#stopping: Promise<void> | undefined;

	constructor(config: Config, chosenModules: Module[] = modules) {
		const {events} = this;
		// A console's node is handed its config, and so has not loaded it.
		rememberConfigSecrets(config);
		const nonce = Math.floor(Math.random() * 2 ** 32);
		const save = async (): Promise<void> => this.service.save();
		const reconciler = new Reconciler({
			moved: () => events.emit('state'),
			failed: (resource, reason) => events.publish('info', `${resource}: ${reason}`),
		});
		const access = new Access(config);
		const budget = new MemoryBudget(config['limits.memory']);
		const devices = new DeviceRegistry(events, save);
		const streams = new StreamRegistry({config, events, reconciler, budget, devices});
		const tasks = new Tasks({config, events, streams, save});
		this.context = {
			...{config, nonce, events, reconciler, access, budget, devices, streams, tasks, save, targets: []},
			network: new NetworkModel({config, access, connect: rights => this.context.connect(rights)}),
			port: () => this.port,
			keepsState: () => this.service.isActive || config['node.state_dir'] !== '',
			lifetime: () => (this.context.keepsState() ? 'lasting' : this.endsWithScript ? 'script' : 'process'),
			peers: () => [...this.#discovery.peers(), ...this.#parts.flatMap(({far}) => far?.peers() ?? [])],
			sites: () => this.#parts.flatMap(({far}) => far?.sites() ?? []),
			standInFor: peers => this.#discovery.standInFor(peers),
			accept: async (socket, serve) => this.#listener.accept(socket, serve),
			state: () => this.#state(),
			connect: (rights, caller) => {
				const [near, far] = socketPair();
				void this.serve(far, {rights, host: '127.0.0.1', name: 'this process', ...caller});
				return near;
			},
		};
		this.service = new Service(this.context, socket => void this.serve(socket, ownerCaller));
		this.#discovery = new Discovery(config, nonce, events);
		this.#listener = new Listener(
			{config, access, warn: text => events.warn(text), inform: text => events.publish('info', text)},
			async (socket, caller) => this.serve(socket, caller),
		);

		const server = {service: this.service, handlers: this.#handlers, stop: async () => this.stop()};
		this.#parts = [
			{handlers: coreHandlers(this.context, server)},
			...chosenModules.map(module => module(this.context)),
		];
		for (const parts of this.#parts) {
			if (parts.provider) devices.providers.push(parts.provider);
			tasks.kinds.push(...(parts.tasks ?? []));
			this.context.targets.push(...(parts.targets ?? []));
			Object.assign(this.#handlers, parts.handlers);
			Object.assign(this.#messages, parts.messages);
		}

		devices.providers.push(devices.adHoc);
	}

	/** Resolves when the node is listening. If it rejects, nothing is left running. */
	async start(asService = false): Promise<void> {
		const tasksAdded = this.context.tasks.expectMore();
		try {
			const stored = await this.service.load(asService);
			await this.context.devices.start();
			this.port = await this.#listener.listen(stored?.port);
			for (const parts of this.#parts) this.#moduleStops.push(await parts.start?.());
			for (const task of stored?.tasks ?? []) this.context.tasks.restore(task);
			await this.service.ready(asService);
			tasksAdded();
			await this.#discovery.start(this.port);
			this.events.emit('started');
		} catch (error) {
			await this.stop();
			throw error;
		}
	}

	/** Starts only what finds video, for a node that is to show one source. It takes no connections. */
	async startAsViewer(needsPeers: boolean): Promise<void> {
		await this.context.devices.start();
		if (!needsPeers) return;
		this.endsWithScript = true;
		// Peers answer an announcement with no port, and do not list it.
		await this.#discovery.start(0);
		for (const parts of this.#parts) if (parts.far) this.#moduleStops.push(await parts.start?.());
	}

	/** Closes recordings, frees cameras and ends every connection. Wanted state stays as it is. */
	async stop(): Promise<void> {
		this.#stopping ??= this.#windDown();
		return this.#stopping;
	}

	/** Serves a connection, and resolves when it has closed. */
	async serve(socket: Duplex, caller: Caller): Promise<void> {
		if (this.#stopping) return void socket.destroy();
		const session = new ServerSession(
			{...this.context, handlers: this.#handlers, messages: this.#messages},
			socket,
			// Each connection is a caller of its own, also where several come by the owner's socket.
			{...caller},
		);
		this.#sessions.add(session);
		await session.closed;
		this.#sessions.delete(session);
	}

	#state(): NodeState {
		const {streams, tasks, reconciler} = this.context;
		const sites = this.context.sites();
		return {
			...(sites.length > 0 && {sites}),
			flows: [...streams.stats(), ...tasks.stats()].sort((a, b) => a.streamId - b.streamId),
			resources: reconciler
				.report()
				.map(each => ({...each, name: withoutSecrets(each.name), reason: withoutSecrets(each.reason)})),
		};
	}

	async #windDown(): Promise<void> {
		const {tasks, streams, devices, network} = this.context;
		this.#discovery.stop();
		this.#listener.close();
		// The modules stay until the cameras are off, since hooks are to hear of that.
		const stopParts = async (): Promise<void> => {
			await Promise.all(this.#parts.map(async parts => parts.prepareToStop?.()));
			await tasks.shutDown(this.context.keepsState());
			await streams.stop();
			await Promise.all(this.#moduleStops.map(async stop => stop?.()));
			await network.close();
			await devices.stop();
		};

		await Promise.race([stopParts(), delay(stopTimeoutMs, undefined, {ref: false})]);
		await this.service.close();
		for (const {connection} of this.#sessions) connection.finish('the node has stopped');
		this.events.emit('stopped');
	}
}

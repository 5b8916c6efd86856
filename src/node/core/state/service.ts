import fs from 'node:fs';
import type net from 'node:net';
import path from 'node:path';
import {reasonOf} from '../../../base/errors.js';
import {stateDirectory} from '../../../config/directories.js';
import {checkNoService, InUse, listenPrivately, servicePath} from '../../../net/service-socket.js';
import type {NodeContext} from '../module.js';
import {OwnName} from './own-name.js';
import type {WantedState} from './state-format.js';
import type {StateStore} from './state-store.js';

/** What lets a node run unattended: its state on disk, and the socket by which consoles attach. */
export class Service {
	/** Whether this is the machine's node, which outlives its consoles. */
	isActive = false;
	#store: StateStore | undefined;
	#server: net.Server | undefined;
	#isReady = false;
	readonly #name: OwnName;

	constructor(
		private readonly node: Pick<NodeContext, 'config' | 'events' | 'access' | 'devices' | 'tasks' | 'port'>,
		private readonly serveOwner: (socket: net.Socket) => void,
	) {
		this.#name = new OwnName(node.config, text => node.events.warn(text));
	}

	/** Reads what was wanted when the node last ran, and hands back its controls and expected senders. */
	async load(asService: boolean): Promise<WantedState | undefined> {
		const {config, devices, access} = this.node;
		if (asService) await checkNoService();
		const directory = config['node.state_dir'] || (asService ? stateDirectory() : '');
		const stored = directory ? await this.#openStore(directory) : undefined;
		await this.#name.take(directory);
		for (const [id, values] of stored?.controls ?? []) devices.wanted.byDevice.set(id, values);
		for (const [streamId, hosts] of stored?.expected ?? []) access.expected.set(streamId, hosts);
		const startup = config['startup.command'].join('\n');
		return stored && {...stored, tasks: stored.tasks.filter(({notes}) => (notes.startup ?? startup) === startup)};
	}

	/** Nothing is saved before this, so a start that fails halfway cannot lose what was stored. */
	async ready(asService: boolean): Promise<void> {
		this.#isReady = true;
		if (asService) {
			await this.#listen().catch((error: unknown) => {
				this.node.events.warn(
					`no console can attach: cannot make ${servicePath()}: ${reasonOf(error)}. Set VCONSOLE_SOCKET to a writable place.`,
				);
			});
			this.isActive = true;
		}

		if (this.#store) await this.#name.store(this.#store.directory);
		await this.save();
	}

	/** Turns a running embedded node into the service. What it is doing now replaces what an earlier service stored. */
	async takeOver(): Promise<void> {
		if (this.isActive) return;
		await checkNoService();
		if (!this.#store) {
			const earlier = await this.#openStore(stateDirectory());
			if (earlier?.tasks.length || earlier?.controls.size) this.#setAside(earlier);
			await this.#name.store(stateDirectory());
		}

		await this.#listen();
		this.isActive = true;
		await this.save();
		this.node.events.emit('detached');
	}

	async save(): Promise<void> {
		if (this.#isReady) await this.#store?.save();
	}

	async close(): Promise<void> {
		await this.#store?.close();
		this.#server?.close();
		this.#name.release();
	}

	#setAside({tasks}: WantedState): void {
		const file = path.join(stateDirectory(), 'state.json');
		const aside = `${file}.replaced-${Date.now()}`;
		fs.copyFileSync(file, aside);
		this.node.events.publish(
			'warning',
			`the saved ${tasks.length > 0 ? 'routes' : 'control values'} of an earlier service were set aside as ${aside}. To go back to them: \`vconsole stop\`, rename that file to state.json, and \`vconsole --service\`.`,
			{setAside: aside},
		);
	}

	async #openStore(directory: string): Promise<WantedState | undefined> {
		const {node} = this;
		const {StateStore} = await import('./state-store.js');
		const current = (): WantedState => ({
			port: node.port(),
			tasks: node.tasks.list(),
			controls: node.devices.wanted.byDevice,
			expected: node.access.expected,
		});
		let store: StateStore;
		try {
			store = new StateStore(directory, current, text => node.events.warn(text));
		} catch (error) {
			throw new InUse(reasonOf(error), {cause: error});
		}

		const stored = store.load(node.tasks.kinds);
		this.#store = store;
		return stored;
	}

	async #listen(): Promise<void> {
		this.#server = await listenPrivately(servicePath(), this.serveOwner);
	}
}

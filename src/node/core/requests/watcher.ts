import {encodeMessage, type PayloadOf} from '../../../protocol/messages.js';
import type {NodeEvent} from '../../../protocol/state.js';
import {refused} from '../../../protocol/status.js';
import type {NodeContext} from '../module.js';
import type {Device} from '../provider.js';
import type {ServerSession} from './server-session.js';

const ratesEveryMs = 1000;
/** Changes that come in a burst go out as one message. */
const gatherMs = 40;
/** A level meter must move to be believed. */
const levelsEveryMs = 200;
const maxWatchedDevices = 8;

/** Pushes a node's changes to a connection that has asked to watch. */
export class Watcher {
	#stops: Array<() => void> = [];
	readonly #changes = new Map<string, PayloadOf<'change'>>();
	readonly #controlWatches = new Map<Device, (() => void) | undefined>();
	#includesState = false;
	#lastState: Buffer | undefined;
	#timer: NodeJS.Timeout | undefined;
	#levelTimer: NodeJS.Timeout | undefined;

	constructor(
		private readonly session: ServerSession,
		private readonly node: Pick<NodeContext, 'events' | 'state'>,
	) {}

	start(includeState: boolean): void {
		const {node} = this;
		if (!this.session.hasSaidHello) throw refused('send hello first');
		this.#includesState = includeState;
		this.#flushSoon();
		if (this.#stops.length > 0) return;

		const note = (topic: PayloadOf<'change'>['topic'], deviceId = ''): void => {
			this.#changes.set(topic + deviceId, {topic, deviceId});
			this.#flushSoon();
		};

		const listeners = {
			event: (event: NodeEvent) => this.session.connection.send(encodeMessage('event', event)),
			state: () => this.#includesState && this.#flushSoon(),
			devices: () => note('devices'),
			peers: () => note('peers'),
			controls: (deviceId: string) => note('controls', deviceId),
		};
		for (const [signal, listener] of Object.entries(listeners) as Array<['state', () => void]>) {
			node.events.on(signal, listener);
			this.#stops.push(() => node.events.off(signal, listener));
		}

		const rates = setInterval(listeners.state, ratesEveryMs);
		this.#stops.push(() => clearInterval(rates));
		if (this.session.caller.rights === 'owner') node.events.startupWarnings.forEach(listeners.event);
	}

	/** A watcher hears of other programs' changes to the devices whose controls it listed last. */
	followControls(device: Device): void {
		if (this.#stops.length === 0) return;
		const stop = this.#controlWatches.get(device) ?? device.watchControls?.();
		this.#controlWatches.delete(device);
		this.#controlWatches.set(device, stop);
		for (const [oldest, stopOldest] of [...this.#controlWatches].slice(0, -maxWatchedDevices)) {
			stopOldest?.();
			this.#controlWatches.delete(oldest);
		}
	}

	close(): void {
		clearTimeout(this.#timer);
		clearTimeout(this.#levelTimer);
		for (const stop of [...this.#stops, ...this.#controlWatches.values()]) stop?.();
		this.#stops = [];
		this.#controlWatches.clear();
	}

	#flushSoon(): void {
		this.#timer ??= setTimeout(() => this.#flush(), gatherMs);
	}

	#flush(): void {
		const {connection} = this.session;
		this.#timer = undefined;
		// A slow reader gets the latest state later, instead of every state in turn.
		if (connection.isBackedUp) return this.#flushSoon();
		for (const change of this.#changes.values()) connection.send(encodeMessage('change', change));
		this.#changes.clear();
		if (!this.#includesState) return;
		const now = this.node.state();
		const state = encodeMessage('state', now);
		clearTimeout(this.#levelTimer);
		if (now.flows.some(({sound}) => sound?.level))
			this.#levelTimer = setTimeout(() => this.#flushSoon(), levelsEveryMs);
		if (!this.#lastState?.equals(state)) connection.send(state);
		this.#lastState = state;
	}
}

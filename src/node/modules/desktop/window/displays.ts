import type {Device, DeviceEvents, DeviceProvider} from '../../../core/provider.js';

/** A node's displays, as devices, in the order in which they were asked for. */
export class Displays implements DeviceProvider {
	readonly #devices = new Set<Device>();
	readonly #closing = new Set<Promise<void>>();
	#events: DeviceEvents | undefined;

	async start(events: DeviceEvents): Promise<void> {
		this.#events = events;
	}

	list(): Device[] {
		return [...this.#devices];
	}

	async stop(): Promise<void> {
		await this.windowsClosed();
	}

	add(device: Device): void {
		this.#devices.add(device);
		this.#events?.devicesChanged();
	}

	/** @param closed Resolves when its window has gone. */
	remove(device: Device, closed: Promise<void>): void {
		this.#devices.delete(device);
		this.#closing.add(closed);
		void closed.then(() => this.#closing.delete(closed));
		this.#events?.devicesChanged();
	}

	/** Resolves when the windows of the displays that were removed have gone. */
	async windowsClosed(): Promise<void> {
		await Promise.all(this.#closing);
	}
}

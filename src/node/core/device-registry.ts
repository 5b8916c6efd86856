import {reasonOf} from '../../base/errors.js';
import type {ResolvedSource} from '../../media/source.js';
import type {Rights} from '../../net/access.js';
import type {ControlOutcome, ControlValue, ControlWrite} from '../../protocol/controls.js';
import {ambiguousDevice, isVideoSource, matchDevices, type DeviceTree} from '../../protocol/devices.js';
import {invalid, notFound, Status} from '../../protocol/status.js';
import type {NodeEvents} from './events.js';
import type {Device, Provider, SourceQuery} from './provider.js';

/** The control values that were set through this node, by device id. */
class WantedControls {
	readonly byDevice = new Map<string, Map<number, ControlValue>>();

	constructor(private readonly save: () => Promise<void>) {}

	/** The values kept under the first of these ids that has any. */
	of(deviceIds: string[]): ControlWrite[] {
		const values = deviceIds.map(id => this.byDevice.get(id)).find(Boolean) ?? [];
		return [...values].map(([id, value]) => ({id, value}));
	}

	/** Buttons have no value, so they are never pressed again. */
	async remember(deviceId: string, writes: ControlWrite[]): Promise<void> {
		const values = this.byDevice.get(deviceId) ?? new Map<number, ControlValue>();
		for (const {id, value} of writes) if (value !== undefined) values.set(id, value);
		if (values.size === 0) return;
		this.byDevice.set(deviceId, values);
		await this.save();
	}

	/** When another program changes a wanted control, its value is the one to bring back. */
	follow(deviceId: string, changes: ControlWrite[]): void {
		const values = this.byDevice.get(deviceId);
		const differing = changes.filter(({id, value}) => values?.has(id) && values.get(id) !== value);
		if (differing.length > 0) void this.remember(deviceId, differing);
	}
}

/** All of a node's devices, in the order of the flat index. A device that comes back gets its controls back. */
export class DeviceRegistry {
	readonly wanted: WantedControls;
	readonly providers: Provider[] = [];
	#devices: Device[] = [];
	#hasStarted = false;

	constructor(
		private readonly events: NodeEvents,
		save: () => Promise<void>,
	) {
		this.wanted = new WantedControls(save);
	}

	async start(): Promise<void> {
		const events = {
			devicesChanged: () => void this.#refresh(),
			controlsChanged: (deviceId: string, values: ControlWrite[]) => {
				this.wanted.follow(deviceId, values);
				this.events.emit('controls', deviceId);
			},
		};
		await Promise.all(this.providers.map(async provider => provider.start?.(events)));
		void this.#refresh();
		this.#hasStarted = true;
	}

	async stop(): Promise<void> {
		await Promise.all(this.providers.map(async provider => provider.stop?.()));
	}

	list(): readonly Device[] {
		return this.#devices;
	}

	/** The source that a SOURCE or a DEVICE names, or the reason why it is not there yet. */
	async resolve(query: SourceQuery): Promise<ResolvedSource | string> {
		const {name, rights} = query;
		const found = await this.#askProviders(query);
		if (found !== undefined) return found;

		const sources = this.tree(rights).devices.filter(isVideoSource);
		const matches = /^\d+$/.test(name)
			? sources.filter(({index}) => index === Number(name))
			: matchDevices(sources, name);
		if (matches.length > 1) throw invalid(ambiguousDevice(name, matches));
		const named = matches[0] && (await this.#askProviders({...query, name: matches[0].id}));
		if (named !== undefined) return named;
		throw invalid(
			`"${name}" is not a source. Use /dev/videoN, test:bars, file:PATH, screen:MONITOR or a name from the config. A camera's name and @NODE/SOURCE work too.`,
		);
	}

	/** Call this before `tree` or `at`, where a caller counts on the indexes. */
	async prepareFor(rights: Rights): Promise<void> {
		await Promise.all(this.providers.map(async provider => provider.prepareFor?.(rights)));
	}

	/** The devices that a caller may know of, numbered as if there were no others. */
	tree(rights: Rights = 'peer'): DeviceTree {
		let next = 0;
		const devices = this.#listFor(rights).map(({info}) => ({
			...info,
			index: info.kind === 'subdevice' ? undefined : next++,
		}));
		return {media: this.providers.flatMap(provider => provider.media?.() ?? []), devices};
	}

	find(id: string): Device | undefined {
		return this.#devices.find(({info}) => info.id === id) ?? this.#devices.find(({aliases}) => aliases?.includes(id));
	}

	/** Throws NOT_FOUND. */
	get(id: string, rights: Rights = 'peer'): Device {
		const device = this.find(id);
		if (!device || !this.#listFor(rights).includes(device))
			throw notFound('that device is not there any more. Is it plugged in?');
		return device;
	}

	/** Throws NOT_FOUND. */
	at(index: number, rights: Rights = 'peer'): Device {
		const indexed = this.#listFor(rights).filter(({info}) => info.kind !== 'subdevice');
		const device = indexed[index];
		if (!device) throw notFound(`there is no device ${index}. This node has 0 to ${indexed.length - 1}.`);
		return device;
	}

	/** Writes controls, and keeps the values that were taken as wanted. */
	async setControls(device: Device, writes: ControlWrite[]): Promise<ControlOutcome[]> {
		const outcomes = await device.setControls(writes);
		const taken = outcomes.filter(({status}) => status === Status.ok);
		// A display's controls are part of its task.
		if (device.info.kind !== 'display') await this.wanted.remember(device.info.id, taken);
		this.events.emit('controls', device.info.id);
		return outcomes;
	}

	async #askProviders(query: SourceQuery): Promise<ResolvedSource | string | undefined> {
		for (const provider of this.providers) {
			const found = await provider.resolve?.(query);
			if (found !== undefined) return found;
		}

		return undefined;
	}

	#listFor(rights: Rights): Device[] {
		const hidden = this.providers.flatMap(
			provider => (provider.isOfferedTo?.(rights) === false && provider.list?.()) || [],
		);
		return this.#devices.filter(device => !hidden.includes(device));
	}

	async #refresh(): Promise<void> {
		const before = this.#devices;
		this.#devices = this.providers.flatMap(provider => provider.list?.() ?? []);
		const arrived = this.#devices.filter(device => !before.includes(device));
		for (const device of before.filter(each => !this.#devices.includes(each))) this.#announce(device, 'unplugged');
		for (const device of arrived) this.#announce(device, 'plugged');
		this.events.emit('devices');
		await Promise.all(arrived.map(async device => this.#restore(device)));
	}

	async #restore(device: Device): Promise<void> {
		const {id, path} = device.info;
		const writes = this.wanted.of([id, ...(device.aliases ?? [])]);
		if (writes.length === 0) return;
		try {
			// A manual value that its automatic switch holds is refused, which is no news.
			await device.setControls(writes);
			this.events.emit('controls', id);
		} catch (error) {
			this.events.warn(`cannot restore the controls of ${path}: ${reasonOf(error)}`);
		}
	}

	#announce({info: {kind, id, path, name}}: Device, verb: 'plugged' | 'unplugged'): void {
		if (kind !== 'camera' || !this.#hasStarted) return;
		this.events.publish(`camera-${verb}`, `${path} (${name}) was ${verb}${verb === 'plugged' ? ' in' : ''}`, {
			device: path,
			name,
			id,
		});
	}
}

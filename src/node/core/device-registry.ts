import {reasonOf} from '../../base/errors.js';
import type {Edit} from '../../media/edit.js';
import type {ResolvedSource} from '../../media/source.js';
import type {Rights} from '../../net/access.js';
import {ControlFlag, type Control, type ControlOutcome, type ControlWrite} from '../../protocol/controls.js';
import {ambiguousDevice, hasPicture, isVideoSource, matchDevices, type DeviceTree} from '../../protocol/devices.js';
import {
	cannotStop,
	canStop,
	displaces,
	isInRange,
	isMotorCommand,
	isPosition,
	isSpeed,
	isVendorId,
	motorOf,
} from '../../protocol/motors.js';
import {invalid, notFound, refused, RequestError, Status} from '../../protocol/status.js';
import {AdHocDevices} from './ad-hoc-devices.js';
import type {NodeEvents} from './events.js';
import {PictureControls} from './picture-controls.js';
import {noControls, type Device, type Provider, type SoundQuery, type SourceQuery} from './provider.js';
import {RunningSpeeds} from './running-speeds.js';
import {WantedControls} from './wanted-controls.js';

/** A write, and its control's name if that may tell of a motor. */
type NamedWrite = ControlWrite & {name?: string};

const idsOf = ({info, aliases = []}: Device): string[] => [info.id, ...aliases];

const hasIndex = ({kind}: Device['info']): boolean => !['subdevice', 'adhoc', 'microphone'].includes(kind);

const mayBeMotor = ({id}: {id: number}): boolean => isVendorId(id) || motorOf({id}) !== undefined;

/** All of a node's devices, in the order of the flat index. A device that comes back gets its controls back. */
export class DeviceRegistry {
	readonly wanted: WantedControls;
	readonly adHoc = new AdHocDevices();
	readonly providers: Provider[] = [];
	readonly speeds: RunningSpeeds;
	readonly #motorListings = new WeakMap<Device, Promise<Control[]>>();
	readonly #restorations = new WeakMap<Device, Promise<void>>();
	readonly #pictures = new WeakMap<Device, PictureControls>();
	#devices: Device[] = [];
	#hasStarted = false;

	constructor(
		private readonly events: NodeEvents,
		save: () => Promise<void>,
	) {
		this.wanted = new WantedControls(save);
		this.speeds = new RunningSpeeds(id => this.find(id), events);
	}

	async start(): Promise<void> {
		const events = {
			devicesChanged: () => this.#refresh(),
			controlsChanged: (deviceId: string, values: ControlWrite[]) => {
				const pictures = this.#pictures.get(this.find(deviceId)!);
				this.wanted.follow(
					deviceId,
					values.map(value => pictures?.translate(value) ?? value),
				);
				this.events.emit('controls', deviceId);
			},
		};
		await Promise.all(this.providers.map(async provider => provider.start?.(events)));
		this.#refresh();
		this.#hasStarted = true;
	}

	async stop(): Promise<void> {
		await this.speeds.close();
		await Promise.all(this.#devices.map(async device => this.#pictures.get(device)?.release()));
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

	/** The source of the sound that is asked for, which may be the video's own, or why there is none. Throws if refused. */
	resolveSound(query: SoundQuery): ResolvedSource | string {
		const {audio, video} = query;
		if (video?.sound === 'any' || (video?.sound && audio === 'auto')) return video;
		return this.providers.find(each => each.resolveSound)?.resolveSound!(query) ?? 'this node has no sound module';
	}

	/** Like `resolve`, for the check of a START, which also throws for sound that can never be had. */
	async check(query: SourceQuery): Promise<ResolvedSource | string> {
		const {audio, rights} = query;
		const found = await this.resolve(query);
		if (audio) this.resolveSound({audio, rights, video: typeof found === 'string' ? undefined : found});
		return found;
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
			index: hasIndex(info) ? next++ : undefined,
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
		const indexed = this.#listFor(rights).filter(({info}) => hasIndex(info));
		const device = indexed[index];
		if (!device) throw notFound(`there is no device ${index}. This node has 0 to ${indexed.length - 1}.`);
		return device;
	}

	async listControls(device: Device): Promise<Control[]> {
		return this.#controlsOf(device).listControls();
	}

	/** What a device's picture controls leave for the node to do. They hold also while the device is not in the tree. */
	editOf(deviceId: string, nodeName: string): Edit | undefined {
		const device = this.find(deviceId);
		const pictures =
			(device && this.#pictures.get(device)) ?? new PictureControls(noControls, this.wanted.of([deviceId]));
		return pictures.edit(`${nodeName}  ${device?.info.name ?? deviceId}`);
	}

	/**
	 * Writes controls, and keeps the settings that were taken as wanted. A speed runs until it is set to 0, or else until
	 * the node stops, unless it `outlivesNode`.
	 */
	async setControls(device: Device, writes: ControlWrite[], {outlivesNode = false} = {}): Promise<ControlOutcome[]> {
		// Else the older values that a camera is getting back could land after these.
		await this.#restorations.get(device);
		const motors = writes.some(({id}) => isVendorId(id)) ? await this.#motorsOf(device).catch(() => []) : [];
		const noteSpeed = this.speeds.expectWrites(device, outlivesNode);
		return this.#write(device, writes, motors, noteSpeed);
	}

	/** Runs a speed control for a time, or until `speeds` releases its holder. Throws if it cannot. */
	async holdSpeed(device: Device, hold: {id: number; value: bigint; forMs: number; holder: object}): Promise<void> {
		const {id, value} = hold;
		await this.#restorations.get(device);
		const motors = await this.#motorsOf(device);
		const control = motors.find(each => each.id === id);
		if (!control || !isSpeed(control))
			throw invalid(`${device.info.name} has no speed control 0x${id.toString(16).padStart(8, '0')}`);
		if (!canStop(control)) throw refused(cannotStop(control));
		if (!isInRange(control, value))
			throw invalid(`${control.name} takes ${control.min} to ${control.max}, not ${hold.value}`);
		const write = async (): Promise<ControlOutcome> => (await this.#write(device, [{id, value}], motors))[0]!;
		const outcome = await this.speeds.hold(device, hold, write);
		if (outcome && outcome.status !== Status.ok) throw new RequestError(outcome.status, outcome.problem);
	}

	async #write(
		device: Device,
		writes: ControlWrite[],
		motors: Control[],
		noteSpeed?: (write: ControlWrite) => void,
	): Promise<ControlOutcome[]> {
		const outcomes = await this.#controlsOf(device).setControls(writes);
		const named = (write: ControlWrite): NamedWrite => ({...write, name: motors.find(({id}) => id === write.id)?.name});
		const taken = outcomes.filter(({status}) => status === Status.ok).map(named);
		for (const write of taken.filter(isSpeed)) noteSpeed?.(write);
		// A display's controls are part of its task.
		if (device.info.kind !== 'display') {
			const isLeft = (position: ControlWrite): boolean =>
				taken.some(each => displaces(each, each.value, named(position)));
			await Promise.all([
				this.wanted.remember(
					device.info.id,
					taken.filter(each => !isMotorCommand(each)),
				),
				this.wanted.forget(idsOf(device), isLeft),
			]);
		}

		this.events.emit('controls', device.info.id);
		return outcomes;
	}

	#controlsOf(device: Device): Pick<Device, 'listControls' | 'setControls'> {
		return this.#pictures.get(device) ?? device;
	}

	/** A device's motor controls, for their names and ranges. A listing with a fault in it is not kept. */
	async #motorsOf(device: Device): Promise<Control[]> {
		const listing = this.#motorListings.get(device) ?? device.listControls();
		this.#motorListings.set(device, listing);
		const isUndescribed = ({id, problem, flags}: Control): boolean =>
			Boolean(problem && flags & ControlFlag.readOnly) && (id === 0 || mayBeMotor({id}));
		try {
			const controls = await listing;
			if (controls.some(isUndescribed)) this.#motorListings.delete(device);
			return controls.filter(each => motorOf(each) && !isUndescribed(each));
		} catch (error) {
			this.#motorListings.delete(device);
			throw error;
		}
	}

	async #askProviders(query: SourceQuery): Promise<ResolvedSource | string | undefined> {
		for (const provider of this.providers) {
			const found = await provider.resolve?.(query);
			if (found !== undefined) return found;
		}

		return undefined;
	}

	#listFor(rights: Rights): Device[] {
		return this.#devices.filter(device => device.isOfferedTo?.(rights) ?? true);
	}

	#refresh(): void {
		const before = this.#devices;
		this.#devices = this.providers.flatMap(provider => provider.list?.() ?? []);
		const arrived = this.#devices.filter(device => !before.includes(device));
		for (const device of before.filter(each => !this.#devices.includes(each))) this.#announce(device, 'unplugged');
		for (const device of arrived) if (!device.wasThereAtStart) this.#announce(device, 'plugged');
		for (const device of arrived.filter(({info}) => hasPicture(info))) {
			const remember = async (write: ControlWrite): Promise<void> => this.wanted.remember(device.info.id, [write]);
			this.#pictures.set(device, new PictureControls(device, this.wanted.of(idsOf(device)), remember));
		}

		for (const device of arrived) this.#restorations.set(device, this.#restore(device));
		this.events.emit('devices');
	}

	async #restore(device: Device): Promise<void> {
		try {
			await this.speeds.stopReturned(device);
			const writes = await this.#safeToRestore(device);
			if (writes.length === 0) return;
			// A manual value that its automatic switch holds is refused, which is no news.
			await this.#controlsOf(device).setControls(writes);
			this.events.emit('controls', device.info.id);
		} catch (error) {
			this.events.warn(`cannot restore the controls of ${device.info.path}: ${reasonOf(error)}`);
		}
	}

	/** The wanted values, less the speeds, relative moves and junk readings that vconsole 0.1 stored among them. */
	async #safeToRestore(device: Device): Promise<ControlWrite[]> {
		const motors = this.wanted.of(idsOf(device)).some(mayBeMotor) ? await this.#motorsOf(device) : [];
		const controlOf = (id: number): Control | undefined => motors.find(each => each.id === id);
		await this.wanted.forget(idsOf(device), ({id, value}) => {
			const control = controlOf(id);
			return isMotorCommand(control ?? {id}) || (control !== undefined && !isInRange(control, value));
		});
		return this.wanted.of(idsOf(device)).filter(({id}) => !isPosition({id}) || controlOf(id));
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

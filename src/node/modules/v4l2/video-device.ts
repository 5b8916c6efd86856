import {Mutex} from '../../../base/mutex.js';
import type {Source} from '../../../media/source.js';
import {Errno} from '../../../native/libc.js';
import {V4L2} from '../../../native/v4l2/constants.js';
import {DeviceFile, withFile} from '../../../native/v4l2/device-file.js';
import {SystemCallError} from '../../../native/v4l2/system-call-error.js';
import type {Control, ControlOutcome, ControlWrite} from '../../../protocol/controls.js';
import type {CaptureMode} from '../../../protocol/devices.js';
import type {RequestError} from '../../../protocol/status.js';
import type {Device, DeviceEvents} from '../../core/provider.js';
import {watchButton} from './button.js';
import {CameraSource, type Camera, type CameraOptions} from './capture/camera-source.js';
import {listModes} from './capture/modes.js';
import type {Pipeline} from './capture/pipeline.js';
import {DeviceControls} from './controls/device-controls.js';
import {watchControlEvents} from './controls/events.js';
import {inspectNode, type DeviceNode} from './device-nodes.js';
import type {EventWatch} from './event-watch.js';
import {explainFailure, isGone} from './failures.js';
import type {MediaDevice} from './media-device.js';
import {OtherUsers} from './other-users.js';
import {libcameraDriver, loopbackDriver} from './probe.js';
import {isSignalControl, SignalControls} from './signal/controls.js';
import type {Chosen} from './signal/receiver.js';
import type {SysfsFacts} from './sysfs.js';

/** What every device needs from its provider. */
export type DeviceContext = CameraOptions &
	DeviceEvents & {suspectUnplugged: () => void; mediaAt: (path: string) => MediaDevice | undefined};

/** A video node or sub-device, from when it is plugged in until it is unplugged. It is open only while in use. */
export class VideoDevice implements Device, Camera {
	aliases: readonly string[] = [];
	readonly createSource?: () => Source;
	readonly sources = new Set<CameraSource>();
	readonly #mutex = new Mutex();
	readonly #controls = new DeviceControls(this);
	readonly #signalControls = new SignalControls(this);
	readonly #otherUsers: OtherUsers | undefined;
	readonly #watchers = new Set<object>();
	#events: EventWatch | undefined;
	#isRetired = false;

	constructor(
		readonly node: DeviceNode,
		readonly facts: SysfsFacts | undefined,
		public info: Device['info'],
		private readonly context: DeviceContext,
	) {
		if (info.kind !== 'camera') return;
		this.createSource = () => new CameraSource(this, context);
		// libcamera's layer knows only this process's buffers, and a loopback device has buffers whenever it is fed.
		if (info.problem || [libcameraDriver, loopbackDriver].includes(info.driver)) return;
		this.#otherUsers = new OtherUsers(this, () => {
			this.info = {...this.info, usedBy: this.#otherUsers!.capturer || undefined};
			context.devicesChanged();
		});
	}

	get sysfsParent(): string | undefined {
		return this.facts?.parent;
	}

	/** Whether its path still leads to it. */
	async isPresent(): Promise<boolean> {
		return (await inspectNode(this.node.path))?.fingerprint === this.node.fingerprint;
	}

	/** Opens this device, and never another that has taken its path. */
	async open(): Promise<DeviceFile> {
		const file = (await this.isPresent()) ? await DeviceFile.open(this.node.path) : undefined;
		if (file && (await this.isPresent())) return file;
		await file?.close();
		throw new SystemCallError('open', Errno.ENODEV);
	}

	async pipeline(): Promise<Pipeline | undefined> {
		const {caps, entity} = this.info;
		const media = caps & V4L2.CAP_IO_MC && entity ? this.context.mediaAt(entity.mediaPath) : undefined;
		return media?.pipelineOf(this.node);
	}

	async openReceiver(): Promise<DeviceFile> {
		const pipeline = await this.pipeline();
		return pipeline ? DeviceFile.open(pipeline.source.path) : this.open();
	}

	chosenFor(input: number): Chosen {
		return this.#signalControls.chosenFor(input);
	}

	async exclusive<T>(work: () => Promise<T>): Promise<T> {
		return this.#mutex.run(work);
	}

	async interrupt(reason: string, change: () => Promise<void>): Promise<void> {
		await this.exclusive(async () => {
			for (const source of this.sources) await source.interrupt(reason);
			await change();
		});
	}

	captureStarted(): void {
		this.#otherUsers?.takenOver();
	}

	async explain(error: unknown): Promise<RequestError> {
		if (isGone(error)) {
			// The kernel frees a device, and its number, only when its last descriptor is closed.
			void this.#events?.end();
			this.context.suspectUnplugged();
		}

		return explainFailure(error, this.info);
	}

	async listControls(): Promise<Control[]> {
		const own = await this.#controls.list();
		// The driver's own controls are of use even where its receiver cannot be reached.
		return this.createSource ? [...own, ...(await this.#signalControls.list().catch(() => []))] : own;
	}

	async setControls(writes: ControlWrite[]): Promise<ControlOutcome[]> {
		const [ofSignal, own] = [writes.filter(isSignalControl), writes.filter(write => !isSignalControl(write))];
		if (ofSignal.length === 0) return this.#controls.set(writes);
		// The input goes first, since each input can have ranges of its own.
		const outcomes = [...(await this.#signalControls.set(ofSignal)), ...(await this.#controls.set(own))];
		return writes.map(write => outcomes[[...ofSignal, ...own].indexOf(write)]!);
	}

	async restoreControls(): Promise<void> {
		await this.#controls.restore();
	}

	controlsChanged(values: ControlWrite[]): void {
		this.context.controlsChanged(this.info.id, values);
	}

	async listModes(): Promise<CaptureMode[]> {
		return this.info.kind === 'camera' ? this.use(async file => listModes(file, this.info.caps)) : [];
	}

	watchControls(): () => void {
		const watcher = {};
		this.#watchers.add(watcher);
		this.#resumeWatching();
		return () => {
			if (this.#watchers.delete(watcher) && this.#watchers.size === 0) void this.#events?.end();
		};
	}

	watchButton(onPress: () => void): (() => void) | undefined {
		return watchButton(this, onPress);
	}

	/** Runs after each scan. */
	async tend(): Promise<void> {
		this.#resumeWatching();
		if (!this.#isRetired) await this.#otherUsers?.look();
	}

	/** Subscribes to control events if somebody wants them and no subscription runs. */
	#resumeWatching(): void {
		if (this.#watchers.size === 0 || this.#isRetired || this.info.problem || this.#events?.isEnded === false) return;
		this.#events = watchControlEvents(async () => this.open(), {
			changed: values => this.#controls.heard(values),
			failed: () => void this.isPresent().then(isPresent => isPresent || this.context.suspectUnplugged()),
		});
	}

	/** Lets go of a device that has left the tree. */
	async retire(): Promise<void> {
		this.#isRetired = true;
		this.#otherUsers?.stop();
		await this.#events?.end();
	}

	async use<T>(work: (file: DeviceFile) => Promise<T>): Promise<T> {
		return withFile(this.open(), work).catch(async (error: unknown) => {
			throw await this.explain(error);
		});
	}
}

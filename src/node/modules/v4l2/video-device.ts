import {reasonOf} from '../../../base/errors.js';
import {Mutex} from '../../../base/mutex.js';
import type {Source} from '../../../media/source.js';
import {Errno} from '../../../native/libc.js';
import {DeviceFile, withFile} from '../../../native/v4l2/device-file.js';
import {SystemCallError} from '../../../native/v4l2/system-call-error.js';
import type {Control, ControlOutcome, ControlValue, ControlWrite} from '../../../protocol/controls.js';
import type {CaptureMode} from '../../../protocol/devices.js';
import {Status, type RequestError} from '../../../protocol/status.js';
import type {Device, DeviceEvents} from '../../core/provider.js';
import {watchButton} from './button.js';
import {CameraSource, type Camera, type CameraOptions} from './capture/camera-source.js';
import {listModes} from './capture/modes.js';
import {settingsToRestore} from './controls/automatics.js';
import {ControlEvents} from './controls/events.js';
import {listControls} from './controls/listing.js';
import {writeControls} from './controls/writing.js';
import {inspectNode, type DeviceNode} from './device-nodes.js';
import {explainFailure, isGone} from './failures.js';

/** What every device needs from its provider. */
export type DeviceContext = CameraOptions & Pick<DeviceEvents, 'controlsChanged'> & {suspectUnplugged: () => void};

/** A video node or sub-device, from when it is plugged in until it is unplugged. It is open only while in use. */
export class VideoDevice implements Device, Camera {
	aliases: readonly string[] = [];
	readonly createSource?: () => Source;
	readonly #mutex = new Mutex();
	readonly #written = new Map<number, ControlValue>();
	readonly #watchers = new Set<object>();
	#waitingListing: Promise<Control[]> | undefined;
	#events: ControlEvents | undefined;
	#isRetired = false;

	constructor(
		readonly node: DeviceNode,
		public info: Device['info'],
		private readonly context: DeviceContext,
	) {
		if (info.kind === 'camera') this.createSource = () => new CameraSource(this, context);
	}

	/** Whether its path still leads to it. */
	isPresent(): boolean {
		return inspectNode(this.node.path)?.fingerprint === this.node.fingerprint;
	}

	/** Opens this device, and never another that has taken its path. */
	async open(): Promise<DeviceFile> {
		const file = this.isPresent() ? await DeviceFile.open(this.node.path) : undefined;
		if (file && this.isPresent()) return file;
		await file?.close();
		throw new SystemCallError('open', Errno.ENODEV);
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
		// Those who ask while a slow camera is busy share one answer, so that their requests do not pile up.
		this.#waitingListing ??= this.#mutex.run(async () => {
			this.#waitingListing = undefined;
			return this.#use(listControls);
		});
		return this.#waitingListing;
	}

	async setControls(writes: ControlWrite[]): Promise<ControlOutcome[]> {
		this.#waitingListing = undefined;
		return this.#mutex.run(async () => {
			const outcomes = await this.#use(async file => writeControls(file, writes)).catch((error: unknown) =>
				writes.map(({id}): ControlOutcome => ({id, status: Status.error, problem: reasonOf(error)})),
			);
			const taken = outcomes.filter(({status}) => status === Status.ok);
			const values = taken.flatMap(({id, value}) => (value === undefined ? [] : [{id, value}]));
			for (const {id, value} of values) this.#written.set(id, value);
			if (taken.length > 0) this.context.controlsChanged(this.info.id, values);
			return outcomes;
		});
	}

	async restoreControls(): Promise<void> {
		// Only USB cameras keep settings in a firmware of their own, behind a driver that remembers them.
		if (this.#written.size === 0 && this.info.driver !== 'uvcvideo') return;
		const restore = async (file: DeviceFile): Promise<unknown> =>
			writeControls(file, settingsToRestore(await listControls(file), this.#written));
		// It fails only when the camera is gone, which the capture reports.
		await this.#mutex.run(async () => this.#use(restore)).catch(() => undefined);
	}

	async listModes(): Promise<CaptureMode[]> {
		return this.info.kind === 'camera' ? this.#use(async file => listModes(file, this.info.caps)) : [];
	}

	watchControls(): () => void {
		const watcher = {};
		this.#watchers.add(watcher);
		this.resumeWatching();
		return () => {
			if (this.#watchers.delete(watcher) && this.#watchers.size === 0) void this.#events?.end();
		};
	}

	watchButton(onPress: () => void): (() => void) | undefined {
		return watchButton(this, onPress);
	}

	/** Subscribes to control events if somebody wants them and no subscription runs. */
	resumeWatching(): void {
		if (this.#watchers.size === 0 || this.#isRetired || this.info.problem || this.#events?.isEnded === false) return;
		this.#events = new ControlEvents(async () => this.open(), {
			changed: values => {
				for (const {id, value} of values) if (this.#written.has(id)) this.#written.set(id, value!);
				this.context.controlsChanged(this.info.id, values);
			},
			failed: () => void (this.isPresent() || this.context.suspectUnplugged()),
		});
	}

	/** Lets go of a device that has left the tree. */
	async retire(): Promise<void> {
		this.#isRetired = true;
		await this.#events?.end();
	}

	async #use<T>(work: (file: DeviceFile) => Promise<T>): Promise<T> {
		return withFile(this.open(), work).catch(async (error: unknown) => {
			throw await this.explain(error);
		});
	}
}

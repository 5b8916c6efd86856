import type {Source} from '../../media/source.js';
import type {Control, ControlOutcome, ControlWrite} from '../../protocol/controls.js';
import type {CaptureMode, DeviceInfo} from '../../protocol/devices.js';

/** A camera, the test signal, a screen or a display: anything in the device tree. */
export type Device = {
	readonly info: Omit<DeviceInfo, 'index'>;
	/** Further ids that name this device, as they may have been stored before a restart. */
	readonly aliases?: readonly string[];
	listControls(): Promise<Control[]>;
	/** Applies every write it can, automatic switches first. Gives one outcome per write, in the order asked. */
	setControls(writes: ControlWrite[]): Promise<ControlOutcome[]>;
	/** Reports changes by other programs through `controlsChanged`, until the function it gives is called. */
	watchControls?(): () => void;
	listModes(): Promise<CaptureMode[]>;
	/** Present on devices that give frames. */
	createSource?(): Source;
};

/** How a provider tells the node what changed. */
export type DeviceEvents = {
	/** Devices came, went or changed their `info`. */
	devicesChanged: () => void;
	/** Values or flags changed, by whatever hand. `values` holds those that are known. */
	controlsChanged: (deviceId: string, values: ControlWrite[]) => void;
};

/** One family of devices. */
export type DeviceProvider = {
	/** Resolves when the devices that are there now have been found. */
	start(events: DeviceEvents): Promise<void>;
	/** The devices, in the order of the flat index. A device that is plugged in again is a new object. */
	list(): Device[];
	stop(): Promise<void>;
};

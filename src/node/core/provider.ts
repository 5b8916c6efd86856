import type {Rendition} from '../../media/rendition.js';
import type {ModeRequest, ResolvedSource, Source} from '../../media/source.js';
import type {Rights} from '../../net/access.js';
import type {Control, ControlOutcome, ControlWrite} from '../../protocol/controls.js';
import type {CaptureMode, DeviceInfo, MediaInfo} from '../../protocol/devices.js';
import {SoftControls} from './soft-controls.js';
import type {Memory} from './task.js';

/** A camera, the test signal, a screen or a display: anything in the device tree. */
export type Device = {
	readonly info: Omit<DeviceInfo, 'index'>;
	/** Further ids that name this device, as they may have been stored before a restart. */
	readonly aliases?: readonly string[];
	/** Its hardware's directory in sysfs, which a camera shares with its own microphone. */
	readonly sysfsParent?: string;
	/** It enters the tree late only because it was slow to answer, so nobody has plugged it in. */
	wasThereAtStart?: boolean;
	/** Whether a caller may know of it. Yes, unless it says otherwise. */
	isOfferedTo?(rights: Rights): boolean;
	listControls(): Promise<Control[]>;
	/** Applies every write it can, automatic switches first. Gives one outcome per write, in the order asked. */
	setControls(writes: ControlWrite[]): Promise<ControlOutcome[]>;
	/** Reports changes by other programs through `controlsChanged`, until the function it gives is called. */
	watchControls?(): () => void;
	listModes(): Promise<CaptureMode[]>;
	/** Present on devices that give frames. */
	createSource?(): Source;
	/** Calls back at each press of its snapshot button, until the function it gives is called. Nothing if it has none. */
	watchButton?(onPress: () => void): (() => void) | undefined;
};

/** How a provider tells the node what changed. */
export type DeviceEvents = {
	/** Devices came, went or changed their `info`. */
	devicesChanged: () => void;
	/** Values or flags changed, by whatever hand. `values` holds those that are known. */
	controlsChanged: (deviceId: string, values: ControlWrite[]) => void;
};

export type SourceQuery = {
	name: string;
	rights: Rights;
	mode?: ModeRequest;
	/** Given by a viewer of H.264, for a source that can do the converting where its frames come from. */
	viewedAs?: Rendition;
	/** What `audio=` asks for. */
	audio?: string;
	/** Given by a task, so that the name goes on meaning the same thing after a restart. */
	memory?: Memory;
};

/** `video` is the source that the sound is to go with. */
export type SoundQuery = {audio: string; rights: Rights; video?: ResolvedSource};

/** One family of devices and sources. */
export type Provider = {
	/** Resolves when the devices that are there now have been found. */
	start?(events: DeviceEvents): Promise<void>;
	/** The devices, in the order of the flat index. A device that is plugged in again is a new object. */
	list?(): Device[];
	media?(): MediaInfo[];
	/** Brings `list` up to date for a caller, where looking is too costly to do unasked. */
	prepareFor?(rights: Rights): Promise<void>;
	/**
	 * The source that a SOURCE names, or nothing if the name is not this provider's. Gives the reason as text if the
	 * source is not there yet, and throws if it never can be or is not allowed.
	 */
	resolve?(query: SourceQuery): Promise<ResolvedSource | string | undefined>;
	/** Like `resolve`, for sound that does not come with the video. The text says why there will be none. */
	resolveSound?: (query: SoundQuery) => ResolvedSource | string;
	stop?(): Promise<void>;
};

/** The part of a device that has no controls. */
export const noControls: Pick<Device, 'listControls' | 'setControls'> = {
	listControls: async () => [],
	setControls: async writes => new SoftControls({}, () => {}).set(writes),
};

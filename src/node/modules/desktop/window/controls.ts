import {Anchor, ScaleMode} from '../../../../protocol/devices.js';
import type {SoftControl} from '../../../core/soft-controls.js';

/** Pan counts the picture's width or height as this many units. */
export const panUnits = 10_000;

const view = {group: 'View'};
const picture = {group: 'Picture'};
const window = {group: 'Window'};
const off = {isSwitch: true, default: 0} as const;
const pan = {...view, min: -panUnits, max: panUnits, default: 0};
const position = {...window, min: -0x8000, max: 0x7fff, default: 0};
const length = {...window, min: 1, max: 8192};

/** A display's controls. The first three are video-node's. */
export const displayControls = {
	scaleMode: {id: 0x00d0_0001, name: 'Scale Mode', ...view, menu: Object.keys(ScaleMode), default: ScaleMode.fit},
	anchor: {id: 0x00d0_0002, name: 'Anchor', ...view, menu: Object.keys(Anchor), default: Anchor.center},
	noSignalFps: {id: 0x00d0_0003, name: 'No-signal FPS', ...view, min: 1, max: 60, default: 15},
	zoom: {id: 0x00d0_0100, name: 'Zoom', ...view, min: 10, max: 3200, default: 100},
	panX: {id: 0x00d0_0101, name: 'Pan X', ...pan},
	panY: {id: 0x00d0_0102, name: 'Pan Y', ...pan},
	rotation: {id: 0x00d0_0103, name: 'Rotation', ...view, menu: ['None', 'Right', 'Half turn', 'Left'], default: 0},
	flipX: {id: 0x00d0_0104, name: 'Horizontal Flip', ...view, ...off},
	flipY: {id: 0x00d0_0105, name: 'Vertical Flip', ...view, ...off},
	overlay: {id: 0x00d0_0106, name: 'Overlay', ...view, isSwitch: true, default: 1},
	brightness: {id: 0x00d0_0110, name: 'Brightness', ...picture, min: -100, max: 100, default: 0},
	contrast: {id: 0x00d0_0111, name: 'Contrast', ...picture, min: 0, max: 400, default: 100},
	gamma: {id: 0x00d0_0112, name: 'Gamma', ...picture, min: 10, max: 400, default: 100},
	x: {id: 0x00d0_0120, name: 'Window X', ...position},
	y: {id: 0x00d0_0121, name: 'Window Y', ...position},
	width: {id: 0x00d0_0122, name: 'Window Width', ...length, default: 1280},
	height: {id: 0x00d0_0123, name: 'Window Height', ...length, default: 720},
	fullscreen: {id: 0x00d0_0124, name: 'Fullscreen', ...window, ...off},
	monitor: {id: 0x00d0_0125, name: 'Monitor', ...window, min: -1, max: 15, default: -1},
	volume: {id: 0x00d0_0130, name: 'Volume', group: 'Sound', min: 0, max: 200, default: 100},
	mute: {id: 0x00d0_0131, name: 'Mute', group: 'Sound', ...off},
} satisfies Record<string, SoftControl>;

export type SettingName = keyof typeof displayControls;

/** The values of a display's controls. */
export type Settings = Record<SettingName, number>;

/** Those of `values` that differ from `known`, or nothing if none does. */
export function changedSettings(values: Partial<Settings>, known: Settings): Partial<Settings> | undefined {
	const entries = Object.entries(values).filter(([name, value]) => known[name as SettingName] !== value);
	return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

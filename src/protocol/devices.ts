import {
	bool,
	entry,
	i16,
	list,
	maybe,
	name8,
	str8,
	text16,
	trailing,
	u16,
	u32,
	u8,
	word,
	type ValueOf,
} from './fields.js';

/** The V4L2 capabilities that `enum-devices` names. */
export const DeviceCap = {
	'video-capture': 0x1,
	'video-output': 0x2,
	'meta-capture': 0x80_0000,
	streaming: 0x400_0000,
} as const;

export const ScaleMode = {stretch: 0, fit: 1, fill: 2, '1:1': 3} as const;
export const Anchor = {center: 0, topleft: 1} as const;

/** A window's place and how the picture sits in it. */
export const displayFields = {streamId: u16, x: i16, y: i16, width: u16, height: u16, scaleMode: u8, anchor: u8};

/**
 * `other` is a video node that is no camera: metadata, an output, a codec. `source` is named in the config. `adhoc` is a
 * file, a recording or a region of a screen, which is listed only while it is in use. A `microphone` is any ALSA
 * capture device.
 */
export type DeviceKind =
	'camera' | 'other' | 'subdevice' | 'test' | 'screen' | 'source' | 'display' | 'adhoc' | 'microphone';

export const deviceInfo = entry({
	/** Stays with the device when its path and index change. */
	id: str8,
	/** Its place in the flat list. Sub-devices, microphones and `adhoc` devices have none. */
	index: maybe(u16),
	kind: word<DeviceKind>(),
	/** A device file, or the SOURCE that names it. */
	path: str8,
	name: name8,
	driver: name8,
	caps: u32,
	/** Why it cannot be used. */
	problem: text16,
	entity: maybe(entry({mediaPath: str8, name: name8, type: u32, flags: u32, padFlags: u8, isCapture: bool})),
	display: maybe(entry(displayFields)),
	/** The other program that captures from a camera, such as `ffmpeg (pid 812)`. */
	usedBy: trailing(name8),
});
export type DeviceInfo = ValueOf<typeof deviceInfo>;

export const mediaInfo = entry({path: str8, driver: name8, model: name8, busInfo: name8});
export type MediaInfo = ValueOf<typeof mediaInfo>;

/** A node's devices. Those of a media device name it in `entity.mediaPath`. */
export type DeviceTree = {media: MediaInfo[]; devices: DeviceInfo[]};

/** Whether a device gives frames, and is there whether or not they are wanted. */
export const isVideoSource = ({kind}: Pick<DeviceInfo, 'kind'>): boolean =>
	['camera', 'test', 'screen', 'source'].includes(kind);

export const hasPicture = (device: Pick<DeviceInfo, 'kind'>): boolean =>
	isVideoSource(device) || device.kind === 'adhoc';

/** V4L2's mark of a node that stores what a media graph gives it, such as a bare sensor's data. */
const needsPipeline = 0x2000_0000;

/** The cameras, those first that need no pipeline set up. The first is the default. */
export function camerasByReadiness(devices: readonly DeviceInfo[]): DeviceInfo[] {
	const cameras = devices.filter(({kind}) => kind === 'camera');
	return cameras.toSorted((a, b) => (a.caps & needsPipeline) - (b.caps & needsPipeline));
}

/** One pixel format at one size. A device with a range of sizes lists common ones, each with the range. */
export const captureMode = entry({
	fourcc: str8,
	description: name8,
	/** The codec that its frames leave the device in, or 0 if vconsole cannot use them. */
	codec: u16,
	width: u16,
	height: u16,
	/** Frames per second as fractions, fastest first. */
	rates: list(u16, entry({fpsN: u16, fpsD: u16})),
	range: maybe(entry({minWidth: u32, minHeight: u32, maxWidth: u32, maxHeight: u32, stepWidth: u32, stepHeight: u32})),
});
export type CaptureMode = ValueOf<typeof captureMode>;

export const padAddress = entry({entity: u32, pad: u16});
export type PadAddress = ValueOf<typeof padAddress>;

/** `code` is the media bus code's name without its prefix, such as `SRGGB10_1X10`, or the number in hex. */
export const padFormat = entry({code: str8, width: u32, height: u32});
export type PadFormat = ValueOf<typeof padFormat>;

export const topology = entry({
	media: mediaInfo,
	entities: list(
		u16,
		entry({
			id: u32,
			name: name8,
			/** Its function in words, such as `sensor`. */
			role: name8,
			path: str8,
			pads: list(u16, entry({index: u16, isSource: bool, format: maybe(padFormat)})),
		}),
	),
	links: list(u16, entry({from: padAddress, to: padAddress, enabled: bool, immutable: bool})),
});
export type Topology = ValueOf<typeof topology>;

/** As a SOURCE, this prefix and a camera's id name that camera wherever it is plugged in. */
export const cameraPrefix = 'camera:';

/** As a SOURCE, `test:` and one of these names a test pattern. */
export const patternNames = ['bars', 'ramp', 'grid', 'ball', 'noise'] as const;
export type PatternName = (typeof patternNames)[number];

/** A webcam's microphone has the camera's name. */
const goesByName = (kind: DeviceKind): boolean => kind !== 'adhoc' && kind !== 'microphone';

/** The devices that an id, a path, a card name or a part of a card name may stand for. */
export function matchDevices(devices: DeviceInfo[], word: string): DeviceInfo[] {
	const wanted = word.toLowerCase();
	const tests: Array<(device: DeviceInfo) => boolean> = [
		({id, path}) => id === word || path === word,
		({kind}) => kind === 'test' && wanted.startsWith('test:'),
		({kind, name}) => goesByName(kind) && name.toLowerCase() === wanted,
		({kind, name}) => goesByName(kind) && wanted !== '' && name.toLowerCase().includes(wanted),
	];
	const matches = tests.map(test => devices.filter(test)).find(found => found.length > 0) ?? [];
	// A USB camera's metadata node has the camera's name.
	return matches.some(isVideoSource) ? matches.filter(isVideoSource) : matches;
}

const label = ({index, path, name}: DeviceInfo): string =>
	`${index === undefined ? '' : `[${index}] `}${path} (${name})`;

/** What to say of a word that matches several devices. */
export const ambiguousDevice = (word: string, matches: DeviceInfo[]): string =>
	`"${word}" could be ${matches.map(label).join(' or ')}. Use the index or the path.`;

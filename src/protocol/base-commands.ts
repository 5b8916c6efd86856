import {command} from './command.js';
import {displayFields} from './devices.js';
import {bool, i32, i64, list, name8, str8, struct, trailing, u16, u32, u8} from './fields.js';

export const TransportMode = {framed: 1, opaque: 2} as const;

export const ingestFields = {
	streamId: u16,
	codec: u16,
	width: u16,
	height: u16,
	fpsN: u16,
	fpsD: u16,
	port: u16,
	transportMode: u16,
	source: str8,
	host: str8,
};

// The layouts from here to the table are inferred from the order of fields in video-node's published API.

const streamOpenFields = {streamId: u16, codec: u16, pixelFormat: u16, origin: u16};

const videoNode = struct({
	path: str8,
	entityName: name8,
	entityType: u32,
	entityFlags: u32,
	caps: u32,
	padFlags: u8,
	isCapture: bool,
});

const deviceListFields = {
	media: list(u16, struct({path: str8, driver: name8, model: name8, busInfo: name8, videoNodes: list(u8, videoNode)})),
	standalone: list(u16, struct({path: str8, name: name8})),
	displays: trailing(list(u16, struct({index: u16, ...displayFields}))),
};

const narrowControl = struct({
	id: u32,
	type: u8,
	flags: u32,
	name: name8,
	min: i32,
	max: i32,
	step: i32,
	default: i32,
	current: i32,
	menu: list(u8, struct({index: u32, name: name8, value: i64})),
});

const monitor = struct({x: i32, y: i32, width: u32, height: u32, name: name8});

/** The eleven commands that vconsole shares with video-node. */
export const baseCommands = {
	streamOpen: command(
		0x0001,
		'feeds',
		{
			...streamOpenFields,
			mode: trailing(struct({width: u16, height: u16, fpsN: u16, fpsD: u16})),
			/** The boot nonces of the relays that the stream has passed, by which a loop is found. */
			route: trailing(list(u8, u32)),
		},
		{
			/** vconsole says so to a request that has `mode`, and so comes from another vconsole. */
			takesTimedFrames: trailing(bool),
			/** The receiver knows STREAM_ORIGIN and `openQueue`. */
			takesQueues: trailing(bool),
		},
	),
	streamClose: command(0x0002, 'feeds', {streamId: u16}, {}),
	enumDevices: command(0x0003, 'reads', {}, deviceListFields),
	enumControls: command(0x0004, 'reads', {deviceIndex: u16}, {controls: list(u16, narrowControl)}),
	getControl: command(0x0005, 'reads', {deviceIndex: u16, controlId: u32}, {value: i32}),
	setControl: command(0x0006, 'changes', {deviceIndex: u16, controlId: u32, value: i32}, {}),
	enumMonitors: command(0x0007, 'reads', {}, {monitors: list(u16, monitor)}),
	startIngest: command(0x0008, 'changes', ingestFields, {}),
	stopIngest: command(0x0009, 'changes', {streamId: u16}, {}),
	startDisplay: command(0x000a, 'changes', {...displayFields, noSignalFps: trailing(u8), reserved: trailing(u8)}, {}),
	stopDisplay: command(0x000b, 'changes', {streamId: u16}, {}),
};

import {ingestFields} from './base-commands.js';
import {command} from './command.js';
import {control, controlOutcome, controlWrite} from './controls.js';
import {captureMode, deviceInfo, mediaInfo, padAddress, padFormat, topology} from './devices.js';
import {
	bool,
	entry,
	f64,
	i64,
	list,
	maybe,
	name8,
	str16,
	str8,
	text16,
	trailing,
	u16,
	u32,
	u8,
	word,
	type ValueOf,
} from './fields.js';
import {wireFormat} from './formats.js';
import {recordingCommands} from './recording-commands.js';
import {siteCommands, siteStats} from './sites.js';
import {nodeStateFields, peerInfo} from './state.js';

export const extensionVersion = 1;

export type AccessMode = 'default' | 'key' | 'open';

/** What a node ends with. A node that keeps its state is `lasting`. */
export type Lifetime = 'script' | 'process' | 'lasting';

/** What to convert frames to. Codec 0 leaves them as they are; the size is a box to shrink into; 0 is no limit. */
const renditionFields = {codec: u16, pixelFormat: u16, width: u16, height: u16, quality: u8, maxFps: u16};

/** Asks for sound: `auto`, `alsa:NAME` or `test:tone`. A node that lists START_INGEST_SOUND knows it. */
export const audioField = {audio: trailing(str8)};

const subscriptionFields = {
	channel: u16,
	/** A stream, or else `source`, which may also be a device's id. */
	streamId: maybe(u16),
	source: str16,
	...renditionFields,
	/** How many frames may be unacknowledged. 0 needs no acknowledgements. */
	window: u8,
	/** Only frames taken after this request, and after a camera's warm-up. */
	settled: bool,
};

const laterSubscriptionFields = {
	/** Asks for TIMED_SUBSCRIPTION_FRAME in place of SUBSCRIPTION_FRAME. */
	takesTimedFrames: trailing(bool),
	/** `codec` applies only to a source of raw pictures. */
	keepsCoded: trailing(bool),
	/** A cap in kbit/s for H.264, which is then encoded anew. 0 asks for none. */
	bitrate: trailing(u32),
	/** Further codecs that may come as they are. */
	alsoTakes: trailing(list(u8, u16)),
	...audioField,
};

/** `x` and `y` are the centre, from 0 to 1. The size is in the source's pixels. */
const crop = entry({x: f64, y: f64, width: u16, height: u16});

/** A destination by name, for which the host and port are only where it was last seen. `local` is the node itself. */
const nodeIdentity = entry({name: str8, box: str8});
export type NodeIdentity = ValueOf<typeof nodeIdentity>;

/** What an ingest can be asked beyond START_INGEST. A 0 leaves that part as it is. */
export const ingestOptionFields = {
	quality: u8,
	maxWidth: u16,
	maxHeight: u16,
	pixelFormat: u16,
	priority: u8,
	node: trailing(nodeIdentity),
};

/** `fourcc` is the camera's pixel format. */
export const fullIngestFields = {
	...ingestFields,
	...ingestOptionFields,
	node: maybe(nodeIdentity),
	fourcc: maybe(str8),
};

/** `bitrate` is a cap in kbit/s for H.264. `codec` may be `sourceCodec`. */
export const codedIngestFields = {...fullIngestFields, bitrate: maybe(u32)};

/** Where the receiver of an acknowledged stream stands. A sequence number of 0 means no frame. */
const resumePoint = entry({
	received: f64,
	acknowledged: f64,
	/** The receiver has lost its decoding state, so the current GOP must come again. */
	needsKeyFrame: bool,
	/** How much may be unacknowledged. */
	windowBytes: u32,
});
export type ResumePoint = ValueOf<typeof resumePoint>;

export const relayFields = {
	streamId: u16,
	host: str8,
	port: u16,
	transportMode: u16,
	policy: word<'latest' | 'complete'>(),
	drop: word<'oldest' | 'newest'>(),
	maxFrames: u32,
	maxBytes: u32,
	priority: u8,
	spoolBytes: trailing(f64),
	node: trailing(nodeIdentity),
};

/**
 * A SOURCE that feeds a stream whose id the node picks. `isComplete` asks another node for every frame.
 * A `spoolBytes` of -1 keeps the size that the source has, or else takes the usual size.
 */
export const sourceFields = {source: str16, isComplete: bool, spoolBytes: f64, ...audioField};

/** Another node's request for every frame of a source. `name` and `box` are that node's. */
export const pullFields = {queueId: str8, source: str16, name: name8, box: str8, spoolBytes: f64};

export const outputFields = {streamId: u16, target: str16, options: list(u8, entry({name: str8, value: str16}))};

/** vconsole's own commands. Devices go by id here, so that a shifted index cannot reach the wrong one. */
export const extensionCommands = {
	hello: command(
		0x0100,
		'reads',
		{
			version: u16,
			/** The caller acts for someone on the network, and gives up the rights that this machine has. */
			isProxy: trailing(bool),
		},
		{
			version: u16,
			/** The codes of the commands that the node knows. */
			features: list(u16, u16),
			software: name8,
			name: name8,
			nonce: u32,
			port: u16,
			roles: u16,
			access: word<AccessMode>(),
			isService: bool,
			isDiscovering: bool,
			/** Tells this physical machine from others of the same name. */
			box: trailing(str8),
			/** The node's wall clock, in milliseconds since 1970. */
			time: trailing(f64),
			lifetime: trailing(word<Lifetime>()),
		},
	),
	getState: command(0x0101, 'reads', {}, nodeStateFields),
	watch: command(0x0102, 'reads', {includeState: bool}, {}),
	subscribe: command(0x0103, 'reads', {...subscriptionFields, ...laterSubscriptionFields}, {}),
	unsubscribe: command(0x0104, 'reads', {channel: u16}, {}),
	listPeers: command(0x0105, 'reads', {}, {peers: list(u16, peerInfo), sites: trailing(list(u16, siteStats))}),
	/** What the node has to say on the tasks that this connection has just started on a stream. */
	getRemarks: command(0x0106, 'reads', {streamId: u16}, {remarks: list(u8, text16)}),
	/** The tasks that this connection starts from now on end with it. */
	endWithConnection: command(0x0107, 'reads', {}, {}),
	/** Lets a sender check that it has reached the node that it means. */
	identify: command(0x0108, 'feeds', {}, {name: name8, box: str8, nonce: u32, lifetime: word<Lifetime>()}),
	/**
	 * STREAM_OPEN for SEQUENCED_FRAMEs. `queueId` names the sender's queue across connections and restarts.
	 * With `needsState`, only a node that keeps its state will do.
	 */
	openQueue: command(
		0x0109,
		'feeds',
		{streamId: u16, format: wireFormat, route: list(u8, u32), queueId: str8, needsState: bool},
		{resume: resumePoint, keepsState: bool},
	),
	/** SUBSCRIBE, for a part of each picture. */
	subscribeCrop: command(0x010a, 'reads', {...subscriptionFields, crop, ...laterSubscriptionFields}, {}),
	/** SUBSCRIBE for one frame in a device's largest mode. A camera that streams in another mode pauses for that. */
	subscribeStill: command(
		0x010b,
		'changes',
		{...subscriptionFields, ...laterSubscriptionFields},
		{hasInterrupted: bool},
	),

	listDevices: command(0x0110, 'reads', {}, {media: list(u16, mediaInfo), devices: list(u16, deviceInfo)}),
	listControls: command(0x0111, 'reads', {deviceId: str8}, {controls: list(u16, control)}),
	setControls: command(
		0x0112,
		'changes',
		{deviceId: str8, writes: list(u16, controlWrite)},
		{outcomes: list(u16, controlOutcome)},
	),
	listModes: command(0x0113, 'reads', {deviceId: str8}, {modes: list(u16, captureMode)}),
	getTopology: command(0x0114, 'reads', {mediaPath: str8}, {topology}),
	setLink: command(0x0115, 'changes', {mediaPath: str8, from: padAddress, to: padAddress, enabled: bool}, {}),
	setPadFormat: command(0x0116, 'changes', {mediaPath: str8, pad: padAddress, format: padFormat}, {format: padFormat}),
	findDevice: command(0x0117, 'reads', {path: str8}, {deviceId: str8}),
	/** Runs a motor's speed control. The node stops it after `forMs`, or when this connection ends. */
	holdSpeed: command(0x0118, 'changes', {deviceId: str8, id: u32, value: i64, forMs: u16}, {}),
	/** Makes a file, a recording or a region of a screen a device, for the next 5 s. */
	holdSource: command(0x0119, 'reads', {source: str8}, {deviceId: str8}),

	startIngestWith: command(0x0120, 'changes', {...ingestFields, ...ingestOptionFields}, {}),
	startRelay: command(0x0121, 'changes', relayFields, {}),
	stopRelay: command(0x0122, 'changes', {streamId: u16, host: str8, port: u16, node: trailing(nodeIdentity)}, {}),
	startOutput: command(0x0126, 'changes', outputFields, {}),
	stopOutput: command(0x0127, 'changes', {streamId: u16, target: str16}, {}),
	/** The stream lasts for as long as a task uses it. */
	openSource: command(0x0128, 'changes', sourceFields, {
		streamId: u16,
		/** The streams of the same source that differ only in their sound. */
		others: trailing(list(u16, u16)),
	}),
	/** Ends such a stream at once, if no task has come to use it. */
	closeSource: command(0x0129, 'changes', {streamId: u16}, {}),
	/** Starts or resumes SEQUENCED_FRAMEs on this connection. */
	startPull: command(
		0x012a,
		'changes',
		{
			...pullFields,
			/** The stream id that the frames carry. */
			channel: u16,
			resume: resumePoint,
			/** Whether the caller keeps its state, and so may come back after days. */
			keepsState: bool,
			/** Takes the camera that the source names now, if the first camera is absent. */
			rebinds: bool,
			/** The caller comes through a gateway, so a closed connection does not show that the caller has gone. */
			isFar: trailing(bool),
			...audioField,
		},
		/** The node had no queue of that id. */
		{isNew: bool},
	),
	/** By the caller's `queueId` and `box`, or with an empty `queueId` by the stream id on this node. */
	stopPull: command(0x012b, 'changes', {streamId: u16, queueId: str8, box: str8}, {unsent: u32}),
	/** START_INGEST_WITH, for options that an earlier node would ignore. */
	startIngestFull: command(0x012c, 'changes', fullIngestFields, {}),
	/** START_INGEST_FULL, for a cap on the bit rate or for the source's own codec. */
	startIngestCoded: command(0x012d, 'changes', codedIngestFields, {}),
	/** START_INGEST_CODED, with sound. */
	startIngestSound: command(0x012e, 'changes', {...codedIngestFields, ...audioField}, {}),

	/** Lets these addresses send this one stream. */
	expectStream: command(0x0130, 'administers', {streamId: u16, hosts: list(u8, str8)}, {}),
	/** What the owner's console needs to reach peers as its node does. */
	getCredentials: command(0x0131, 'administers', {}, {key: str8, clearPeers: list(u16, str8)}),
	becomeService: command(0x0132, 'administers', {}, {}),
	shutDown: command(0x0133, 'administers', {}, {}),
	/** Withdraws `expectStream` for these addresses. */
	forgetStream: command(0x0134, 'administers', {streamId: u16, hosts: list(u8, str8)}, {}),

	...recordingCommands,
	...siteCommands,
};

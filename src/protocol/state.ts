import {
	bool,
	entry,
	f64,
	list,
	maybe,
	name8,
	str8,
	text16,
	trailing,
	trailingName,
	u16,
	u32,
	u8,
	word,
	type ValueOf,
} from './fields.js';
import {wireFormat} from './formats.js';
import {farRoute, siteStats, type SiteStats} from './sites.js';
import {soundStats} from './sound.js';

/** `waiting` has had no frames yet, `interrupted` has lost them, and `closed` was ended on purpose. */
export type StreamState = 'waiting' | 'live' | 'interrupted' | 'closed';

/**
 * `incoming` arrives at the node. A `source` feeds the node's own windows, recordings and outputs, and a `pull` feeds
 * another node's recording. The others leave the node or end on it.
 */
export type StreamRole = 'incoming' | 'source' | 'pull' | 'ingest' | 'relay' | 'display' | 'record' | 'output';

/** One leg of a stream on one node. Its rates count what was really delivered. */
export const streamStats = entry({
	streamId: u16,
	kind: word<StreamRole>(),
	/** The SOURCE of an ingest, or the address that the stream arrives from. */
	from: text16,
	/** HOST:PORT for an ingest or relay; else the window, file or target. */
	to: text16,
	/** The device that an ingest captures. */
	deviceId: str8,
	state: word<StreamState>(),
	/** Why it is not flowing. */
	reason: text16,
	format: maybe(wireFormat),
	fps: f64,
	mbps: f64,
	frames: f64,
	bytes: f64,
	drops: f64,
	queuedFrames: u32,
	queuedBytes: f64,
	reconnects: u32,
	/** The node that a route by name follows. `to` is where that node is, or was last. */
	toNode: trailingName,
	sound: trailing(soundStats),
});
export type StreamStats = ValueOf<typeof streamStats>;

/** The reason of a source that is off because no frames are wanted, as between those of a time-lapse. */
export const resting = 'resting, while nothing takes its frames';

export type Progress = 'stable' | 'working' | 'blocked' | 'no-path';

/** Where one resource stands against what is wanted of it. */
export const resourceReport = entry({
	name: text16,
	wanted: str8,
	current: str8,
	progress: word<Progress>(),
	/** What blocks it, or why it last failed. */
	reason: text16,
});
export type ResourceReport = ValueOf<typeof resourceReport>;

export const nodeStateFields = {
	flows: list(u32, streamStats),
	resources: list(u32, resourceReport),
	sites: trailing(list(u16, siteStats)),
};
export type NodeState = {flows: StreamStats[]; resources: ResourceReport[]; sites?: SiteStats[]};

/** The bits of an announcement's `roles`. */
export const Role = {source: 1, relay: 2, sink: 4, controller: 8} as const;

/** The names of the roles in a set of bits. */
export const roleNames = (roles: number): string[] =>
	Object.entries(Role)
		.filter(([, bit]) => roles & bit)
		.map(([name]) => name);

/** A node that was heard, or named with `--peer`. */
export const peerInfo = entry({
	/** Every address it was heard from, the one to use first. */
	hosts: list(u8, str8),
	port: u16,
	name: name8,
	roles: u16,
	nonce: maybe(u32),
	isConfigured: bool,
	/** Set for a node of another site. The address is then a gateway's port for that node. */
	far: trailing(farRoute),
});
export type PeerInfo = ValueOf<typeof peerInfo>;

export type EventKind =
	| 'camera-plugged'
	| 'camera-unplugged'
	| 'camera-on'
	| 'camera-off'
	| 'camera-button'
	| 'stream-started'
	| 'stream-interrupted'
	| 'stream-resumed'
	| 'stream-ended'
	| 'peer-found'
	| 'peer-lost'
	| 'info'
	| 'warning';

export const eventFields = {
	kind: word<EventKind>(),
	/** Milliseconds since 1970. */
	time: f64,
	text: text16,
	details: list(u8, entry({name: str8, value: text16})),
};
export type NodeEvent = {kind: EventKind; time: number; text: string; details: Array<{name: string; value: string}>};

import {command} from './command.js';
import {
	bool,
	entry,
	f64,
	keptRest,
	list,
	maybe,
	str16,
	str8,
	text16,
	trailing,
	u16,
	u32,
	type ValueOf,
} from './fields.js';

/** Which frames a recording keeps: one in `everyMs`, or else those around each TRIGGER. */
export const selection = entry({everyMs: u32, beforeMs: u32, afterMs: u32});
export type SelectionFields = ValueOf<typeof selection>;

export const recordFields = {streamId: u16, name: str8};

/** The file that is being written. Before the first frame, its name has TIME in place of the time. */
const startedFields = {file: trailing(str16), isWriting: trailing(bool)};

/** `path` starts from the media directory. */
const recordingFields = {path: str16, bytes: f64, modified: f64, isOpen: bool};

const detailedRecording = entry({
	...recordingFields,
	/** The path without the time, which is the node and the camera unless the recording was named. */
	camera: text16,
	/** Milliseconds since 1970. */
	start: f64,
	durationMs: f64,
});
export type DetailedRecording = ValueOf<typeof detailedRecording>;

const range = {name: str16, offset: f64, length: u32};

/** The most that one request may ask for. */
export const recordingLimits = {listed: 1000, readBytes: 2 ** 20, hashedBytes: 8 * 2 ** 20};

/** A SOURCE that plays a recording once, and can be paused and moved. */
export const playbackPrefix = 'recording:';

/** The `to` of a recording that waits for a trigger. */
export const awaitingTrigger = 'on trigger';

export const stillRecorded = (name: string): string =>
	`${name} is still being recorded. Wait for the next file, or use stop-record. A triggered file closes by itself.`;

/** Making, finding, fetching and playing recordings. */
export const recordingCommands = {
	startRecord: command(0x0123, 'changes', recordFields, startedFields),
	/** `file` is the last of the `fileCount` files that were written since the node started. */
	stopRecord: command(0x0124, 'changes', {streamId: u16}, {file: trailing(str16), fileCount: trailing(u32)}),
	listRecordings: command(0x0125, 'reads', {}, {directory: str16, recordings: list(u32, entry(recordingFields))}),
	/** START_RECORD, for a time-lapse or for triggers. */
	startRecordWith: command(0x0140, 'changes', {...recordFields, selection}, startedFields),
	trigger: command(0x0141, 'changes', {streamId: u16}, startedFields),
	/** Newest first. Each word of `filter` must be in a recording's path. */
	findRecordings: command(
		0x0142,
		'reads',
		{filter: str16, skip: u32, count: u16},
		{directory: str16, total: u32, freeBytes: f64, recordings: list(u16, detailedRecording)},
	),
	readRecording: command(0x0143, 'reads', range, {bytes: f64, modified: f64, isOpen: bool, data: keptRest}),
	hashRecording: command(0x0144, 'reads', range, {sha256: str8}),
	deleteRecording: command(0x0145, 'changes', {name: str16}, {bytes: f64}),
	/** Steers the SOURCE `recording:NAME`. With neither field it only asks. */
	steerPlayback: command(
		0x0146,
		'reads',
		{name: str16, isPaused: maybe(bool), positionMs: maybe(f64)},
		{isPaused: bool, positionMs: f64, durationMs: f64},
	),
};

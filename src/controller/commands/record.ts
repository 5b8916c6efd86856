import {nearest} from '../../base/text/nearest.js';
import {parseSeconds} from '../../base/text/values.js';
import type {ReplyOf} from '../../protocol/commands.js';
import type {SelectionFields} from '../../protocol/recording-commands.js';
import {defineCommand, type Command, type CommandContext, type Parameter} from '../command.js';
import {audio, choice, optional, spool, streamOrSource, word} from '../parameters.js';
import {fileNameOf, startOn, streamOf, streamsOf} from '../sources.js';

/** Gives milliseconds. */
const period = (least: number, most: number): Parameter<number> => ({
	name: 'SECONDS',
	parse(text) {
		const seconds = parseSeconds(text);
		if (seconds < least || seconds > most) throw new Error(`must be from ${least} to ${most} seconds, not ${text}`);
		return Math.round(1000 * seconds);
	},
});

const recordOptions = {
	spool,
	every: period(0.01, 2_000_000),
	when: choice(['trigger']),
	before: period(0, 3600),
	after: period(0, 86_400),
	audio,
};

type Options = {every?: number; when?: string; before?: number; after?: number; spool?: number; audio?: string};

function selectionOf({
	every,
	when,
	before,
	after,
	spool: spoolBytes,
	audio: sound,
}: Options): SelectionFields | undefined {
	if (!when && (before ?? after) !== undefined) throw new Error('before= and after= go with when=trigger');
	if (every && when) throw new Error('a recording takes every= or when=trigger, and not both');
	if (every && spoolBytes !== undefined) throw new Error('a time-lapse queues no frames, so it takes no spool=');
	if (every && sound) throw new Error('a time-lapse has no sound, so it takes no audio=');
	if (before === 0 && after === 0) throw new Error('with before=0 and after=0, a trigger would record nothing');
	if (every) return {everyMs: every, beforeMs: 0, afterMs: 0};
	return when ? {everyMs: 0, beforeMs: before ?? 5000, afterMs: after ?? 10_000} : undefined;
}

/** A mistyped option reads as a NAME, and its recording would replace the one that was meant. */
function checkName({subject, name = ''}: {subject: number | string; name?: string}, {remark}: CommandContext): void {
	const [, key] = /^([a-z_]+)=/i.exec(name) ?? [];
	if (!key) return;
	const meant = nearest(key, Object.keys(recordOptions));
	const hint = meant ? ` Did you mean ${meant}=?` : '';
	// A script for version 0.1 may give a stream such a name.
	if (meant && typeof subject === 'string')
		throw new Error(`${key} is not an option.${hint} As a NAME, write ./${name}`);
	remark(`${key} is not an option, so ${name} is the NAME.${hint}`);
}

/** A node of version 0.1 names no file. */
function tellFile({file, isWriting}: ReplyOf<'startRecord'>, {remark}: CommandContext): {file?: string} {
	if (file) remark(`${isWriting ? 'recording' : 'will record'} to ${file}`);
	return isWriting ? {file} : {};
}

const startRecord = defineCommand({
	name: 'start-record',
	summary: "Records a stream or a source under the node's media directory",
	details:
		"Files are called NAME-TIME.mkv. NAME is stream-ID, or the source's name, unless given. audio= adds sound to a SOURCE. every= makes a time-lapse. when=trigger records from before= (5 s unless given) a `trigger` until after= (10 s). While this node is away, the node of @NODE/SOURCE keeps the frames, on disk up to spool= (1G unless given; 0 is none).",
	parameters: {subject: streamOrSource, name: optional(word('NAME'))},
	options: recordOptions,
	takesEqualsSign: true,
	async run(input, context) {
		const {session} = context;
		checkName(input, context);
		const selection = selectionOf(input);
		// Another node's camera can rest only if its frames are not all fetched.
		const options = {
			isComplete: true,
			isLiveFromAfar: Boolean(input.every),
			spoolBytes: input.spool,
			audio: input.audio,
		};
		let started: ReplyOf<'startRecord'> = {};
		const result = await startOn(input.subject, context, options, async (streamId, located) => {
			const name = input.name ?? (located ? await fileNameOf(located, session) : `stream-${streamId}`);
			started = await (selection
				? session.request('startRecordWith', {streamId, name, selection})
				: session.request('startRecord', {streamId, name}));
			return {streamId, name};
		});
		const ids = result.source ? await streamsOf(input.subject, 'record', context).catch(() => []) : [];
		for (const id of ids)
			if (id !== result.streamId) context.remark(`the recording of this source as stream ${id} goes on too`);
		return {...result, ...tellFile(started, context)};
	},
	text: ({streamId, name}) => [`start-record: stream=${streamId} name=${name}`, '  ok'],
});

const trigger = defineCommand({
	name: 'trigger',
	summary: 'Has a recording with when=trigger write the last seconds, and those that follow',
	parameters: {subject: streamOrSource},
	async run({subject}, context) {
		// Another node's source may have a time-lapse too, which refuses.
		const ids = await streamsOf(subject, 'record', context);
		const fired = ids.map(async streamId => ({streamId, ...(await context.session.request('trigger', {streamId}))}));
		const {streamId, file, isWriting} = await Promise.any(fired).catch(async () => fired[0]!);
		if (!isWriting) context.remark('no video has come yet, so there is no file so far');
		return {streamId, file: isWriting ? file : undefined};
	},
	text: ({streamId, file}) => [`trigger: stream=${streamId}`, file ? `  recording to ${file}` : '  ok'],
});

const stopRecord = defineCommand({
	name: 'stop-record',
	summary: 'Stops a recording, and closes its file',
	parameters: {subject: streamOrSource},
	async run({subject}, context) {
		const streamId = await streamOf(subject, 'record', context);
		const {file, fileCount} = await context.session.request('stopRecord', {streamId});
		if (fileCount === 0) context.remark('no frame was recorded, so there is no new file');
		if (fileCount) context.remark(`saved ${file}${fileCount > 1 ? `, the last of ${fileCount} files` : ''}`);
		return {streamId, ...(fileCount && {file, fileCount})};
	},
	text: ({streamId}) => [`stop-record: stream=${streamId}`, '  ok'],
});

/** Making recordings. */
export const recordingCommands: Command[] = [startRecord, trigger, stopRecord];

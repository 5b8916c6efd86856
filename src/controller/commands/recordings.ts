import {defineCommand, type Command} from '../command.js';
import {optional, spool, streamOrSource, word} from '../parameters.js';
import {fileNameOf, startOn, streamOf} from '../sources.js';
import {snapshot} from './snapshot.js';

const startRecord = defineCommand({
	name: 'start-record',
	summary: "Records a stream or a source under the node's media directory",
	details:
		"Files are called NAME-TIME.mkv. NAME is stream-ID, or the source's name, unless given. While this node is away, the node of @NODE/SOURCE keeps the frames, on disk up to spool= (1G unless given; 0 is none).",
	parameters: {subject: streamOrSource, name: optional(word('NAME'))},
	options: {spool},
	takesEqualsSign: true,
	run: async (input, context) =>
		startOn(input.subject, context, {isComplete: true, spoolBytes: input.spool}, async (streamId, located) => {
			const name = input.name ?? (located ? await fileNameOf(located) : `stream-${streamId}`);
			await context.session.request('startRecord', {streamId, name});
			return {streamId, name};
		}),
	text: ({streamId, name}) => [`start-record: stream=${streamId} name=${name}`, '  ok'],
});

const stopRecord = defineCommand({
	name: 'stop-record',
	summary: 'Stops a recording, and closes its file',
	parameters: {subject: streamOrSource},
	async run({subject}, context) {
		const streamId = await streamOf(subject, 'record', context);
		await context.session.request('stopRecord', {streamId});
		return {streamId};
	},
	text: ({streamId}) => [`stop-record: stream=${streamId}`, '  ok'],
});

const recordings = defineCommand({
	name: 'recordings',
	summary: "Lists a node's recordings, oldest first",
	parameters: {},
	run: async (_input, {session}) => session.request('listRecordings', {}),
	text: ({directory, recordings: files}) => [
		`${files.length > 0 ? '' : 'no '}recordings in ${directory}${files.length > 0 ? ':' : ''}`,
		...files.map(
			({path: name, bytes, isOpen}) => `  ${name}  ${(bytes / 1e6).toFixed(1)} MB${isOpen ? '  recording' : ''}`,
		),
	],
});

/** Keeping pictures and video. */
export const recordingCommands: Command[] = [snapshot, startRecord, stopRecord, recordings];

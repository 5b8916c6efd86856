import fs from 'node:fs';
import path from 'node:path';
import {describeBytes, describeDuration, describeTime} from '../../base/text/amounts.js';
import type {ReplyOf} from '../../protocol/commands.js';
import {recordingLimits, type DetailedRecording} from '../../protocol/recording-commands.js';
import {defineCommand, type Command} from '../command.js';
import {integer, optional, seconds, word} from '../parameters.js';

const usualCount = 50;

const name = word('NAME', async ({session, typed}) => {
	const found = await session.request('findRecordings', {filter: typed, skip: 0, count: usualCount});
	return found.recordings.map(recording => recording.path);
});

function detailedLine({path: file, start, durationMs, bytes, isOpen}: DetailedRecording): string {
	const columns = [
		describeTime(start),
		describeDuration(durationMs).padStart(7),
		describeBytes(bytes).padStart(8),
		file,
	];
	return `  ${columns.join('  ')}${isOpen ? '  recording' : ''}`;
}

const recordings = defineCommand({
	name: 'recordings',
	summary: "Lists a node's recordings, oldest first",
	details: `With a FILTER or an option, it lists the newest first, with start and length: last= of them (${usualCount} unless given), after leaving out skip=. Each word of FILTER must be in the name.`,
	parameters: {filter: optional(word('FILTER'))},
	options: {last: integer('COUNT', 1, recordingLimits.listed), skip: integer('COUNT', 0, 0xffff_ffff)},
	async run({filter, last, skip}, {session}): Promise<ReplyOf<'listRecordings' | 'findRecordings'>> {
		if ((filter ?? last ?? skip) === undefined) return session.request('listRecordings', {});
		return session.request('findRecordings', {filter: filter ?? '', skip: skip ?? 0, count: last ?? usualCount});
	},
	text(result) {
		const {directory, recordings: files} = result;
		if ('total' in result) {
			const heading = `${files.length} of ${result.total} recordings in ${directory}, ${describeBytes(result.freeBytes)} free`;
			return [heading, ...result.recordings.map(detailedLine)];
		}

		return [
			`${files.length > 0 ? '' : 'no '}recordings in ${directory}${files.length > 0 ? ':' : ''}`,
			...files.map(
				({path: file, bytes, isOpen}) => `  ${file}  ${(bytes / 1e6).toFixed(1)} MB${isOpen ? '  recording' : ''}`,
			),
		];
	},
});

const fetchRecordingCommand = defineCommand({
	name: 'fetch-recording',
	summary: "Copies a recording to the console's machine",
	details:
		'FILE may be a directory, and is the current directory unless given. The copy is FILE.vconsole-part until it is whole and checked, and the same command resumes it. No other file is replaced.',
	parameters: {name, file: optional(word('FILE'))},
	async run(input, context) {
		const {shell} = context;
		const {fetchRecording} = await import('../fetch-recording.js');
		shell.checkMayWrite();
		const ownName = `${path.basename(input.name, '.mkv')}.mkv`;
		const given = input.file ?? `./${ownName}`;
		const isDirectory =
			given.endsWith('/') || fs.statSync(shell.resolveFile(given), {throwIfNoEntry: false})?.isDirectory();
		const file = shell.resolveFile(isDirectory ? `${given}/${ownName}` : given);
		const fetched = await fetchRecording(context, input.name, file);
		if (fetched.keptBytes > 0) context.remark(`${describeBytes(fetched.keptBytes)} of it was here already`);
		return {file, ...fetched};
	},
	text: ({file, bytes}) => [`saved ${file} (${describeBytes(bytes)}, checked)`],
});

const deleteRecording = defineCommand({
	name: 'delete-recording',
	summary: 'Deletes a closed recording that vconsole made, with its log',
	details: "The console asks first. From another machine, it needs record.remote_delete in the node's config.",
	parameters: {name},
	async run({name: file}, {session, confirm}) {
		await confirm('Delete the recording?', `This deletes ${file} on ${session.name} for good.`);
		return {name: file, ...(await session.request('deleteRecording', {name: file}))};
	},
	text: ({name: file, bytes}) => [`deleted ${file} (${describeBytes(bytes)})`],
});

const steering = (verb: string, isPaused: boolean | undefined, summary: string): Command =>
	defineCommand({
		name: `${verb}-recording`,
		summary,
		details: 'It applies wherever the SOURCE recording:NAME is shown. SECONDS count from the start.',
		parameters: {name, place: optional(seconds)},
		run: async ({name: file, place}, {session}) =>
			session.request('steerPlayback', {name: file, isPaused, positionMs: place && 1000 * place}),
		text: result => [
			`${result.isPaused ? 'paused' : 'playing'} at ${describeDuration(result.positionMs)} of ${describeDuration(result.durationMs)}`,
		],
	});

/** Using the recordings that a node has. */
export const storedRecordingCommands: Command[] = [
	recordings,
	steering('play', false, 'Plays a recording on from where it is'),
	steering('pause', true, 'Pauses a recording that plays'),
	steering('seek', undefined, 'Moves a recording that plays or is paused, or says where it is'),
	fetchRecordingCommand,
	deleteRecording,
];

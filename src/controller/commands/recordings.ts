import path from 'node:path';
import {toStreamId} from '../../base/node-name.js';
import {replaceFile} from '../../base/replace-file.js';
import {jpegSize} from '../../media/codecs/jpeg.js';
import {encodeStill} from '../../media/convert/still.js';
import type {Frame} from '../../media/frame.js';
import {freshFrame} from '../../media/fresh-frame.js';
import {MemoryBudget} from '../../media/memory-budget.js';
import {Codec} from '../../protocol/formats.js';
import {defineCommand, type Command} from '../command.js';
import {optional, spool, streamOrSource, word} from '../parameters.js';
import {RemoteSource} from '../remote-source.js';
import type {Session} from '../session.js';
import {fileNameOf, locate, startOn, streamOf} from '../sources.js';

const pictureTypes: Record<string, 'jpg' | 'png' | 'ppm'> = {
	'.jpg': 'jpg',
	'.jpeg': 'jpg',
	'.png': 'png',
	'.ppm': 'ppm',
};

async function fetchFrame(
	session: Session,
	subject: number | string,
	codec: number,
	signal: AbortSignal,
): Promise<Frame> {
	const source = new RemoteSource(session, {subject, rendition: {codec}, window: 1, settled: true});
	const budget = new MemoryBudget(Infinity);
	return freshFrame({
		async attach(reader, fail) {
			// The node picks the fresh frame, and sends no other.
			reader.notBefore = -Infinity;
			await source.feed(reader, budget, reason => fail(new Error(reason)));
		},
		name: typeof subject === 'number' ? `stream ${subject}` : subject,
		...{budget, signal, patience: () => 10},
	});
}

const snapshot = defineCommand({
	name: 'snapshot',
	summary: "Saves a fresh frame on the console's machine",
	details: 'FILE ends in .jpg, .png or .ppm. A .jpg of an MJPEG source is its frame as it came.',
	parameters: {subject: streamOrSource, file: word('FILE')},
	async run({subject, file: name}, context) {
		const type = pictureTypes[path.extname(name).toLowerCase()];
		if (!type) throw new Error(`FILE must end in .jpg, .png or .ppm, and "${name}" does not`);
		const file = context.shell.resolveNewFile(name);
		const located = typeof subject === 'string' ? await locate(subject, context) : undefined;
		const what = located ? (toStreamId(located.subject) ?? located.subject) : subject;
		const codec = type === 'jpg' ? Codec.mjpeg : Codec.qoi;
		const frame = await fetchFrame(located?.owner ?? context.session, what, codec, context.signal);
		const picture = await encodeStill(frame, type);
		const size = frame.format.codec === Codec.mjpeg ? jpegSize(frame.data) : frame.format;
		if (!size) throw new Error('the frame that came is not a JPEG');
		await replaceFile(file, picture);
		return {file, width: size.width, height: size.height, bytes: picture.length};
	},
	text: ({file, width, height, bytes}) => [`saved ${file} (${width}x${height}, ${bytes} bytes)`],
});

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

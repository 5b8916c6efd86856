import path from 'node:path';
import {replaceFile} from '../../base/replace-file.js';
import {jpegSize} from '../../media/codecs/jpeg.js';
import {encodeStill} from '../../media/convert/still.js';
import type {Frame} from '../../media/frame.js';
import {freshFrame} from '../../media/fresh-frame.js';
import {MemoryBudget} from '../../media/memory-budget.js';
import {Codec} from '../../protocol/formats.js';
import {defineCommand, type Command, type CommandContext} from '../command.js';
import {optional, stream, streamOrSource, word} from '../parameters.js';
import {RemoteSource} from '../remote-source.js';
import {sourceFor} from './routes.js';

const pictureTypes: Record<string, 'jpg' | 'png' | 'ppm'> = {
	'.jpg': 'jpg',
	'.jpeg': 'jpg',
	'.png': 'png',
	'.ppm': 'ppm',
};

async function fetchFrame(subject: number | string, codec: number, {session, signal}: CommandContext): Promise<Frame> {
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
		const what = typeof subject === 'string' ? sourceFor(subject, context) : subject;
		const frame = await fetchFrame(what, type === 'jpg' ? Codec.mjpeg : Codec.qoi, context);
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
	summary: "Records a stream under the node's media directory",
	details: 'Files are called NAME-TIME.mkv. NAME is stream-ID unless given.',
	parameters: {streamId: stream, name: optional(word('NAME'))},
	async run({streamId, name = `stream-${streamId}`}, {session}) {
		await session.request('startRecord', {streamId, name});
		return {streamId, name};
	},
	text: ({streamId, name}) => [`start-record: stream=${streamId} name=${name}`, '  ok'],
});

const stopRecord = defineCommand({
	name: 'stop-record',
	summary: 'Stops recording a stream, and closes its file',
	parameters: {streamId: stream},
	async run({streamId}, {session}) {
		await session.request('stopRecord', {streamId});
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

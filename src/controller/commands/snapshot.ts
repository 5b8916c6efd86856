import path from 'node:path';
import {toStreamId} from '../../base/node-name.js';
import {replaceFile} from '../../base/replace-file.js';
import {jpegSize} from '../../media/codecs/jpeg.js';
import {encodeStill} from '../../media/convert/still.js';
import type {Frame} from '../../media/frame.js';
import {freshFrame} from '../../media/fresh-frame.js';
import {MemoryBudget} from '../../media/memory-budget.js';
import {Codec} from '../../protocol/formats.js';
import {defineCommand} from '../command.js';
import {choice, streamOrSource, word} from '../parameters.js';
import {RemoteSource, type RemoteRequest} from '../remote-source.js';
import type {Session} from '../session.js';
import {locate} from '../sources.js';

const pictureTypes: Record<string, 'jpg' | 'png' | 'ppm'> = {
	'.jpg': 'jpg',
	'.jpeg': 'jpg',
	'.png': 'png',
	'.ppm': 'ppm',
};

type StillRequest = Pick<RemoteRequest, 'rendition' | 'onFullSize'> & {subject: number | string};

async function fetchFrame(session: Session, request: StillRequest, signal: AbortSignal): Promise<Frame> {
	const {subject, onFullSize} = request;
	const source = new RemoteSource(session, {...request, window: 1, settled: true});
	const budget = new MemoryBudget(Infinity);
	const frame = await freshFrame({
		async attach(reader, fail) {
			// The node picks the fresh frame, and sends no other.
			reader.notBefore = -Infinity;
			await source.feed(reader, budget, reason => fail(new Error(reason)));
		},
		name: typeof subject === 'number' ? `stream ${subject}` : subject,
		...{budget, signal, patience: () => (onFullSize ? 30 : 10)},
	});
	// The node's answer comes behind the frame.
	if (onFullSize) await source.refusal;
	return frame;
}

/** The device that a node captures a stream from. */
async function deviceBehind(session: Session, streamId: number): Promise<string> {
	const {flows} = await session.request('getState', {});
	const feed = flows.find(flow => flow.streamId === streamId && flow.deviceId);
	if (feed) return feed.deviceId;
	throw new Error(`${session.name} does not capture stream ${streamId}. For size=full, name the camera: @NODE/SOURCE`);
}

export const snapshot = defineCommand({
	name: 'snapshot',
	summary: "Saves a fresh frame on the console's machine",
	details:
		"FILE ends in .jpg, .png or .ppm. A .jpg of an MJPEG source is its frame as it came. size=full takes the camera's largest mode, which interrupts a smaller stream of that camera for a second or two.",
	parameters: {subject: streamOrSource, file: word('FILE')},
	options: {size: choice(['full'])},
	takesEqualsSign: true,
	async run({subject, file: name, size: isFull}, context) {
		const type = pictureTypes[path.extname(name).toLowerCase()];
		if (!type) throw new Error(`FILE must end in .jpg, .png or .ppm, and "${name}" does not`);
		const file = context.shell.resolveNewFile(name);
		const located = typeof subject === 'string' ? await locate(subject, context) : undefined;
		const session = located?.owner ?? context.session;
		const what = located ? (toStreamId(located.subject) ?? located.subject) : subject;
		const onFullSize = (hasInterrupted: boolean): void => {
			if (hasInterrupted)
				context.remark("this interrupted the camera's stream, to switch to the largest mode and back");
		};

		const request = {
			subject: isFull && typeof what === 'number' ? await deviceBehind(session, what) : what,
			rendition: {codec: type === 'jpg' ? Codec.mjpeg : Codec.qoi},
			onFullSize: isFull && onFullSize,
		};
		const frame = await fetchFrame(session, request, context.signal);
		const picture = await encodeStill(frame, type);
		const size = frame.format.codec === Codec.mjpeg ? jpegSize(frame.data) : frame.format;
		if (!size) throw new Error('the frame that came is not a JPEG');
		await replaceFile(file, picture);
		return {file, width: size.width, height: size.height, bytes: picture.length};
	},
	text: ({file, width, height, bytes}) => [`saved ${file} (${width}x${height}, ${bytes} bytes)`],
});

import test from 'ava';
import {fileSource} from '#dist/media/file-source.js';
import {Frame, videoTrack} from '#dist/media/frame.js';
import {Codec, unannouncedFormat} from '#dist/protocol/formats.js';
import {until} from '../rig/until.js';

const track = videoTrack({...unannouncedFormat, codec: Codec.mjpeg, fpsN: 200, fpsD: 1});

/** Plays a file of frames 5 ms apart. `mostAhead` is how far the reading ever was ahead of the playing. */
async function play(t, {count = Infinity, bytes = 1, failure}) {
	const seen = {read: 0, frames: [], mostAhead: 0};
	const data = Buffer.alloc(bytes);
	seen.source = fileSource('clip', async function* () {
		for (let number = 0; number < count; number++) {
			seen.mostAhead = Math.max(seen.mostAhead, ++seen.read - seen.frames.length);
			yield new Frame(data, track, {pts: 5 * number});
		}

		if (failure) throw new Error(failure);
	});
	t.teardown(() => seen.source.stop());
	await seen.source.start({
		frame: frame => seen.frames.push(frame),
		lost: reason => (seen.loss = {reason, after: seen.frames.length}),
	});
	return seen;
}

test('a file is read ahead by a bounded number of frames and bytes', async t => {
	for (const [bytes, expected] of [
		[1, 256],
		[2 ** 19, 4],
	]) {
		const seen = await play(t, {bytes});
		await until('frames', () => seen.frames.length > 20);
		await seen.source.stop();
		t.is(seen.mostAhead, expected);
	}
});

test('a file is opened again only when its last frame has been played, so that a new photo shows at once', async t => {
	const seen = await play(t, {count: 1});
	await until('frames', () => seen.frames.length > 20);
	t.is(seen.mostAhead, 1);
});

test('the frames before a failure are played, and none after a stop', async t => {
	const stopped = await play(t, {});
	await until('a frame', () => stopped.frames.length > 0);
	await stopped.source.stop();
	const {length} = stopped.frames;

	const failing = await play(t, {count: 30, failure: 'input/output error'});
	t.deepEqual(await until('the failure', () => failing.loss), {reason: 'clip: input/output error', after: 30});
	t.deepEqual([stopped.frames.length, stopped.loss], [length, undefined]);
});

test('a frame that a reader throws on costs the source, and not the process', async t => {
	const source = fileSource('clip', async function* () {
		yield new Frame(Buffer.alloc(1), track);
	});
	t.teardown(() => source.stop());
	const frame = () => {
		throw new Error('no use');
	};

	t.is(await new Promise(lost => void source.start({frame, lost})), 'clip: no use');
});

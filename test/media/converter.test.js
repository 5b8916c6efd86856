import fs from 'node:fs';
import ava from 'ava';
import {FrameParser} from '#dist/media/codecs/frame-parser.js';
import {h264Size, nalType} from '#dist/media/codecs/h264.js';
import {annexB, nalUnits} from '#dist/media/codecs/nal.js';
import {convertFrame} from '#dist/media/convert/still.js';
import {Frame} from '#dist/media/frame.js';
import {MemoryBudget} from '#dist/media/memory-budget.js';
import {convertedFormat} from '#dist/media/rendition.js';
import {Stream} from '#dist/media/stream.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {h264Footage} from '../rig/footage.js';
import {
	codedFrames,
	decodedByFfmpeg,
	difference,
	encodedGradient,
	ffmpeg,
	formatOf,
	frameOf,
	gradient,
	gradientFrame,
	h264Frames,
} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';

const test = ava.serial;
const testWithFfmpeg = testWith('ffmpeg');

const size = {width: 160, height: 90};
const yuv420 = {codec: Codec.raw, pixelFormat: PixelFormat.yuv420};
const timesOf = frames => frames.map(frame => frame.pts);
const bytesOf = frames => Buffer.concat(frames.map(frame => frame.data));

/** A stream that is read in a rendition. `feed` waits for each frame's fate before the next, so any delay would hang. */
function start(t, rendition, stream = new Stream(new MemoryBudget(Infinity))) {
	const [frames, drops] = [[], []];
	let onEvent;
	const noting = list => value => {
		list.push(value);
		onEvent?.();
	};

	const reader = stream.read({write: frame => noting(frames)(frame.keep()), missed: noting(drops)}, {rendition});
	t.teardown(() => reader.close());
	t.timeout(120_000);
	async function feed(...inputs) {
		for (const frame of inputs) {
			await new Promise(resolve => {
				onEvent = resolve;
				stream.publish(frame);
			});
		}
	}

	return {stream, reader, frames, drops, feed};
}

/** The same frames from a sender that announces no size. `edit` may change the bytes. */
function unannounced(frames, edit = data => data) {
	const parser = new FrameParser(formatOf(Codec.h264));
	return frames.flatMap(({data, pts}) => parser.parse(edit(data), {pts}) ?? []);
}

function ffmpegChildren() {
	const children = fs.readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8');
	return children.split(' ').filter(Boolean).map(Number);
}

test('frames keep their times and share a format until it changes', async t => {
	const {frames, feed} = start(t, {codec: Codec.qoi});
	await feed(gradientFrame(size, 0, 10), gradientFrame(size, 1, 20), gradientFrame({width: 20, height: 10}, 0, 30));
	t.deepEqual(timesOf(frames), [10, 20, 30]);
	t.is(frames[0].format, frames[1].format);
	t.deepEqual(frames[0].format, convertedFormat(gradientFrame(size).format, {codec: Codec.qoi}));
	t.is(frames[2].format.width, 20);
});

test('of a burst of borrowed frames the newest is converted, intact', async t => {
	const {stream, frames} = start(t, {codec: Codec.raw, pixelFormat: PixelFormat.bgra});
	const {data, track} = gradientFrame(size);
	for (let pts = 0; pts < 200; pts++) stream.publish(new Frame(data.fill(pts), track, {pts, isBorrowed: true}));
	data.fill(255);
	await until('the last frame', () => frames.at(-1)?.pts === 199);
	t.true(frames.length < 10 && frames.every(frame => frame.data[0] === frame.pts));
});

test('a converted frame that is kept stays whole while its memory serves later frames', async t => {
	const {frames, feed} = start(t, {codec: Codec.raw, pixelFormat: PixelFormat.bgra});
	const {data, track} = gradientFrame(size);
	for (let pts = 0; pts < 8; pts++) await feed(new Frame(data.fill(pts), track, {pts}));
	t.deepEqual(
		frames.map(frame => frame.data[0]),
		timesOf(frames),
	);
});

testWithFfmpeg('borrowed H.264 that comes faster than ffmpeg takes it is decoded as kept frames are', async t => {
	const large = {width: 640, height: 360};
	const coded = unannounced(
		h264Footage('testsrc2=s=640x360,noise=alls=40:allf=t', 9, '-bf 0 -crf 10').map((data, at) => ({
			data,
			pts: 40 * at,
		})),
	);
	const decode = async lend => {
		const {stream, frames, feed} = start(t, yuv420);
		await feed(coded[0]);
		for (const frame of coded.slice(1)) stream.publish(lend(frame));
		await until('all pictures', () => frames.length === coded.length);
		t.like(frames[0].format, large);
		return bytesOf(frames);
	};

	const borrowed = await decode(({data, track, pts, isKey}) => new Frame(data, track, {pts, isKey, isBorrowed: true}));
	t.true(borrowed.equals(await decode(frame => frame)));
});

test('readers of one rendition share its frames, and a reader that needs no conversion gets the very frame', async t => {
	const first = start(t, {codec: Codec.qoi});
	const [second, plain] = [start(t, {codec: Codec.qoi}, first.stream), start(t, {codec: Codec.raw}, first.stream)];
	const frame = gradientFrame(size);
	await first.feed(frame);
	t.is(first.frames[0], second.frames[0]);
	t.is(plain.frames[0], frame);
});

test('a quick frame waits for a slow one before it', async t => {
	const {stream, frames, feed} = start(t, {codec: Codec.qoi});
	const small = gradientFrame(size);
	const large = frameOf(Buffer.alloc(2000 * 2000 * 3, 'noise'), {...small.format, width: 2000, height: 2000});
	await feed(small);
	for (let round = 1; round <= 3; round++) {
		stream.publish(large);
		stream.publish(small);
		await until('both frames', () => frames.length === 1 + 2 * round);
	}

	t.deepEqual(
		frames.map(frame => frame.format.width),
		[160, 2000, 160, 2000, 160, 2000, 160],
	);
});

test('a bad frame is dropped with its reason, and a closed converter is silent', async t => {
	const {stream, reader, frames, drops, feed} = start(t, {codec: Codec.qoi});
	await feed(frameOf(Buffer.from('nonsense'), formatOf(Codec.mjpeg)), gradientFrame(size));
	stream.publish(gradientFrame(size));
	await reader.close();
	await convertFrame(gradientFrame({width: 640, height: 480}), {codec: Codec.qoi});
	t.deepEqual([frames.length, drops], [1, ['the frame is not a JPEG']]);
});

test('frames must fail for a second before that is the status, also after a long pause', async t => {
	const {reader, feed} = start(t, {codec: Codec.qoi});
	const good = await convertFrame(gradientFrame(size), {codec: Codec.mjpeg});
	const damaged = () => new Frame(Buffer.from('nonsense'), good.track);
	await feed(good);
	const pausedAt = performance.now();
	await until('a pause', () => performance.now() - pausedAt > 1100);
	await feed(damaged());
	t.is(reader.status.reason, '');
	await until('the reason', async () => (await feed(damaged()), reader.status.reason === 'the frame is not a JPEG'));
	await feed(good);
	t.is(reader.status.reason, '');
});

test('a codec that cannot be made, and a missing ffmpeg, are named', async t => {
	const {PATH} = process.env;
	t.teardown(() => Object.assign(process.env, {PATH}));
	process.env.PATH = '/nonexistent';
	for (const [codec, reason] of [
		[Codec.av1, /cannot be converted to av1/],
		[Codec.h264, /apt install ffmpeg/],
	]) {
		const {reader, feed} = start(t, {codec});
		await feed(gradientFrame(size));
		t.regex(reader.status.reason, reason);
	}
});

testWithFfmpeg('H.264 is encoded with no delay, and with a key frame each second', async t => {
	const {frames, drops, feed} = start(t, {codec: Codec.h264});
	const inputs = Array.from({length: 25}, (_, index) => gradientFrame(size, index / 50, 5000.5 + index * 100));
	await feed(...inputs);
	t.deepEqual([timesOf(frames), drops], [timesOf(inputs), []]);
	t.deepEqual(frames[0].format, convertedFormat(inputs[0].format, {codec: Codec.h264}));
	t.deepEqual(timesOf(frames.filter(frame => frame.isKey)), [5000.5, 6000.5, 7000.5]);
	t.deepEqual(nalUnits(frames[10].data).map(nalType).slice(0, 2), [7, 8]);
	const seen = decodedByFfmpeg(bytesOf(frames.slice(10)), '-f h264');
	t.true(difference(seen, Buffer.concat(inputs.slice(10).map((_, index) => gradient(size, (index + 10) / 50)))) < 4);
});

testWithFfmpeg('the encoder comes back after it is killed, follows a new size, and ends on close', async t => {
	await until('earlier children to end', () => ffmpegChildren().length === 0);
	const {reader, frames, drops, feed} = start(t, {codec: Codec.h264});
	await feed(gradientFrame(size));
	process.kill(ffmpegChildren()[0], 'SIGKILL');
	await until('a frame from a new encoder', () => feed(gradientFrame(size)).then(() => frames.length === 2));
	t.regex(drops[0], /ffmpeg ended by SIGKILL/);
	await feed(gradientFrame({width: 65, height: 49}));
	t.true(frames.every(frame => frame.isKey));
	t.deepEqual(h264Size(frames[2].track.config), {width: 64, height: 48});
	await reader.close();
	await until('ffmpeg to end', () => ffmpegChildren().length === 0);
});

testWithFfmpeg('H.264 is decoded with no delay, from a key frame on, and across a change of size', async t => {
	const {frames, drops, feed} = start(t, yuv420);
	const inputs = unannounced(h264Frames(size, 20));
	await feed(...inputs.slice(8));
	t.deepEqual(drops, ['waiting for a key frame', 'waiting for a key frame']);
	t.deepEqual(timesOf(frames), timesOf(inputs.slice(10)));
	t.deepEqual(bytesOf(frames), ffmpeg('-f h264 -i - -f rawvideo -', bytesOf(inputs.slice(10))));
	await feed(...unannounced(h264Frames({width: 64, height: 48}, 1)));
	t.like(frames.at(-1).format, {width: 64, height: 48});
});

testWithFfmpeg(
	'a late reader gets the current picture, though the parameter sets came once and by themselves',
	async t => {
		const coded = h264Frames(size, 18);
		const keeping = (types, data) => annexB(nalUnits(data).filter(unit => types.includes(nalType(unit))));
		let count = 0;
		const inputs = unannounced([coded[0], ...coded], data => keeping(count++ === 0 ? [7, 8] : [1, 5], data));
		const stream = new Stream(new MemoryBudget(Infinity));
		for (const frame of inputs.slice(0, 15)) stream.publish(frame);
		const {frames, feed} = start(t, yuv420, stream);
		await feed(...inputs.slice(15));
		t.deepEqual(timesOf(frames), timesOf(coded.slice(15)));
		t.deepEqual(
			bytesOf(frames),
			ffmpeg('-f h264 -i - -f rawvideo -', bytesOf(coded)).subarray(15 * frames[0].data.length),
		);
	},
);

testWithFfmpeg('B-frames come out in presentation order, each with its own time', async t => {
	const {stream, frames} = start(t, yuv420);
	const inputs = h264Frames(size, 40, '-bf 2');
	for (const frame of inputs) stream.publish(frame);
	await until('the pictures', () => frames.length >= 35);
	t.deepEqual(
		timesOf(frames).slice(0, 35),
		timesOf(inputs)
			.sort((a, b) => a - b)
			.slice(0, 35),
	);
});

testWithFfmpeg('H.264 with damage, or with B-frames that have no times, keeps coming in order', async t => {
	const {stream, frames} = start(t, {codec: 0, width: 80});
	const inputs = unannounced(h264Frames(size, 40, '-bf 2').map(({data, dts}) => ({data, pts: dts})));
	inputs[5].data.fill(0x55, 5);
	for (const frame of inputs) stream.publish(frame);
	await until('a late frame', () => frames.at(-1)?.pts > inputs[33].pts);
	t.deepEqual(
		timesOf(frames),
		timesOf(frames).sort((a, b) => a - b),
	);
	t.like(frames[0].format, {codec: Codec.mjpeg, width: 80, height: 45});
});

for (const [name, options] of [
	['h264', '-c:v libx264 -g 3 -bf 0'],
	['h265', '-c:v libx265 -x265-params keyint=3:bframes=0:open-gop=0:repeat-headers=1:log-level=none'],
	['av1', '-c:v libaom-av1 -usage realtime -cpu-used 8 -g 3'],
	['ffv1', '-c:v ffv1 -level 1 -g 1'],
	['prores', '-c:v prores -pix_fmt yuv422p10le'],
]) {
	testWithFfmpeg(`${name} decodes exactly again after a bad first frame, and after a later one`, async t => {
		const codec = Codec[name];
		const coded = (at, count) => codedFrames(codec, at, count, `-pix_fmt yuv420p ${options}`).map(({data}) => data);
		const good = coded(size, 3);
		const damaged = Buffer.from(good[0]).fill(0x88, 1, 2).fill(0x55, 24, 40);
		const isSizeInside = ['h264', 'h265', 'av1'].includes(name);

		/** The last picture, once each of these bad frames has been followed by good GOPs for as long as it takes. */
		async function pictureAfter(...badFrames) {
			const {stream, frames} = start(t, yuv420);
			const parser = new FrameParser(formatOf(codec, isSizeInside ? undefined : size));
			let pts = 0;
			const publish = data => {
				const frame = parser.parse(data, {pts: (pts += 40)});
				if (frame) stream.publish(frame);
			};

			let picture;
			for (const bad of badFrames) {
				publish(bad);
				const start = pts;
				picture = await until('the first picture of a later GOP', () => {
					good.forEach(publish);
					return frames.find(frame => frame.pts > start && (frame.pts - start) % 120 === 40);
				});
			}

			return picture.data.toString('base64');
		}

		const expected = await pictureAfter(good[0]);
		t.is(await pictureAfter(damaged, damaged), expected);
		// A damaged header may also be a valid one, of another size.
		if (isSizeInside) t.is(await pictureAfter(coded({width: 64, height: 64}, 1)[0]), expected);
	});
}

testWithFfmpeg('H.264 is decoded in the colours of its own matrix', async t => {
	const options = '-vf scale=out_color_matrix=bt709 -pix_fmt yuv420p -colorspace bt709 -qp 5 -bf 0 -f h264';
	const {frames, feed} = start(t, {codec: Codec.qoi});
	await feed(...unannounced([{data: encodedGradient(size, options), pts: 0}]));
	t.true(difference(decodedByFfmpeg(frames[0].data, '-f qoi_pipe'), gradient(size)) < 2.5);
});

testWithFfmpeg('the other coded formats are decoded, and their key frames found', async t => {
	for (const [codec, options, keyFrames] of [
		[Codec.h265, '-pix_fmt yuv420p -c:v libx265 -x265-params keyint=3:bframes=0:log-level=none', [0, 3]],
		[Codec.av1, '-pix_fmt yuv420p -c:v libaom-av1 -usage realtime -cpu-used 8 -g 3', [0, 3]],
		[Codec.ffv1, '-pix_fmt yuv420p -c:v ffv1 -level 1 -g 1', [0, 1, 2, 3, 4]],
		[Codec.prores, '-c:v prores', [0, 1, 2, 3, 4]],
	]) {
		const inputs = codedFrames(codec, size, 5, options);
		t.deepEqual(
			inputs.flatMap((frame, index) => (frame.isKey ? [index] : [])),
			keyFrames,
		);
		const {stream, frames} = start(t, {codec: Codec.qoi});
		for (const frame of [...inputs, ...inputs]) stream.publish(frame);
		t.like((await until('a picture', () => frames[0])).format, size);
	}
});

testWithFfmpeg('the size of H.264 is read from its parameter set', t => {
	const cropped = {width: 150, height: 100};
	for (const options of [
		'-profile:v baseline',
		'-pix_fmt yuv422p',
		'-pix_fmt yuv444p',
		'-flags +ildct -x264-params cqm=jvt',
	]) {
		t.deepEqual(h264Size(h264Frames(cropped, 1, options)[0].track.config), cropped, options);
	}

	t.is(h264Size(Buffer.from('000001676400', 'hex')), undefined);
});

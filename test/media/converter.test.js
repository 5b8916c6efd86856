import fs from 'node:fs';
import ava from 'ava';
import {createConverter} from '#dist/media/convert/converter.js';
import {convertedFormat} from '#dist/media/rendition.js';
import {h264Size} from '#dist/media/codecs/h264-syntax.js';
import {annexB, isKeyFrame, nalType, nalUnits} from '#dist/media/codecs/h264.js';
import {convertFrame, encodeStill} from '#dist/media/convert/still.js';
import {Frame} from '#dist/media/frame.js';
import {Codec, PixelFormat} from '#dist/protocol/formats.js';
import {
	codedFrames,
	decodedByFfmpeg,
	difference,
	encodedGradient,
	ffmpeg,
	formatOf,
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
const timesOf = frames => frames.map(frame => frame.time);
const bytesOf = frames => Buffer.concat(frames.map(frame => frame.data));

/** A converter and what came out of it. `feed` waits for each frame's fate before the next, so any delay would hang. */
function start(t, encoding) {
	const [frames, drops] = [[], []];
	let onEvent;
	const noting = list => value => {
		list.push(value);
		onEvent?.();
	};

	const converter = createConverter(encoding, {frame: noting(frames), drop: noting(drops)});
	t.teardown(() => converter.close());
	t.timeout(120_000);
	async function feed(...inputs) {
		for (const frame of inputs) {
			await new Promise(resolve => {
				onEvent = resolve;
				converter.push(frame);
			});
		}
	}

	return {converter, frames, drops, feed};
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

test('a burst of borrowed frames drops as too slow, and ends with the newest intact', async t => {
	const {converter, frames, drops} = start(t, {codec: Codec.raw, pixelFormat: PixelFormat.bgra});
	const {data, format} = gradientFrame(size);
	for (let index = 0; index < 200; index++) converter.push(new Frame(data.fill(index), format, index, true));
	data.fill(255);
	await until('the burst', () => frames.length + drops.length === 200);
	t.deepEqual(new Set(drops), new Set(['']));
	t.is(frames.at(-1).time, 199);
	t.true(frames.every(frame => frame.data[0] === frame.time));
});

test('a quick frame waits for a slow one before it', async t => {
	const {converter, frames, feed} = start(t, {codec: Codec.qoi});
	const small = gradientFrame(size);
	const large = new Frame(Buffer.alloc(2000 * 2000 * 3, 'noise'), {...small.format, width: 2000, height: 2000});
	await feed(small);
	for (let round = 1; round <= 3; round++) {
		converter.push(large);
		converter.push(small);
		await until('both frames', () => frames.length === 1 + 2 * round);
	}

	t.deepEqual(
		frames.map(frame => frame.format.width),
		[160, 2000, 160, 2000, 160, 2000, 160],
	);
});

test('a bad frame is dropped with its reason, and a closed converter is silent', async t => {
	const {converter, frames, drops, feed} = start(t, {codec: Codec.qoi});
	await feed(new Frame(Buffer.from('nonsense'), formatOf(Codec.mjpeg)), gradientFrame(size));
	converter.push(gradientFrame(size));
	converter.close();
	await convertFrame(gradientFrame({width: 640, height: 480}), {codec: Codec.qoi});
	t.deepEqual([frames.length, drops], [1, ['the frame is not a JPEG']]);
});

test('a codec that cannot be made, and a missing ffmpeg, are named', async t => {
	await t.throwsAsync(convertFrame(gradientFrame(size), {codec: Codec.av1}), {message: /cannot be converted to av1/});
	const {PATH} = process.env;
	t.teardown(() => Object.assign(process.env, {PATH}));
	process.env.PATH = '/nonexistent';
	await t.throwsAsync(convertFrame(gradientFrame(size), {codec: Codec.h264}), {message: /apt install ffmpeg/});
});

testWithFfmpeg('H.264 is encoded with no delay, and with a key frame each second', async t => {
	const {frames, drops, feed} = start(t, {codec: Codec.h264});
	const inputs = Array.from({length: 25}, (_, index) => gradientFrame(size, index / 50, 5000.5 + index * 100));
	await feed(...inputs);
	t.deepEqual([timesOf(frames), drops], [timesOf(inputs), []]);
	t.deepEqual(frames[0].format, convertedFormat(inputs[0].format, {codec: Codec.h264}));
	t.deepEqual(timesOf(frames.filter(isKeyFrame)), [5000.5, 6000.5, 7000.5]);
	t.deepEqual(nalUnits(frames[10].data).map(nalType).slice(0, 2), [7, 8]);
	const seen = decodedByFfmpeg(bytesOf(frames.slice(10)), '-f h264');
	t.true(difference(seen, Buffer.concat(inputs.slice(10).map((_, index) => gradient(size, (index + 10) / 50)))) < 4);
});

testWithFfmpeg('the encoder comes back after it is killed, follows a new size, and ends on close', async t => {
	await until('earlier children to end', () => ffmpegChildren().length === 0);
	const {converter, frames, drops, feed} = start(t, {codec: Codec.h264});
	await feed(gradientFrame(size));
	process.kill(ffmpegChildren()[0], 'SIGKILL');
	await until('a frame from a new encoder', () => feed(gradientFrame(size)).then(() => frames.length === 2));
	t.regex(drops[0], /ffmpeg stopped: SIGKILL/);
	await feed(gradientFrame({width: 65, height: 49}));
	t.true(frames.every(isKeyFrame));
	t.deepEqual(h264Size(frames[2].data), {width: 64, height: 48});
	converter.close();
	await until('ffmpeg to end', () => ffmpegChildren().length === 0);
});

testWithFfmpeg('H.264 is decoded with no delay, from a key frame on, and across a change of size', async t => {
	const {frames, drops, feed} = start(t, yuv420);
	const unsized = frame => new Frame(frame.data, formatOf(Codec.h264), frame.time);
	const inputs = h264Frames(size, 20).map(unsized);
	await feed(...inputs.slice(8));
	t.deepEqual(drops, ['waiting for a key frame', 'waiting for a key frame']);
	t.deepEqual(timesOf(frames), timesOf(inputs.slice(10)));
	t.deepEqual(bytesOf(frames), ffmpeg('-f h264 -i - -f rawvideo -', bytesOf(inputs.slice(10))));
	await feed(...h264Frames({width: 64, height: 48}, 1).map(unsized));
	t.like(frames.at(-1).format, {width: 64, height: 48});
});

testWithFfmpeg('parameter sets that come once, by themselves, serve every key frame', async t => {
	const {frames, feed} = start(t, yuv420);
	const inputs = h264Frames(size, 12);
	const keeping = (types, {data, time}) =>
		new Frame(annexB(nalUnits(data).filter(unit => types.includes(nalType(unit)))), formatOf(Codec.h264), time);
	await feed(keeping([7, 8], inputs[0]), ...inputs.map(frame => keeping([1, 5], frame)));
	t.deepEqual(timesOf(frames), timesOf(inputs));
});

testWithFfmpeg('H.264 with reordering, or with damage, keeps coming in order', async t => {
	const {converter, frames} = start(t, {codec: 0, width: 80});
	const inputs = h264Frames(size, 40, '-bf 2');
	inputs[5].data.fill(0x55, 5);
	for (const frame of inputs) converter.push(frame);
	await until('a late frame', () => frames.at(-1)?.time > inputs[33].time);
	t.deepEqual(
		timesOf(frames),
		timesOf(frames).sort((a, b) => a - b),
	);
	t.like(frames[0].format, {codec: Codec.mjpeg, width: 80, height: 45});
});

testWithFfmpeg('a still is made from a key frame, in the colours of its own matrix', async t => {
	const options = '-vf scale=out_color_matrix=bt709 -pix_fmt yuv420p -colorspace bt709 -qp 5 -f h264';
	const key = new Frame(encodedGradient(size, options), formatOf(Codec.h264));
	const [reordered, later] = h264Frames(size, 5, '-bf 2');
	t.like((await convertFrame(reordered, {codec: Codec.qoi})).format, size);
	const seen = decodedByFfmpeg(await encodeStill(key, 'png'), '-f png_pipe');
	t.true(difference(seen, gradient(size)) < 2.5);
	await t.throwsAsync(encodeStill(later, 'jpg'), {message: /only a key frame/});
	const nonsense = new Frame(Buffer.from('0000016588123456', 'hex'), key.format);
	await t.throwsAsync(encodeStill(nonsense, 'jpg'), {message: /ffmpeg/});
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
			inputs.flatMap((frame, index) => (isKeyFrame(frame) ? [index] : [])),
			keyFrames,
		);
		t.like((await convertFrame(inputs[3], {codec: Codec.qoi})).format, size);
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
		t.deepEqual(h264Size(h264Frames(cropped, 1, options)[0].data), cropped, options);
	}

	t.is(h264Size(Buffer.from('000001676400', 'hex')), undefined);
});

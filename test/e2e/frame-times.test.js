// A frame keeps its time and its place in presentation order, from the source to the file.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {startWebNode} from '../node/web/web-node.js';
import {decodePictures, packetTimes, recordingsOf, steps} from '../rig/coded-video.js';
import {encodedGradient, ffmpeg} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, message, u8, u16, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg');
const isRecording = count => stats => stats.kind === 'record' && stats.frames >= count;
const jpeg = () => encodedGradient({width: 64, height: 48}, '-f mjpeg');

function f64(value) {
	const bytes = Buffer.alloc(8);
	bytes.writeDoubleLE(value);
	return bytes;
}

for (const [name, options] of [
	['closed GOPs', ''],
	['open GOPs', ' -x264-params open-gop=1'],
]) {
	test(`a file with B-frames in ${name} plays at its own pace, and is recorded in order on its node and the next`, async t => {
		const [node, next, shell] = [await startNode(t), await startNode(t), startShell(t)];
		const file = path.join(node.mediaDirectory, 'film.mkv');
		fs.mkdirSync(node.mediaDirectory, {recursive: true});
		ffmpeg(
			`-f lavfi -i testsrc=s=160x96:r=50:d=20 -pix_fmt yuv420p -c:v libx264 -g 30 -bf 3 -b_strategy 0${options} ${file}`,
		);
		const original = decodePictures(file).pictures;
		await shell.run(`@${node.address} start-record 1`);
		await shell.run(`@${node.address} start-ingest 1 file:film.mkv @${node.address} h264`);
		await shell.flow(node.address, isRecording(40));
		await shell.run(`@${next.address} start-record 1`);
		await shell.run(`@${node.address} start-relay 1 @${next.address}`);
		await shell.flow(next.address, isRecording(70));

		for (const each of [node, next]) {
			await shell.run(`@${each.address} stop-record 1`);
			const [recording] = recordingsOf(each);
			// The last frames may lack the B-frames that are shown before them.
			const {pictures} = decodePictures(recording);
			const start = original.indexOf(pictures[0]);
			t.deepEqual(pictures.slice(0, 60), original.slice(start, start + 60));
			const times = packetTimes(recording);
			const shown = steps(times.toSorted((a, b) => a - b)).sort((a, b) => a - b);
			t.true(Math.min(...steps(times)) < 0, 'the frames are stored in decoding order');
			t.is(shown[shown.length >> 1], 20);
		}
	});
}

test('a recording of a source with no stated rate tells the measured rate, even if it is never closed', async t => {
	const [node, shell, picture] = [await startNode(t), startShell(t), jpeg()];
	await shell.run(`@${node.address} start-record 1`);
	const sender = await connectRaw(t, node.port);
	// Timed frames say when they were captured, so this needs no pacing: 12 fps, a little unevenly.
	await sender.send(message(0x106, f64(10_000)));
	for (let number = 0; number < 70; number++) {
		const time = f64((number * 1000) / 12 + ((number * 37) % 50));
		await sender.send(message(0x107, u16(1), u8(0), time, time, picture));
	}

	await shell.flow(node.address, isRecording(70));
	await node.kill();
	const entries = ['-v', 'error', '-show_entries', 'stream=r_frame_rate', '-of', 'csv=p=0', recordingsOf(node)[0]];
	const [frames, seconds] = String(execFileSync('ffprobe', entries)).split('/');
	t.true(Math.abs(frames / seconds - 12) < 0.3, `${frames}/${seconds}`);
});

test('times that cannot be true, and tracks that are unknown, harm no recording', async t => {
	const [node, shell, picture] = [await startNode(t), startShell(t), jpeg()];
	await shell.run(`@${node.address} start-record 1`);
	const sender = await connectRaw(t, node.port);
	const timed = (track, pts, dts = pts) => message(0x107, u16(1), u8(track), f64(pts), f64(dts), picture);
	await sender.send(Buffer.concat([timed(0, 5), message(0x106, f64(Number.NaN)), message(0x106, f64(0)), timed(7, 0)]));
	const absurd = [Number.NaN, Infinity, -Infinity, 1e300, -1e300, 1e9];
	await sender.send(Buffer.concat([...absurd.map(time => timed(0, time)), ...absurd.map(time => timed(0, time, 0))]));
	await shell.flow(node.address, isRecording(13));
	await shell.run(`@${node.address} stop-record 1`);
	const times = recordingsOf(node).flatMap(packetTimes);
	t.true(times.length === 13 && Math.max(...times) < 60_000, String(times));
});

test("a recording's metrics keep their labels as it rolls over", async t => {
	const node = await startWebNode(t, [], {config: '[record]\nsegment_bytes = 1024'});
	const [sender, picture] = [await connectRaw(t, node.port), jpeg()];
	await node.run('start-record 1');
	const series = new Set();
	for (let count = 1; count <= 3; count++) {
		await sender.send(videoFrame(1, picture));
		await until('the frame', async () => (await node.metric('stream_frames_total.*"record"')) === count);
		series.add(/^vconsole_stream_frames_total.*"record".*}/m.exec((await node.ask('/metrics')).text)[0]);
	}

	t.deepEqual([recordingsOf(node).length, series.size], [3, 1]);
});

import {execFileSync} from 'node:child_process';
import path from 'node:path';
import {h264Footage, plainJpeg} from '../rig/footage.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startShell} from '../rig/vconsole.js';
import {connectRaw, u16, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg');
const [mjpeg, h264] = [1, 2];

function probe(file) {
	const words = '-v error -show_streams -show_packets -of json'.split(' ');
	const {streams, packets} = JSON.parse(execFileSync('ffprobe', [...words, file]));
	return {format: `${streams[0].codec_name} ${streams[0].width}x${streams[0].height}`, packets};
}

/** A node that records stream 1, and a sender of that stream. */
async function startRecording(t, settings = '') {
	const shell = startShell(t, [], {config: `[record]\n${settings}`});
	await shell.run('start-record 1');
	const sender = await connectRaw(t, (await shell.run('status')).port);
	const recording = {
		sent: 0,
		open: (codec, width, height) => sender.ask(1, ...[1, codec, 0, 0, width, height, 25, 1].map(u16)),
		async send(frames) {
			for (const frame of frames) await sender.send(videoFrame(1, frame));
			recording.sent += frames.length;
		},
		async files() {
			const {directory, recordings} = await shell.run('recordings');
			return recordings.map(each => path.join(directory, each.path));
		},
		/** Ends the recording, and gives what ffprobe finds in each file. */
		async finish() {
			await shell.flow('local', ({kind, frames, drops}) => kind === 'record' && frames + drops >= recording.sent);
			await shell.run('stop-record 1');
			return (await recording.files()).map(probe);
		},
	};
	return recording;
}

test('a full H.264 file goes on to the next key frame, so that each file plays alone and nothing is lost', async t => {
	const frames = h264Footage('testsrc=s=160x120,noise=alls=60:allf=t', 30);
	const halfOfAGroup = Buffer.concat(frames.slice(10, 15)).length;
	const recording = await startRecording(t, `segment_bytes = ${halfOfAGroup}`);
	await recording.open(h264, 160, 120);
	await recording.send(frames);
	t.deepEqual(
		(await recording.finish()).map(({packets}) => packets.map(({flags}) => flags[0]).join('')),
		['K_________', 'K_________', 'K_________'],
	);
});

test('a new file starts when the size or the codec changes', async t => {
	const recording = await startRecording(t);
	await recording.open(mjpeg, 160, 120);
	await recording.send(Array(2).fill(await plainJpeg(160, 120)));
	await recording.open(mjpeg, 64, 48);
	await recording.send(Array(3).fill(await plainJpeg(64, 48)));
	await recording.open(h264, 64, 48);
	await recording.send(h264Footage('testsrc=s=64x48', 4));
	t.deepEqual(
		(await recording.finish()).map(({format, packets}) => [format, packets.length]),
		[
			['mjpeg 160x120', 2],
			['mjpeg 64x48', 3],
			['h264 64x48', 4],
		],
	);
});

test('a new file starts after record.segment_seconds and no sooner, and nothing is lost', async t => {
	const [recording, picture] = [await startRecording(t, 'segment_seconds = 1'), await plainJpeg()];
	const started = performance.now();
	await until('a third file', async () => {
		await recording.send([picture]);
		return (await recording.files()).length >= 3;
	});
	t.true(performance.now() - started >= 2000);
	const files = await recording.finish();
	for (const {packets} of files) t.true(packets.at(-1).pts_time - packets[0].pts_time <= 1.001);
	t.is(files.flatMap(({packets}) => packets).length, recording.sent);
});

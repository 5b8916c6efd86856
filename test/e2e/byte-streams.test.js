// Bare MJPEG and other codecs, with ffmpeg at the other end.
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import sharp from 'sharp';
import {decodedByFfmpeg, difference, encodedGradient, gradient} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, launch, startShell} from '../rig/vconsole.js';
import {connectRaw, hex, request, startReceiver, u16, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg', 'libzstd1');
const size = {width: 160, height: 120};
const ffmpeg = (t, command) => launch(t, ['ffmpeg', '-v', 'error', '-nostdin', ...command.split(' ')]);

test('ffmpeg reads an opaque stream', async t => {
	const [shell, port] = [startShell(t), await freePort()];
	const reader = ffmpeg(t, `-probesize 20000 -f mjpeg -i tcp://127.0.0.1:${port}?listen -frames:v 10 -f framecrc -`);
	await shell.run(`start-ingest 1 test:ball 127.0.0.1 ${port} mjpeg 160 120 mode=opaque`);
	t.deepEqual([await reader.ended, reader.stderr], [0, '']);
	t.regex(reader.stdout, /#dimensions 0: 160x120/);
	t.is(new Set(reader.stdout.match(/0x[\da-f]{8}/g)).size, 10);
});

test('a port in the config takes bare MJPEG from ffmpeg, and finds its place after garbage', async t => {
	const [port, receiver] = [await freePort(), await startReceiver(t)];
	const shell = startShell(t, [], {config: `[source.Door]\nlisten = ${port}`});
	await shell.run(`start-ingest 1 door 127.0.0.1 ${receiver.port}`);
	await shell.flow('local', ({reason}) => /nothing sends to port/.test(reason));
	await ffmpeg(t, `-re -f lavfi -i testsrc=size=96x64:rate=20 -frames:v 5 -f mjpeg tcp://127.0.0.1:${port}`).ended;
	await until('the end of its frames', () => receiver.log.includes('interrupted 1'));
	t.like(await sharp(receiver.frames[0].data).metadata(), {width: 96, height: 64});

	const picture = encodedGradient(size, '-f mjpeg');
	const sender = net.connect(port, '127.0.0.1');
	await once(sender.end(Buffer.concat([Buffer.alloc(999, 0xff), picture.subarray(0, -200), picture])), 'close');
	await until('the whole picture', () => receiver.frames.at(-1).data.equals(picture));
	t.true(receiver.log.includes('resumed 1'));
});

test('a program in the config is a source, and its last words are the reason when it fails', async t => {
	const config = `[source.made]\ncommand = ffmpeg -v error -re -f lavfi -i "testsrc=size=96x64" -f mjpeg -
		[source.broken]\ncommand = ffmpeg -v error -i "$(echo missing).mp4" -f mjpeg -`;
	const shell = startShell(t, [], {config});
	t.like(await shell.run('snapshot made a.png'), {width: 96, height: 64});
	await shell.run('start-ingest 2 broken @local');
	await shell.flow('local', ({reason}) => reason.includes('$(echo missing).mp4: No such file'));
});

test('a source is sent as QOI that ffmpeg reads, and as MJPEG of a chosen size and quality', async t => {
	const [shell, receiver] = [startShell(t), await startReceiver(t)];
	fs.writeFileSync(path.join(shell.home, 'in.jpg'), encodedGradient(size, '-q:v 2 -f mjpeg'));
	const firstFrame = async (id, options) => {
		await shell.run(`start-ingest ${id} file:in.jpg 127.0.0.1 ${receiver.port} ${options}`);
		return (await until('a frame', () => receiver.frames.find(({streamId}) => streamId === id))).data;
	};

	t.true(difference(decodedByFfmpeg(await firstFrame(1, 'qoi'), '-f qoi_pipe'), gradient(size)) < 4);
	t.like(await sharp(await firstFrame(2, 'mjpeg size=80x80')).metadata(), {width: 80, height: 60});
	t.true((await firstFrame(3, 'mjpeg quality=10')).length < (await firstFrame(4, 'mjpeg quality=95')).length / 2);
});

test('a snapshot is right whichever codec the stream comes in', async t => {
	const shell = startShell(t);
	fs.writeFileSync(path.join(shell.home, 'in.jpg'), encodedGradient(size, '-q:v 2 -f mjpeg'));
	for (const format of ['raw', 'raw pixels=yuyv', 'zstd pixels=bgra', 'qoi', 'h264']) {
		await shell.run(`start-ingest 1 file:in.jpg @local ${format}`);
		const {file} = await shell.run('snapshot 1 out.png');
		t.true(difference(await sharp(file).removeAlpha().raw().toBuffer(), gradient(size)) < 6, format);
		await shell.run('stop-ingest 1');
	}
});

test('a frame that claims an absurd size is refused, and the node goes on', async t => {
	const shell = startShell(t);
	const sender = await connectRaw(t, (await shell.run('status')).port);
	await sender.send(request(1, 1, ...[1, 7, 0, 7].map(u16)));
	const timer = setInterval(
		() => sender.socket.write(videoFrame(1, hex('716f6966 7fffffff 7fffffff 0400 fd 0000000000000001'))),
		50,
	);
	t.teardown(() => clearInterval(timer));
	t.regex((await shell.attempt('snapshot 1 out.jpg')).error, /2147483647x2147483647/);
	t.like(await shell.run('snapshot test:bars out.jpg'), {width: 1280});
});

// Whoever reads H.264, whenever they join and however slowly, gets video that decodes.
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import sharp from 'sharp';
import * as vconsole from 'vconsole';
import {decodePictures, filterUnits, plainH264Sender, recordingsOf} from '../rig/coded-video.js';
import {ffmpeg, h264Frames} from '../rig/pictures.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, hex, message, request, startReceiver, u8, u16, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg');
const size = {width: 160, height: 96};
const isParameterSet = type => type === 7 || type === 8;

/** 100 frames with these x264 options, whose parameter sets come once, before the first. */
function withSetsOnce(options) {
	const frames = h264Frames(size, 100, options).map(({data}) => data);
	return [
		filterUnits(frames[0], isParameterSet),
		...frames.map(data => filterUnits(data, type => !isParameterSet(type))),
	];
}

const encoders = {
	'SPS and PPS only once': '-bf 0',
	'one key frame ever': '-tune zerolatency -g 9999 -x264-params keyint=infinite',
	'intra refresh': '-tune zerolatency -x264-params intra-refresh=1:keyint=10',
	'several slices, and delimiters': '-tune zerolatency -x264-params slices=3:aud=1',
};

for (const [name, options] of Object.entries(encoders)) {
	test(`${name}: a late recording, relay and snapshot all work`, async t => {
		const [node, shell, receiver] = [await startNode(t), startShell(t), await startReceiver(t)];
		const frames = withSetsOnce(options);
		const {pictures: all} = decodePictures(Buffer.concat(frames));
		const send = await plainH264Sender(t, node.port, 1);
		await shell.run(`connect ${node.address}`);
		await shell.run('streams');
		let sent = 36;
		await send(frames.slice(0, sent));
		// The stream goes on meanwhile, slowly enough for a busy machine.
		let isJoining = true;
		const trickling = (async () => {
			for (; isJoining && sent < 90; await delay(150)) await send([frames[sent++]]);
		})();
		await shell.run('start-record 1');
		await shell.run(`start-relay 1 127.0.0.1 ${receiver.port} complete`);
		const snapshot = await shell.attempt('snapshot 1 late.png');
		isJoining = false;
		await trickling;
		await send(frames.slice(sent));
		t.like(snapshot, {ok: true, result: size});
		t.true((await sharp(path.join(shell.home, 'late.png')).stats()).entropy > 2, 'the snapshot is no blank');

		await until('the last frame', () => receiver.frames.at(-1)?.data.equals(frames.at(-1)));
		await shell.run('stop-record 1');
		const relayed = Buffer.concat(receiver.frames.map(({data}) => data));
		for (const video of [...recordingsOf(node), relayed]) {
			const {pictures} = decodePictures(video);
			t.true(pictures.length >= 40, `${pictures.length} pictures`);
			t.deepEqual(pictures, all.slice(-pictures.length));
		}

		t.is(recordingsOf(node).length, 1);
	});
}

test('a sender that reconnects with no name and no parameter sets is recorded whole, in a new file', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const frames = withSetsOnce('-bf 0');
	await shell.run(`@${node.address} start-record 1`);
	const first = await plainH264Sender(t, node.port, 1);
	await first(frames.slice(0, 41));
	first.socket.destroy();
	await shell.flow(node.address, ({state}) => state === 'interrupted');
	await (
		await plainH264Sender(t, node.port, 1)
	)(frames.slice(41));
	await shell.run(`@${node.address} stop-record 1`);
	const {pictures} = decodePictures(Buffer.concat(frames));
	t.deepEqual(
		recordingsOf(node).map(file => decodePictures(file)),
		[pictures.slice(0, 40), pictures.slice(40)].map(part => ({errors: '', pictures: part})),
	);
});

test('a stream that is closed and at once opened again is recorded whole, in two files', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const frames = h264Frames(size, 25).map(({data}) => videoFrame(1, data));
	await shell.run(`@${node.address} start-record 1`);
	const sender = await connectRaw(t, node.port);
	const once = [request(1, 1, ...[1, 2, 0, 1].map(u16)), ...frames, request(2, 2, u16(1))];
	await sender.send(Buffer.concat([...once, ...once]));
	await shell.flow(node.address, ({kind, frames: count}) => kind === 'record' && count === 50);
	await shell.run(`@${node.address} stop-record 1`);
	t.deepEqual(
		recordingsOf(node).map(file => decodePictures(file).pictures.length),
		[25, 25],
	);
});

test('a `complete` relay whose receiver restarts in mid-GOP loses no frame that it has queued', async t => {
	const [node, shell, first] = [await startNode(t), startShell(t), await startReceiver(t)];
	const frames = h264Frames(size, 25).map(({data}) => data);
	await shell.run(`@${node.address} start-relay 1 127.0.0.1 ${first.port} complete`);
	const send = await plainH264Sender(t, node.port, 1);
	await send(frames.slice(0, 13));
	await until('the first frames', () => first.frames.length === 13);
	first.stop();
	await shell.flow(node.address, ({kind, state}) => kind === 'relay' && state !== 'live');
	await send(frames.slice(13));
	const second = await startReceiver(t, {port: first.port});
	await until('the last frame', () => second.frames.at(-1)?.data.equals(frames.at(-1)));
	t.deepEqual(
		second.frames.map(({data}) => data),
		frames.slice(10),
	);
});

test('a subscription with a window gets whole GOPs, however late it acknowledges', async t => {
	const node = await startNode(t);
	const frames = h264Frames(size, 40).map(({data}) => data);
	const [send, viewer] = [await plainH264Sender(t, node.port, 1), await connectRaw(t, node.port)];
	await viewer.ask(0x100, u16(1));
	// Channel 9 takes stream 1 as it is, with a window of 1.
	t.like(await viewer.ask(0x103, u16(9), hex('01 0100 0000 0000 0000 0000 0000 00 0000'), u8(1), u8(0)), {status: 0});
	const received = () => viewer.messages.filter(({type}) => type === 0x103).map(({payload}) => payload.subarray(20));
	await send(frames.slice(0, 10));
	await viewer.ask(0x77);
	t.is(received().length, 1);
	await viewer.send(Buffer.concat(frames.map(() => message(0x105, u16(9)))));
	await until('the first GOP', () => received().length === 10);
	await send(frames.slice(10));
	await until('the rest', () => received().length === 40);
	t.deepEqual(received(), frames);
});

test('H.264 with maxFps keeps to the limit, and decodes', async t => {
	const node = await vconsole.startNode({settings: {'discovery.enabled': false, 'access.key_file': ''}});
	t.teardown(() => node.stop());
	const far = await startNode(t);
	await node.run(`@${far.address} start-ingest 1 test:ball @${far.address} h264 160 96 30`);
	const frames = [];
	for await (const frame of node.frames(1, {node: far.address, maxFps: 10})) if (frames.push(frame) === 16) break;
	t.like(frames[0], {isKey: true, format: {codec: vconsole.Codec.h264, ...size}});
	t.true(frames.at(-1).capturedAt - frames[0].capturedAt > 1350, 'sixteen frames span a second and a half');
	const {pictures, errors} = decodePictures(Buffer.concat(frames.map(({data}) => data)));
	t.deepEqual([pictures.length, errors], [16, '']);
});

test('a change of size that only the SPS tells starts a new file', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	await shell.run(`@${node.address} start-record 1`);
	const send = await plainH264Sender(t, node.port, 1);
	await send([...h264Frames(size, 12), ...h264Frames({width: 64, height: 48}, 5)].map(({data}) => data));
	await shell.run(`@${node.address} stop-record 1`);
	const pixels = recordingsOf(node).map(
		file => ffmpeg('-fps_mode passthrough -pix_fmt gray -f rawvideo -', undefined, file).length,
	);
	t.deepEqual(pixels, [12 * 160 * 96, 5 * 64 * 48]);
});

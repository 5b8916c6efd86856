// Sound on a link between sites that has little room.
import {once} from 'node:events';
import net from 'node:net';
import {messages} from '#dist/protocol/messages.js';
import {numberedSource} from '../../rig/numbered-frames.js';
import {writeClapper} from '../../rig/sound.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {startNode, startShell} from '../../rig/vconsole.js';
import {readMessages} from '../../rig/wire.js';

const test = testWith('ffmpeg', 'libopus0');

/** A far node whose stream 1 has so many kbit/s of sound, and a count of what the link brings from there. */
async function startLab(t, section = '', soundKbps = 128) {
	const door = await startNode(t, ['--name', 'door:0'], {
		config: `[gateway]\nserve = on\n${numberedSource('cam', 30, '--bytes=3000')}`,
	});
	writeClapper(door.mediaDirectory, 'film.mkv', {
		sound: `-c:a libopus -b:a ${soundKbps}k -vbr off -af aeval=random(0)`,
	});
	await startShell(t, ['--host', door.address]).run(`start-ingest 1 file:film.mkv ${door.address} copy audio=auto`);
	const crossed = {bytes: 0, soundMessages: 0, soundBlocks: new Set(), soundGaps: 0, cameraBytes: 0};
	let lastPts;
	const relay = net.createServer(near => {
		const far = net.connect(door.port, '127.0.0.1').on('error', () => {});
		readMessages(far, (type, payload) => {
			if (type !== messages.linkMessage.type && type !== messages.linkChunk.type) return;
			crossed.bytes += payload.length;
			// The film's sound and pictures are all smaller.
			if (payload.length > 500) crossed.cameraBytes += payload.length;
			if (type !== messages.linkMessage.type || payload.readUInt16LE(4) !== messages.sound.type) return;
			// The time and the peak come last, since the data is in a block.
			const pts = payload.readDoubleLE(payload.length - 10);
			if (lastPts && pts - lastPts > 30) crossed.soundGaps++;
			lastPts = pts;
			crossed.soundMessages++;
			crossed.soundBlocks.add(payload.readUInt32LE(6));
		});
		near.on('error', () => {}).pipe(far);
		far.pipe(near);
	});
	await once(relay.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => relay.close());
	const config = `[site.lab]\ngateway = 127.0.0.1:${relay.address().port}\n${section}`;
	return {crossed, shell: startShell(t, [], {config})};
}

test('sound keeps to a cap that it would overrun, and leaves room for pictures and requests', async t => {
	const {crossed, shell} = await startLab(t, 'max_kbps = 80');
	const start = performance.now();
	await shell.run('start-ingest 1 @lab:door/stream:1 @local copy');
	await until('old sound to be dropped', () => crossed.soundGaps > 10);
	t.true((8 * crossed.bytes) / (performance.now() - start) < 88);
	await shell.run('start-ingest 2 @lab:door/cam @local');
	await until('a part of a picture', () => crossed.cameraBytes > 2000);
	t.like(await shell.run('@lab:door get-control test test_pattern'), {value: 0});
});

test('a recording with sound gets its share of a full link, and all its sound', async t => {
	const {crossed, shell} = await startLab(t, 'max_kbps = 240');
	await shell.run('start-ingest 2 @lab:door/cam @local');
	await shell.run('start-record @lab:door/stream:1');
	await until('sound', () => crossed.soundMessages > 20);
	const before = {...crossed};
	await until('traffic', () => crossed.bytes > before.bytes + 120_000);
	const share = (crossed.cameraBytes - before.cameraBytes) / (crossed.bytes - before.bytes);
	t.true(share > 0.3 && share < 0.62, `the other stream got ${share}`);
	t.is(crossed.soundGaps, before.soundGaps);
});

for (const kbps of [128, 16]) {
	test(`sound of ${kbps} kbit/s crosses once, for a live taker and for one that loses nothing`, async t => {
		const {crossed, shell} = await startLab(t, '', kbps);
		await shell.run('start-ingest 1 @lab:door/stream:1 @local copy');
		await shell.run('start-record @lab:door/stream:1');
		for (const wanted of ['ingest', 'record'])
			await shell.flow('local', ({kind, sound}) => kind === wanted && sound?.level);
		const [messagesBefore, blocksBefore] = [crossed.soundMessages, crossed.soundBlocks.size];
		await until('sound', () => crossed.soundMessages > messagesBefore + 200);
		const blocks = crossed.soundBlocks.size - blocksBefore;
		t.true(blocks > 50 && blocks < 150, `${blocks} blocks`);
	});
}

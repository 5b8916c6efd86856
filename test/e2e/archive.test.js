// `complete` relays between vconsole nodes: acknowledgements, sending again, and the spool.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {startBox} from '../rig/box.js';
import {decodePictures, plainH264Sender} from '../rig/coded-video.js';
import {startFlakyLink} from '../rig/flaky-link.js';
import {filesIn, gapsIn, numberedJpeg, range, recordedNumbers, timedFramesIn} from '../rig/numbered-frames.js';
import {h264Frames} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith, testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, startReceiver, u16, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg');

const startKeeper = async (t, {args = [], ...options} = {}) =>
	startBox(t, ['--state-dir', 'state', '--port', `${await freePort()}`, ...args], options);

function spoolFiles({home}) {
	const names = fs.existsSync(`${home}/state/spool`) ? fs.readdirSync(`${home}/state/spool`, {recursive: true}) : [];
	return names
		.filter(name => name.endsWith('.spool'))
		.sort()
		.map(name => `${home}/state/spool/${name}`);
}

/** Gives the function that sends numbered frames to a node as stream 1, and returns once the node has them. */
async function cameraFor(t, {port}, bytes = 500) {
	const sender = await connectRaw(t, port);
	await sender.ask(1, ...[1, 1, 0, 1].map(u16));
	return async (from, to) => {
		for (const number of range(from, to)) await sender.send(videoFrame(1, numberedJpeg(number, {bytes})));
		await sender.ask(0x77);
	};
}

/** A hub that relays stream 1 over a link that can break, to an archive that records it. */
async function startArchive(t, options = '', archiveOptions = {}) {
	const [hub, archive, shell] = [await startKeeper(t), await startKeeper(t, archiveOptions), startShell(t)];
	const link = await startFlakyLink(t, archive.port);
	await shell.run(`@${archive.address} start-record 1`);
	await shell.run(`@${hub.address} start-relay 1 127.0.0.1 ${link.port} complete ${options}`);
	const has = async last =>
		until(
			() => `frame ${last} after ${recordedNumbers(archive).at(-1)}: ${hub.stderr}`,
			() => recordedNumbers(archive).includes(last),
		);
	const relay = async check => shell.flow(hub.address, stats => stats.kind === 'relay' && check(stats));
	return {hub, archive, link, shell, has, relay};
}

test('frames that a broken link lost are sent again, and none is recorded twice', async t => {
	const {hub, archive, link, has, relay} = await startArchive(t);
	const send = await cameraFor(t, hub);
	await send(0, 20);
	await has(19);

	link.loses.out = true;
	await send(20, 40);
	await relay(({frames}) => frames === 40);
	link.cut();
	await has(39);

	link.loses.back = true;
	await send(40, 60);
	await has(59);
	link.cut();
	await send(60, 61);
	await has(60);
	t.deepEqual(recordedNumbers(archive), range(0, 61));
	t.is(filesIn(archive.mediaDirectory).length, 1);
	t.like(await relay(({frames}) => frames === 61), {drops: 0, queuedFrames: 0, reconnects: 2});
});

test('an archive that is restarted repeats no frame, even if its last acknowledgement was lost', async t => {
	const {hub, archive, link, has} = await startArchive(t);
	const send = await cameraFor(t, hub);
	await send(0, 5);
	await has(4);
	link.loses.back = true;
	await send(5, 20);
	await has(19);
	await archive.kill('SIGTERM');
	link.cut();
	await send(20, 30);
	await archive.start();
	await has(29);
	t.deepEqual(recordedNumbers(archive), range(0, 30));
});

test('frames that were under way when a spool was resized are sent again', async t => {
	const {hub, archive, link, shell, has, relay} = await startArchive(t, 'spool=1M');
	const send = await cameraFor(t, hub);
	await send(0, 1);
	await has(0);
	link.loses.out = true;
	await send(1, 20);
	await relay(({frames}) => frames === 20);
	await shell.run(`@${hub.address} start-relay 1 127.0.0.1 ${link.port} complete spool=2M`);
	link.cut();
	await has(19);
	t.deepEqual(recordedNumbers(archive), range(0, 20));
});

test('a sender that is restarted repeats no frame, and its receiver waits for it', async t => {
	const {hub, archive, link, shell, has} = await startArchive(t, 'spool=1M');
	const send = await cameraFor(t, hub);
	await send(0, 1);
	await has(0);
	link.loses.back = true;
	await send(1, 20);
	await has(19);
	await hub.kill('SIGTERM');
	t.is(spoolFiles(hub).length, 1);
	t.like(await shell.flow(archive.address, ({kind, state}) => kind === 'record' && state !== 'live'), {
		state: 'interrupted',
	});
	link.cut();
	await (
		await cameraFor(t, await hub.start())
	)(20, 21);
	await has(20);
	t.deepEqual(recordedNumbers(archive), range(0, 21));
});

test('H.264 goes on in the middle of its GOP after a break, and from its key frame after a crash', async t => {
	const {hub, archive, link, shell, relay} = await startArchive(t);
	const frames = h264Frames({width: 64, height: 48}, 40).map(({data}) => data);
	const send = await plainH264Sender(t, hub.port, 1);
	const recorded = async count =>
		shell.flow(archive.address, stats => stats.kind === 'record' && stats.frames >= count);
	await send(frames.slice(0, 13));
	await recorded(13);
	link.loses.out = true;
	await send(frames.slice(13, 17));
	await relay(stats => stats.frames === 17);
	link.cut();
	await send(frames.slice(17, 25));
	await recorded(25);

	await until('an acknowledgement in the middle of the GOP', () => link.acknowledged() === 25);
	archive.child.kill('SIGSTOP');
	await send(frames.slice(25, 28));
	await archive.kill();
	await send(frames.slice(28));
	await archive.start();
	const all = decodePictures(Buffer.concat(frames)).pictures;
	const read = () => filesIn(archive.mediaDirectory).map(file => decodePictures(file));
	await until('the last picture', () => read()[1]?.pictures.at(-1) === all.at(-1));
	await shell.run(`@${archive.address} stop-record 1`);
	const [before, after] = read();
	t.deepEqual(before.pictures, all.slice(0, 25));
	t.deepEqual(after, {errors: '', pictures: all.slice(-Math.max(20, after.pictures.length))});
});

test('H.264 that is closed and opened again repeats nothing of its last GOP', async t => {
	const {hub, archive, shell} = await startArchive(t);
	const frames = h264Frames({width: 64, height: 48}, 15).map(({data}) => data);
	const sender = await connectRaw(t, hub.port);
	for (const round of [1, 2]) {
		await sender.ask(1, ...[1, 2, 0, 1].map(u16));
		for (const data of frames) await sender.send(videoFrame(1, data));
		await sender.ask(2, u16(1));
		await shell.flow(archive.address, stats => stats.frames >= 15 * round && stats.reason === 'stream 1 has ended');
	}

	await shell.run(`@${archive.address} stop-record 1`);
	const whole = decodePictures(Buffer.concat(frames));
	t.deepEqual(
		filesIn(archive.mediaDirectory).map(file => decodePictures(file)),
		[whole, whole],
	);
});

test('a spool survives a stop and a kill of its sender, keeps capture times, and leaves no file', async t => {
	const {hub, archive, link, shell, has, relay} = await startArchive(t, 'frames=100 spool=10M');
	await (
		await cameraFor(t, hub)
	)(0, 5);
	await has(4);
	t.deepEqual(spoolFiles(hub), [], 'a healthy link writes nothing');

	link.cut(true);
	await (
		await cameraFor(t, await hub.kill('SIGTERM').then(() => hub.start()), 20_000)
	)(5, 150);
	await hub.kill('SIGTERM');
	await (
		await cameraFor(t, await hub.start())
	)(150, 200);
	await until('the last frame to be on disk', () =>
		spoolFiles(hub).some(file => fs.readFileSync(file).includes('<cam 199 ')),
	);
	await hub.kill();

	await hub.start();
	t.like(await relay(({queuedFrames}) => queuedFrames >= 195), {drops: 0, state: 'waiting'});
	link.cut();
	await has(199);
	await until('the spool to be empty', () => spoolFiles(hub).length === 0);
	await shell.run(`@${archive.address} stop-record 1`);
	t.deepEqual(recordedNumbers(archive), range(0, 200));
	const late = filesIn(archive.mediaDirectory)
		.flatMap(timedFramesIn)
		.filter(each => Math.abs(each.recordedAt - each.takenAt) > 700);
	t.deepEqual(late, []);
	await shell.run(`@${hub.address} stop-relay 1 127.0.0.1 ${link.port}`);
	t.deepEqual(fs.readdirSync(`${hub.home}/state/spool`), []);
});

for (const [drop, kept] of [
	['oldest', 299],
	['newest', 0],
]) {
	test(`a full spool with drop=${drop} keeps to its size, and each frame that it loses is counted and logged`, async t => {
		const {hub, archive, link, shell, relay} = await startArchive(t, `frames=300 bytes=200K spool=1M drop=${drop}`);
		link.cut(true);
		const send = await cameraFor(t, hub, 10_000);
		for (const from of range(0, 60)) await send(from * 5, from * 5 + 5);
		await until('the warning', () => /relay 1 to \S+ lost \d+ frames to a full queue/.test(hub.stderr));
		const bytes = spoolFiles(hub).reduce((sum, file) => sum + fs.statSync(file).size, 0);
		t.true(bytes > 700_000 && bytes <= 2 ** 20, `${bytes} bytes`);

		link.cut();
		const {frames, drops} = await relay(stats => stats.frames > 0 && stats.queuedFrames === 0);
		await until('the archive', () => recordedNumbers(archive).length === frames);
		const numbers = recordedNumbers(archive);
		t.is(frames + drops, 300);
		t.true(numbers.includes(kept) && numbers.every((number, place) => place === 0 || number > numbers[place - 1]));
		await shell.run(`@${hub.address} stop-relay 1 127.0.0.1 ${link.port}`);
		const logged = () =>
			[...hub.stderr.matchAll(/lost (\d+) frames? to/g)].reduce((sum, [, count]) => sum + Number(count), 0);
		await until(
			() => `${drops} in the log, not ${logged()}`,
			() => logged() === drops,
		);
	});
}

test('a damaged spool costs only its damaged frames, and a receiver that never answers gets the rest', async t => {
	const [hub, shell, port] = [await startKeeper(t), startShell(t), await freePort()];
	await shell.run(`@${hub.address} start-relay 1 127.0.0.1 ${port} complete spool=1M`);
	await (
		await cameraFor(t, hub, 10_000)
	)(0, 60);
	await hub.kill('SIGTERM');
	const file = spoolFiles(hub)[1];
	const bytes = fs.readFileSync(file);
	const [, firstLost] = [...bytes.toString('latin1').matchAll(/<cam (\d+) /g)];
	fs.writeFileSync(file, bytes.fill(0, firstLost.index, firstLost.index + 9));

	const receiver = await startReceiver(t, {port});
	await hub.start();
	const numbers = () => receiver.frames.map(({data}) => Number(/<cam (\d+) /.exec(data)[1]));
	await until('the last frame', () => numbers().includes(59));
	const lost = gapsIn(numbers());
	t.is(lost[0], Number(firstLost[1]));
	t.true(
		hub.stderr.includes(`${path.basename(file)} is damaged or missing, so ${lost.length} frames are lost`),
		hub.stderr,
	);
});

test('a hub that crashes loses none of the frames that it had not passed on', async t => {
	const [{hub, archive, link, shell, has, relay}, source] = [await startArchive(t, 'spool=10M'), await startKeeper(t)];
	await shell.run(`@${source.address} start-relay 1 @${hub.address} complete`);
	const send = await cameraFor(t, source);
	await send(0, 10);
	await has(9);
	link.loses.out = true;
	await send(10, 20);
	await relay(({frames}) => frames === 20);
	// Longer than a receiver waits before it acknowledges, and shorter than a sender waits before it spools.
	await shell.run('sleep 1.5');
	await hub.kill();
	link.cut();
	await hub.start();
	await send(20, 21);
	await has(20);
	t.deepEqual(gapsIn(recordedNumbers(archive)), []);
});

test('a destination that hangs is not called live, and frames wait for it', async t => {
	const {hub, archive, has, relay} = await startArchive(t);
	const send = await cameraFor(t, hub);
	await send(0, 1);
	await has(0);
	archive.child.kill('SIGSTOP');
	let count = 1;
	// The last of these may still wait for its answer when the test ends.
	const sending = setInterval(() => send(count, ++count).catch(() => {}), 100);
	t.teardown(() => clearInterval(sending));
	t.like(await relay(({state}) => state !== 'live'), {reason: 'the destination acknowledges no frames'});
	archive.child.kill('SIGCONT');
	await relay(({state}) => state === 'live');
	t.deepEqual(gapsIn(recordedNumbers(archive)), []);
});

rootTestWith('mount')('frames wait at their sender while the disk of the archive is full', async t => {
	const disk = scratch(t);
	const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs -o size=3m small "$0" && exec "$@"', disk];
	const {hub, archive, shell, has} = await startArchive(t, '', {
		wrapper,
		args: ['--media-dir', disk],
		config: '[limits]\nmemory = 1M',
	});
	archive.mediaDirectory = `/proc/${archive.child.pid}/root${disk}`;
	fs.writeFileSync(`${archive.mediaDirectory}/ballast`, Buffer.alloc(2_900_000));
	await (
		await cameraFor(t, hub, 10_000)
	)(0, 200);
	await shell.flow(archive.address, ({reason}) => reason.includes('no space left'));
	fs.rmSync(`${archive.mediaDirectory}/ballast`);
	await has(199);
	t.deepEqual(gapsIn(recordedNumbers(archive)), []);
	t.is(recordedNumbers(archive)[0], 0);
});

test('no frame is lost while a recording is renamed, or a spool is resized', async t => {
	const {hub, archive, link, shell, has} = await startArchive(t, 'spool=10M');
	const send = await cameraFor(t, hub);
	let [count, isSending] = [0, true];
	const sending = (async () => {
		while (isSending) await send(count, ++count);
	})();
	await has(0);
	for (const round of range(1, 4)) {
		await shell.run(`@${archive.address} start-record 1 take-${round}`);
		await shell.run(`@${hub.address} start-relay 1 127.0.0.1 ${link.port} complete spool=${round}G`);
		await has(count);
	}

	isSending = false;
	await sending;
	await has(count - 1);
	t.deepEqual(recordedNumbers(archive), range(0, count));
});

test("a node that has a service's port while that is down is not given the service's frames", async t => {
	const {hub, archive, has, relay} = await startArchive(t);
	const send = await cameraFor(t, hub);
	await send(0, 5);
	await has(4);
	await archive.kill('SIGTERM');
	const standIn = await startNode(t, ['--port', `${archive.port}`]);
	await send(5, 10);
	await relay(({reason}) => reason.includes('it is not the service'));
	await standIn.kill('SIGTERM');
	await archive.start();
	await has(9);
	t.deepEqual(recordedNumbers(archive), range(0, 10));
});

testWith('gcc', 'libc6-dev')(
	'frames are sent again if their file cannot be synced, and H.264 from its key frame',
	async t => {
		const [library, flag] = ['failing.so', 'fails'].map(name => path.join(scratch(t), name));
		const code = `#include <errno.h>
		#include <unistd.h>
		int fdatasync(int fd) { if (access("${flag}", F_OK)) return fsync(fd); errno = EIO; return -1; }`;
		execFileSync('cc', ['-shared', '-fPIC', '-xc', '-', '-o', library], {input: code});
		const {hub, archive, link} = await startArchive(t, '', {env: {LD_PRELOAD: library}});
		const frames = h264Frames({width: 64, height: 48}, 20).map(({data}) => data);
		const send = await plainH264Sender(t, hub.port, 1);
		await send(frames.slice(0, 13));
		await until('the acknowledgement', () => link.acknowledged() === 13);
		fs.writeFileSync(flag, '');
		await send(frames.slice(13));
		await until('the failure', () => /could not be synced to disk: i\/o error/.test(archive.stderr));
		t.is(link.acknowledged(), 13);
		fs.rmSync(flag);
		await until('the acknowledgement', () => link.acknowledged() === 20);
		const {pictures} = decodePictures(filesIn(archive.mediaDirectory).at(-1));
		t.deepEqual(pictures.slice(-10), decodePictures(Buffer.concat(frames)).pictures.slice(10));
	},
);

rootTestWith('mount', 'ffmpeg')('H.264 loses nothing of the GOP in which the disk fills', async t => {
	const disk = scratch(t);
	const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs -o size=1m small "$0" && exec "$@"', disk];
	const {hub, archive, link, shell} = await startArchive(t, '', {wrapper, args: ['--media-dir', disk]});
	const seen = `/proc/${archive.child.pid}/root${disk}`;
	const frames = h264Frames({width: 320, height: 240}, 100, '-bf 0 -g 100 -qp 5').map(({data}) => data);
	const send = await plainH264Sender(t, hub.port, 1);
	await send(frames.slice(0, 3));
	await until('the acknowledgement', () => link.acknowledged() === 3);
	t.throws(() => fs.writeFileSync(`${seen}/ballast`, Buffer.alloc(2 ** 20)), {code: 'ENOSPC'});
	await send(frames.slice(3));
	await shell.flow(archive.address, ({reason}) => reason.includes('no space left'));
	fs.rmSync(`${seen}/ballast`);
	await until('the acknowledgement', () => link.acknowledged() === 100);
	t.deepEqual(decodePictures(filesIn(seen).at(-1)).pictures, decodePictures(Buffer.concat(frames)).pictures);
});

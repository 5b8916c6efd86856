import {execFileSync, spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import {encodedGradient, withoutHuffmanTables} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {rootTestWith, testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, hex, message, startReceiver, videoFrame} from '../rig/wire.js';

const test = testWith('ffmpeg');

function packetsOf(file) {
	const {stdout} = spawnSync('ffprobe', ['-v', 'quiet', '-show_packets', '-of', 'json', file], {encoding: 'utf8'});
	return JSON.parse(stdout).packets ?? [];
}

/** How many frames ffmpeg decodes. */
const decodedCount = file =>
	spawnSync('ffmpeg', ['-v', 'quiet', '-i', file, '-vsync', '0', '-f', 'framecrc', '-'], {
		encoding: 'utf8',
	}).stdout.match(/^0,/gm)?.length ?? 0;

const filesOf = async (shell, node = 'local') => {
	const {directory, recordings} = await shell.run(`@${node} recordings`);
	return recordings.map(each => path.join(directory, each.path));
};

const isRecording =
	count =>
	({kind, frames}) =>
		kind === 'record' && frames >= count;

test('a recording holds the frames as they came, with tables added and true times, and a log beside it', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	const picture = encodedGradient({width: 160, height: 120}, '-huffman default -f mjpeg');
	await shell.run(`connect ${node.address}`);
	await shell.run('start-record 3 "lab/day one"');
	const sender = await connectRaw(t, node.port);
	await sender.send(videoFrame(3, picture));
	await shell.flow(node.address, isRecording(1));
	await sender.send(message(4, hex('0300 01')));
	await shell.run('set-control 0 brightness 9');
	await shell.run('sleep 0.7');
	await sender.send(videoFrame(3, withoutHuffmanTables(picture)));
	await shell.flow(node.address, isRecording(2));
	await shell.run('stop-record 3');

	const [file] = await filesOf(shell, node.address);
	t.regex(file, /media\/lab\/day one-\d{8}T\d{6}Z\.mkv$/);
	t.deepEqual(
		execFileSync('ffmpeg', ['-v', 'error', '-i', file, '-c', 'copy', '-frames:v', '1', '-f', 'mjpeg', '-']),
		picture,
	);
	const [, second] = packetsOf(file);
	t.true(Number(second.pts_time) >= 0.7 && Number(second.size) > withoutHuffmanTables(picture).length + 400);
	const {stdout} = await runVconsole(t, ['dump', file.replace('.mkv', '.vclog')]);
	t.regex(stdout, /Z CONTROL_REQUEST.* STREAM_OPEN stream_id=3.*INTERRUPTED\n.*SET_CONTROLS .*value=9.*RESUMED\n/s);
});

test('a recording cut by SIGKILL, or at any byte, plays up to the cut; and file: replays it', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	await shell.run(`@${node.address} start-record 1`);
	await shell.run(`start-ingest 1 test:ball @${node.address} mjpeg 160 120`);
	const {frames} = await shell.flow(node.address, isRecording(30));
	const [file] = await filesOf(shell, node.address);
	await node.kill();
	t.true(decodedCount(file) >= frames);

	const [bytes, packets] = [fs.readFileSync(file), packetsOf(file)];
	const cutFile = path.join(shell.home, 'cut.mkv');
	for (const length of fc.sample(fc.integer({min: 5000, max: bytes.length}), {seed: 3, numRuns: 6, unbiased: true})) {
		fs.writeFileSync(cutFile, bytes.subarray(0, length));
		// A block's four bytes of header come between its position and its data.
		t.is(
			decodedCount(cutFile),
			packets.filter(({pos, size}) => Number(pos) + 4 + Number(size) <= length).length,
			`cut at ${length}`,
		);
	}

	const receiver = await startReceiver(t);
	await shell.run(`start-ingest 2 file:${file} 127.0.0.1 ${receiver.port}`);
	await until('it to loop', () => receiver.frames.length > packets.length + 2);
	t.true(receiver.frames.every(({data}) => bytes.includes(data)));
});

test('H.264, raw, QOI and ZSTD are recorded', async t => {
	const shell = startShell(t);
	const formats = ['h264', 'raw', 'qoi', 'zstd'];
	for (const [id, format] of formats.entries()) {
		await shell.run(`start-record ${id} ${format}`);
		await shell.run(`start-ingest ${id} test:ball @local ${format} 160 120`);
		await shell.flow('local', flow => flow.streamId === id && isRecording(10)(flow));
		await shell.run(`stop-ingest ${id}`);
		await shell.run(`stop-record ${id}`);
	}

	t.deepEqual(
		(await filesOf(shell)).map(file => decodedCount(file) >= 10),
		formats.map(() => true),
	);
});

test('files roll over and lose nothing; only a retention limit deletes, and only what was recorded', async t => {
	const picture = encodedGradient({width: 160, height: 120}, '-q:v 1 -f mjpeg');
	const record = async (config, home) => {
		const shell = startShell(t, [], {config: `[record]\nsegment_bytes = ${picture.length * 6}\n${config}`, home});
		await shell.run('start-record 1');
		const sender = await connectRaw(t, (await shell.run('status')).port);
		for (let count = 0; count < 40; count++) await sender.send(videoFrame(1, picture));
		await shell.flow('local', isRecording(40));
		await shell.run('stop-record 1');
		return shell;
	};

	const first = await record('');
	const files = await filesOf(first);
	t.deepEqual([files.length, files.flatMap(packetsOf).length], [8, 40]);

	const foreign = path.join(path.dirname(files[0]), 'holiday.mkv');
	fs.writeFileSync(foreign, 'mine');
	fs.utimesSync(foreign, 0, 0);
	await record(`keep_bytes = ${picture.length * 12}`, first.home);
	await until('the old files to go', () => files.every(file => !fs.existsSync(file)));
	t.true(fs.existsSync(foreign));
});

test('neither .. nor a link leads a peer out of the media directory, and the owner may go anywhere', async t => {
	const [node, shell, outside] = [await startNode(t), startShell(t), scratch(t)];
	fs.writeFileSync(path.join(outside, 'secret.jpg'), encodedGradient({width: 32, height: 32}, '-f mjpeg'));
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.symlinkSync(outside, path.join(node.mediaDirectory, 'link'));
	fs.symlinkSync(path.join(outside, 'new'), path.join(node.mediaDirectory, 'dangling'));
	const lines = ['../x', `${outside}/x`, 'link/x', 'link/deep/x', 'dangling/x', '../media-2/x'].map(
		name => `start-record 1 ${name}`,
	);
	for (const line of [
		...lines,
		'snapshot file:link/secret.jpg a.jpg',
		`start-ingest 1 file:${outside}/secret.jpg @local`,
	]) {
		t.regex((await shell.attempt(`@${node.address} ${line}`)).error, /outside the node's media directory/, line);
	}

	t.like(await shell.run(`snapshot file:${outside}/secret.jpg a.jpg`), {width: 32});
});

rootTestWith('ffmpeg')(
	'a full disk is shown once with a count, live video goes on, and recording resumes in a new file',
	async t => {
		const disk = scratch(t);
		const wrapper = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs -o size=3m small "$0" && exec "$@"', disk];
		const node = await startNode(t, ['--media-dir', disk], {wrapper});
		const seenFromHere = file => `/proc/${node.child.pid}/root${file}`;
		fs.writeFileSync(seenFromHere(`${disk}/ballast`), Buffer.alloc(2_800_000));

		const shell = startShell(t);
		await shell.run(`@${node.address} start-record 1`);
		await shell.run(`start-ingest 1 test:noise @${node.address} mjpeg 160 120`);
		const {frames} = await shell.flow(node.address, ({reason}) =>
			/no space left on device \(\d{2,} frames lost\)/.test(reason),
		);
		await shell.run(`@${node.address} wait-frames 1 30 30`);
		fs.rmSync(seenFromHere(`${disk}/ballast`));
		await shell.flow(node.address, isRecording(frames + 5));
		await shell.run(`@${node.address} stop-record 1`);

		const counts = (await filesOf(shell, node.address)).map(file => decodedCount(seenFromHere(file)));
		t.true(counts.length === 2 && counts[0] === frames && counts[1] >= 5, `${counts} after ${frames}`);
		t.is(node.stderr.match(/no space left/g).length, 1);
	},
);

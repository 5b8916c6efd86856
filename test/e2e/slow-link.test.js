// Video between two hosts, over a link whose rate the kernel limits.
import fs from 'node:fs';
import path from 'node:path';
import {decodePictures, packetTimes, recordingsOf, steps} from '../rig/coded-video.js';
import {createNetwork} from '../rig/network.js';
import {ffmpeg} from '../rig/pictures.js';
import {rootTestWith} from '../rig/test-with.js';
import {startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'ffmpeg');

/** A sender whose link has this rate, an archive that records stream 1, and a script on each host. */
async function twoHosts(t, rate) {
	const network = await createNetwork(t);
	const start = async flags => {
		const host = await network.addHost();
		const node = await startNode(t, ['--no-discovery', '--port', '8000', ...flags], {host});
		const shell = startShell(t, ['--no-discovery', '--host', '127.0.0.1'], {host});
		const stats = async (kind, test) => shell.flow(node.address, each => each.kind === kind && test(each));
		fs.mkdirSync(node.mediaDirectory, {recursive: true});
		return {host, node, run: shell.run, stats};
	};

	const [sender, archive] = [await start([]), await start(['--open'])];
	sender.host.run(`tc qdisc add dev eth0 root tbf rate ${rate} burst 16k latency 50ms`);
	await archive.run('start-record 1');
	return {sender, archive, destination: `${archive.host.address} 8000`};
}

/** Four seconds of 720p30 at about 2 Mbit/s, nearly all of that in its two key frames. Gives its pictures. */
function writeCameraFile({mediaDirectory}) {
	const file = path.join(mediaDirectory, 'camera.mkv');
	const scene =
		'testsrc2=s=1280x720:r=30:d=0.03,noise=alls=24,loop=119:1,drawbox=w=64:h=64:t=fill[still];testsrc=s=64x64:r=30[clock];[still][clock]overlay=shortest=1';
	ffmpeg(`-f lavfi -i ${scene} -pix_fmt yuv420p -c:v libx264 -preset veryfast -bf 0 -g 60 -qp 27 ${file}`);
	return decodePictures(file).pictures;
}

test('2 Mbit/s of H.264 with large key frames crosses 10 Mbit/s whole, and keeps its pace in the recording', async t => {
	const {sender, archive, destination} = await twoHosts(t, '10mbit');
	const original = writeCameraFile(sender.node);
	await sender.run(`start-ingest 1 file:camera.mkv ${destination} h264`);
	await archive.stats('record', ({frames}) => frames >= 150);
	await archive.run('stop-record 1');
	const [file] = recordingsOf(archive.node);
	t.deepEqual(decodePictures(file).pictures.slice(0, 150), [...original, ...original].slice(0, 150));
	// The frames behind a key frame arrive in a burst, and must not be recorded as one.
	t.true(Math.min(...steps(packetTimes(file))) > 25);
});

test('over a link that is too slow for it, H.264 skips to key frames and shows no wrong picture', async t => {
	const {sender, archive, destination} = await twoHosts(t, '1mbit');
	const original = new Set(writeCameraFile(sender.node));
	await sender.run(`start-ingest 1 file:camera.mkv ${destination} h264`);
	const {queuedFrames} = await sender.stats('ingest', ({drops, frames}) => drops > 100 && frames >= 3);
	await archive.stats('record', ({frames}) => frames >= 2);
	await archive.run('stop-record 1');
	const {pictures, errors} = decodePictures(recordingsOf(archive.node)[0]);
	t.deepEqual([pictures.filter(picture => !original.has(picture)), errors], [[], '']);
	t.true(pictures.length >= 2 && queuedFrames <= 120, `${pictures.length} pictures, ${queuedFrames} queued`);
});

test("a backlog is recorded at the times of its capture, and under its first frame's time", async t => {
	const {sender, archive, destination} = await twoHosts(t, '10mbit');
	fs.writeFileSync(
		path.join(sender.node.mediaDirectory, 'still.jpg'),
		ffmpeg('-f lavfi -i testsrc=s=320x240 -frames 1 -f mjpeg -'),
	);
	archive.host.run('ip link set eth0 down');
	await sender.run(`start-relay 1 ${destination} complete`);
	await sender.run('start-ingest 1 file:still.jpg 127.0.0.1 8000 mjpeg 0 0 25');
	await sender.stats('relay', ({queuedFrames}) => queuedFrames > 0);
	const firstSeenAt = Date.now();
	await sender.stats('relay', ({queuedFrames}) => queuedFrames >= 100);
	archive.host.run('ip link set eth0 up');
	await archive.stats('record', ({frames}) => frames >= 150);
	await archive.run('stop-record 1');

	const files = recordingsOf(archive.node);
	const gaps = steps(packetTimes(files[0]));
	t.true(files.length === 1 && gaps.length >= 149 && Math.min(...gaps) > 30, `${files}: ${gaps}`);
	t.is(gaps.toSorted((a, b) => a - b)[75], 40);
	const namedAt = Date.parse(files[0].replace(/.*-(....)(..)(..T..)(..)(..Z)\.mkv/, '$1-$2-$3:$4:$5'));
	t.true(namedAt <= firstSeenAt + 500, `${files[0]} is named ${namedAt - firstSeenAt} ms late`);
});

// Microphones through libasound, with its `file` plug-in as the device. The kernel tests have a real driver.
import fs from 'node:fs';
import {startWebNode} from '../node/web/web-node.js';
import {startBox} from '../rig/box.js';
import {recordingsOf} from '../rig/coded-video.js';
import {createNetwork} from '../rig/network.js';
import {ffmpeg} from '../rig/pictures.js';
import {scratch} from '../rig/scratch.js';
import {levelsOf, listen, writeAlsaDevices} from '../rig/sound.js';
import {rootTestWith, testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {connectTyped, freePort, launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';

const test = testWith('ffmpeg', 'libasound2', 'libopus0');
const isLoaded = ({child}, library) => fs.readFileSync(`/proc/${child.pid}/maps`, 'utf8').includes(library);

test('a microphone that is not there says so, the video goes on, and its sound joins the same file', async t => {
	const [node, shell, receiver] = [await startNode(t), startShell(t), await startReceiver(t)];
	await shell.run(`connect ${node.address}`);
	await shell.run(`start-ingest 2 test:bars ${node.address} mjpeg 64 64`);
	await shell.flow(node.address, ({frames}) => frames > 3);
	t.deepEqual([isLoaded(node, 'libasound'), isLoaded(node, 'libopus')], [false, false]);

	await shell.run('start-record 1');
	const {remarks} = await shell.attempt(`start-ingest 1 test:ball ${node.address} mjpeg 64 64 audio=alsa:mic`);
	t.deepEqual(remarks, ['no sound yet: microphone mic: there is no such device. Is it plugged in?']);
	const recording = async check => shell.flow(node.address, stats => stats.kind === 'record' && check(stats));
	await recording(({frames}) => frames > 20);
	writeAlsaDevices(node.home);
	const {frames} = await recording(({sound}) => sound.level?.nowDb === -12);

	await shell.run(`start-relay 1 127.0.0.1 ${receiver.port}`);
	await shell.flow(node.address, ({sound}) => sound?.reason === 'the destination takes only video');
	await recording(each => each.frames > frames + 45);
	t.deepEqual(
		receiver.log.filter(line => !/^(open|frame)/.test(line)),
		[],
	);
	await shell.run('stop-record 1');
	const [file, other] = recordingsOf(node);
	t.is(other, undefined);
	const {report} = await listen(file, ['-af', 'silencedetect=d=0.3']);
	t.regex(report, /silence_start: 0(\.\d+)?\n[^]*silence_end/);
	const {meanDb, bandDb, peakDb} = await levelsOf(['-sseof', '-1', '-i', file], 440);
	t.true(Math.abs(peakDb + 12) < 1 && meanDb - bandDb < 1, `${peakDb} ${meanDb} ${bandDb}`);
});

test('other machines get no microphone, by any way, unless the config offers it', async t => {
	const home = scratch(t);
	writeAlsaDevices(home);
	const [node, shell] = [await startWebNode(t, [], {home}), startShell(t)];
	const api = async line => (await node.ask('/api', {body: line})).text;
	const soundBy = async (at, route, headers) => {
		const {headers: got} = await at.ask(`/stream.mp4?${route}`, {method: 'HEAD', headers});
		return got['content-type'].includes(',opus') || decodeURIComponent(got['x-sound-problem']);
	};

	t.regex(await api('start-record test:bars audio=alsa:mic'), /offer_microphones = on/);
	t.regex(await soundBy(node, 'source=test:bars&width=64&audio=alsa:mic'), /offer_microphones = on/);
	t.true(await soundBy(node, 'source=test:bars&width=64&audio=test:tone'));
	t.false(isLoaded(node, 'libasound'));

	await shell.run(`@${node.address} start-ingest 1 test:bars ${node.address} mjpeg 64 64 audio=alsa:mic`);
	await shell.flow(node.address, ({sound}) => sound?.level);
	t.true(await soundBy(node, 'stream=1'));
	t.regex(await soundBy(node, 'stream=1', {'X-Forwarded-For': '10.0.0.9'}), /offer_microphones/);
	// By way of a socket, the sound is still on this machine.
	const neighbour = await startWebNode(t);
	await shell.run(`@${node.address} start-ingest 2 test:bars ${neighbour.address} mjpeg 64 64 audio=alsa:mic`);
	await shell.flow(neighbour.address, ({sound}) => sound?.level);
	t.regex(await soundBy(neighbour, 'stream=2', {'X-Real-IP': '10.0.0.9'}), /offer_microphones/);
	await api(`start-relay 1 127.0.0.1 ${(await startNode(t)).port}`);
	await api('start-record 1');
	for (const wanted of ['relay', 'record'])
		await shell.flow(node.address, ({kind, sound}) => kind === wanted && /offer_microphones/.test(sound?.reason));
	t.regex(String((await shell.attempt(`@${node.address} start-record 1`)).remarks), /another machine started this/);

	const peer = await connectTyped(t, node.port, true);
	const subscription = {
		source: '',
		codec: 0,
		pixelFormat: 0,
		width: 0,
		height: 0,
		quality: 0,
		maxFps: 0,
		window: 0,
		settled: false,
	};
	const later = {takesTimedFrames: true, keepsCoded: false, bitrate: 0, alsoTakes: [], audio: 'auto'};
	await peer.request('subscribe', {channel: 1, streamId: 1, ...subscription, ...later});
	await until('frames', () => peer.messages.filter(({name}) => name === 'timedSubscriptionFrame').length > 10);
	t.deepEqual(
		peer.messages
			.filter(({name}) => name === 'sound')
			.map(({payload}) => [payload.format, /offer_/.test(payload.problem)]),
		[[undefined, true]],
	);

	const generous = await startWebNode(t, [], {home, config: '[sound]\noffer_microphones = on'});
	t.true(await soundBy(generous, 'source=test:bars&width=64&audio=alsa:mic', {'X-Forwarded-For': '10.0.0.9'}));
	t.regex(
		await soundBy(generous, `source=test:bars&width=64&audio=${encodeURIComponent(`alsa:file:FILE=${home}/written`)}`),
		/only the node's owner/,
	);
	t.false(fs.existsSync(`${home}/written`));
});

test('audio= that cannot work is refused with the cure', async t => {
	const shell = startShell(t);
	const errorOf = async line => (await shell.attempt(line)).error;
	t.regex(await errorOf('start-record test:bars audio=hw:1'), /audio must be auto, .* Did you mean alsa:hw:1\?/);
	t.regex(await errorOf('start-record 1 audio=auto'), /goes with a SOURCE/);
	t.regex(await errorOf('start-record test:bars every=5 audio=auto'), /time-lapse has no sound/);
	await shell.run('start-ingest 1 test:bars @local mjpeg 64 64 AUDIO=Test:Tone');
	await shell.flow('local', ({sound}) => sound?.level?.peakDb === -18);
	await shell.run('start-ingest 1 test:bars @local mjpeg 64 64 audio=off');
	await shell.flow('local', ({kind, state, sound}) => kind === 'ingest' && state === 'live' && !sound);
	await until('the tone to stop', async () => !JSON.stringify(await shell.run('status')).includes('test:tone'));
});

rootTestWith(
	'ffmpeg',
	'libasound2',
	'libopus0',
)('without the libraries, doctor and the stream name them, and the video goes on', async t => {
	const hide =
		'for file in /usr/lib/*/libasound.so.2 /usr/lib/*/libopus.so.0; do mount --bind /dev/null $file; done; exec "$@"';
	const wrapper = ['unshare', '--mount', 'sh', '-c', hide, 'sh'];
	const {stdout} = await runVconsole(t, ['doctor'], '', {wrapper});
	t.regex(stdout, /ALSA[^]*apt install[^]*libasound2/);
	t.regex(stdout, /Opus[^]*apt install[^]*libopus0/);
	const shell = startShell(t, [], {wrapper});
	for (const [id, audio, library] of [
		[1, 'test:tone', 'libopus0'],
		[2, 'alsa:default', 'libasound2'],
	]) {
		await shell.run(`start-ingest ${id} test:bars @local mjpeg 64 64 audio=${audio}`);
		await shell.flow(
			'local',
			({streamId, state, sound}) =>
				streamId === id && state === 'live' && sound.reason.endsWith(`apt install ${library}`),
		);
	}
});

rootTestWith(
	'ffmpeg',
	'libopus0',
	'iproute2',
)('on a slow link the pictures give way, and no sound is lost', async t => {
	const network = await createNetwork(t);
	const [near, far] = [await network.addHost(), await network.addHost()];
	const [sender, archive] = [near, far].map(host =>
		startShell(t, ['--no-discovery', '--open', '--port', '8000'], {host}),
	);
	near.run('tc qdisc add dev eth0 root tbf rate 600kbit burst 8k latency 50ms');
	await archive.run('start-record 1');
	await sender.run(`start-ingest 1 test:noise ${far.address} 8000 mjpeg 240 180 audio=test:tone priority=255`);
	await archive.flow('local', ({kind, frames}) => kind === 'record' && frames >= 14);
	const {drops, frames} = await sender.flow('local', ({kind}) => kind === 'ingest');
	t.true(drops > 3 * frames, `${drops} dropped, ${frames} sent`);
	const {report} = await listen((await archive.run('stop-record 1')).file, ['-af', 'atrim=0.5,silencedetect=d=0.015']);
	t.regex(report, /Audio: opus/);
	t.notRegex(report, /silence_start/);
});

test('each file of a slow camera has the sound up to its end, after a restart too', async t => {
	const config = '[record]\nsegment_seconds = 1';
	const [box, shell] = [
		await startBox(t, ['--state-dir', 'state', '--port', `${await freePort()}`], {config}),
		startShell(t),
	];
	await shell.run(`@${box.address} start-ingest 1 test:ball ${box.address} mjpeg 64 64 2 audio=test:tone`);
	await box.kill('SIGTERM');
	await box.start();
	await shell.flow(box.address, ({sound}) => sound?.level);
	await shell.run(`@${box.address} start-record 1`);
	await until('three files', () => recordingsOf(box).length >= 3);
	await shell.run(`@${box.address} stop-record 1`);
	const [, second] = recordingsOf(box);
	const soundMs = ffmpeg(`-i ${second} -vn -ac 1 -ar 8000 -f s16le -`).length / 16;
	const picturesMs = 500 * ffmpeg(`-i ${second} -vsync 0 -s 1x1 -pix_fmt gray -f rawvideo -`).length;
	t.true(soundMs > picturesMs - 250 && soundMs < picturesMs + 250, `${soundMs} of ${picturesMs} ms`);
});

test('sound that comes long after its pictures is not lost between two files', async t => {
	const url = `udp://127.0.0.1:${await freePort()}`;
	const node = await startNode(t, [], {config: `[record]\nsegment_seconds = 1\n[source.cam]\nurl = ${url}`});
	const shell = startShell(t, ['--host', node.address]);
	const {streamId} = await shell.run('start-record cam audio=auto');
	const inputs = '-re -f lavfi -i testsrc=s=64x48:r=25 -re -f lavfi -i sine=r=48000 -t 40';
	const coding = '-c:v libx264 -tune zerolatency -g 25 -c:a aac -b:a 24k -muxdelay 1.4';
	launch(t, ['ffmpeg', ...`-v error ${inputs} ${coding} -f mpegts ${url}`.split(' ')]);
	await until('four files', () => fs.existsSync(node.mediaDirectory) && recordingsOf(node).length >= 4);
	await shell.run(`stop-record ${streamId}`);
	const files = recordingsOf(node).slice(1, 3);
	const sum = options => files.reduce((total, file) => total + ffmpeg(`-i ${file} ${options} -`).length, 0);
	const soundMs = sum('-vn -af silenceremove=stop_periods=-1:stop_duration=0.01:stop_threshold=-50dB -f s16le') / 96;
	const picturesMs = 40 * sum('-vsync 0 -s 1x1 -pix_fmt gray -f rawvideo');
	t.true(Math.abs(soundMs - picturesMs) < 100, `${soundMs} of ${picturesMs} ms`);
});

test('a microphone is closed with its camera, and an output that is given sound replaces the silent one', async t => {
	const shell = startShell(t, [], {config: '[capture]\nrelease_after_ms = 500'});
	writeAlsaDevices(shell.home);
	await shell.run(`start-ingest 1 test:bars 127.0.0.1 ${await freePort()} mjpeg 64 64 audio=alsa:mic`);
	const microphone = async () => (await shell.run('status')).resources.find(({name}) => name === 'device alsa:mic');
	await until('the microphone to close', async () => (await microphone()).wanted === 'closed');

	const output = `start-output test:grid rtp://127.0.0.1:${await freePort()}`;
	await shell.run(output);
	t.regex((await shell.attempt(`${output} audio=test:tone`)).remarks[0], /replaced the same on stream 1001/);
	t.deepEqual(
		(await shell.run('streams')).streams.flatMap(({kind, streamId}) => (kind === 'output' ? streamId : [])),
		[1002],
	);
});

test('sound passes the pictures on a full link between sites, where a microphone is not offered', async t => {
	const door = await startNode(t, ['--name', 'door:0'], {config: '[gateway]\nserve = on'});
	const shell = startShell(t, [], {config: `[site.lab]\ngateway = ${door.address}\nmax_kbps = 600`});
	await until('the far node', async () => (await shell.attempt('@lab:door status')).ok);
	await shell.run('start-record 1');
	await shell.run('start-ingest 1 @lab:door/test:ball @local audio=test:tone');
	await shell.flow('local', ({kind, frames}) => kind === 'record' && frames >= 14);
	const {report} = await listen((await shell.run('stop-record 1')).file, ['-af', 'atrim=0.5,silencedetect=d=0.015']);
	t.regex(report, /Audio: opus/);
	t.notRegex(report, /silence_start/);
	await shell.run('start-ingest 1 @lab:door/test:ball @local audio=alsa:default');
	await shell.flow('local', ({state, sound}) => state === 'live' && /offer_microphones/.test(sound?.reason));
});

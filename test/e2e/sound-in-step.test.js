// A flash and a beep on their way from a file or a camera to each sink.
import fs from 'node:fs';
import path from 'node:path';
import {startRtspNode} from '../node/rtsp/rtsp-node.js';
import {startBox} from '../rig/box.js';
import {recordingsOf} from '../rig/coded-video.js';
import {startFlakyLink} from '../rig/flaky-link.js';
import {startGstCamera} from '../rig/gst-camera.js';
import {scratch} from '../rig/scratch.js';
import {assertInStep, levelsOf, writeClapper} from '../rig/sound.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, launch, startNode, startShell} from '../rig/vconsole.js';

const test = testWith('ffmpeg', 'libopus0');
const cameraTest = testWith(
	'ffmpeg',
	'libopus0',
	'python3-gi',
	'gir1.2-gst-rtsp-server-1.0',
	'gstreamer1.0-plugins-good',
);

async function startServer(t, options) {
	const node = await startRtspNode(t, ['--http', '0'], options);
	const [, http] = await until('the address', () => /serving (http:\/\/.+)\/$/m.exec(node.stderr));
	return Object.assign(node, {http});
}

/** Waits for this many more frames in a node's recording of a stream. */
async function recordsOn(shell, {address}, id, count) {
	const flow = async least =>
		shell.flow(address, ({kind, streamId, frames}) => kind === 'record' && streamId === id && frames >= least);
	await flow((await flow(0)).frames + count);
}

test('a flash and a beep stay together through two nodes and a cut link, in a recording, RTSP and fMP4', async t => {
	const [scope, hub, desk, shell] = [await startNode(t), await startNode(t), await startServer(t), startShell(t)];
	const link = await startFlakyLink(t, desk.port);
	writeClapper(scope.mediaDirectory, 'clapper.mkv', {picture: '-c:v mjpeg'});
	await shell.run(`@${desk.address} start-record 1`);
	await shell.run(`@${hub.address} start-relay 1 127.0.0.1 ${link.port}`);
	await shell.run(`@${scope.address} start-ingest 1 file:clapper.mkv ${hub.address} audio=auto`);
	await recordsOn(shell, desk, 1, 100);
	writeClapper(scope.mediaDirectory, 'coded.mkv');
	await shell.run(`@${hub.address} start-relay 2 ${desk.address}`);
	await shell.run(`@${scope.address} start-ingest 2 file:coded.mkv ${hub.address} copy audio=auto`);

	link.loses.out = true;
	const {frames} = await shell.flow(hub.address, ({kind, streamId}) => kind === 'relay' && streamId === 1);
	await shell.flow(hub.address, each => each.kind === 'relay' && each.streamId === 1 && each.frames > frames + 35);
	link.cut();
	await shell.flow(desk.address, ({kind, reconnects, sound}) => kind === 'incoming' && reconnects > 0 && sound?.level);
	await recordsOn(shell, desk, 1, 50);
	await Promise.all([
		assertInStep(t, 'RTSP by TCP', ['-rtsp_transport', 'tcp', '-i', `${desk.url}/stream/2`], {
			seconds: 5,
			codec: 'opus',
		}),
		assertInStep(t, 'RTSP by UDP', ['-rtsp_transport', 'udp', '-i', `${desk.url}/stream/2`], {seconds: 5}),
		assertInStep(t, 'fMP4', `${desk.http}/stream.mp4?stream=2`, {seconds: 5, codec: 'opus'}),
	]);
	await shell.run(`@${desk.address} stop-record 1`);
	t.is(recordingsOf(desk).length, 1);
	await assertInStep(t, 'recording', recordingsOf(desk)[0], {least: 4, codec: 'opus'});
	await assertInStep(t, 'recording, by its samples', recordingsOf(desk)[0], {least: 4, bySamples: true});
});

test("another node's source is recorded with all its sound across a restart, also around a trigger, and plays with it", async t => {
	const keeper = async () => startBox(t, ['--state-dir', 'state', '--port', `${await freePort()}`]);
	const [scope, archive, shell] = [await keeper(), await keeper(), startShell(t)];
	const run = async line => shell.run(`@${archive.address} ${line}`);
	writeClapper(scope.mediaDirectory, 'clapper.mp4', {
		sound: '-c:a aac',
		picture: '-c:v libx264 -preset ultrafast -bf 2 -g 25',
	});
	const {streamId} = await run(`start-record @${scope.address}/file:clapper.mp4 whole audio=auto`);
	await recordsOn(shell, archive, streamId, 60);
	await archive.kill('SIGTERM');
	await shell.flow(scope.address, ({kind, queuedFrames}) => kind === 'pull' && queuedFrames > 150);
	await archive.start();
	await recordsOn(shell, archive, streamId, 160);
	await run(`stop-record ${streamId}`);
	await assertInStep(t, 'the backlog', recordingsOf(archive, 'whole').at(-1), {codec: 'aac'});

	await run(`start-ingest 2 @${scope.address}/file:clapper.mp4 ${archive.address} copy audio=auto`);
	await run('start-record 2 event when=trigger before=3 after=0.1');
	await shell.flow(archive.address, ({kind, frames}) => kind === 'ingest' && frames > 180);
	await run('trigger 2');
	const {file} = await run('stop-record 2');
	await assertInStep(t, 'the seconds before a trigger', file);

	const {streamId: replay} = await run(`start-record recording:${path.basename(file)} again audio=auto`);
	await recordsOn(shell, archive, replay, 140);
	await assertInStep(t, 'a played recording', (await run(`stop-record ${replay}`)).file, {least: 1, codec: 'aac'});
});

cameraTest(
	"a camera's sound passes where the sink takes it, is converted where not, and is fetched only on request",
	async t => {
		const kinds = {
			aac: ['-c:a aac', 'aacparse ! rtpmp4gpay'],
			pcm_alaw: ['-c:a pcm_alaw -ar 8000', 'rtppcmapay'],
			mp2: ['-c:a mp2', 'mpegaudioparse ! rtpmpapay'],
			none: ['-an'],
		};
		const directory = scratch(t);
		let config = '';
		for (const [name, [sound, payloader]] of Object.entries(kinds)) {
			const file = writeClapper(directory, `${name}.mkv`, {sound});
			const line = `filesrc location=${file} ! matroskademux name=film film.video_0 ! queue ! rtph264pay name=pay0 config-interval=-1`;
			const {url} = await startGstCamera(t, line + (payloader ? ` film.audio_0 ! queue ! ${payloader} name=pay1` : ''));
			config += `[source.${name}]\nurl = ${url}\n`;
		}

		const [node, shell] = [await startServer(t, {config}), startShell(t)];
		await shell.run(`connect ${node.address}`);
		await shell.run(`start-ingest 9 aac ${node.address} copy`);
		t.is((await shell.flow(node.address, ({state}) => state === 'live')).sound, undefined);
		const commandsOf = ({child: {pid}}) =>
			fs
				.readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')
				.trim()
				.split(' ')
				.map(each => fs.readFileSync(`/proc/${each}/cmdline`, 'utf8'));
		t.notRegex(commandsOf(node).join(), /\+audio|0:a:0/);
		const {headers} = await fetch(`${node.http}/stream.mp4?source=aac&audio=auto`, {method: 'HEAD'});
		t.regex(
			decodeURIComponent(headers.get('x-sound-problem')),
			/running without sound/,
			'a viewer cannot pause an ingest',
		);

		const ids = {};
		for (const name of Object.keys(kinds))
			ids[name] = (await shell.run(`start-record ${name} ${name} audio=auto`)).streamId;
		const soundOf = async (name, check) =>
			(
				await shell.flow(
					node.address,
					({streamId, state, sound}) => streamId === ids[name] && state === 'live' && sound && check(sound),
				)
			).sound;
		t.is((await soundOf('none', ({reason}) => reason)).reason, 'the camera sends none');
		for (const name of ['aac', 'pcm_alaw']) await soundOf(name, ({level}) => level?.peakDb >= -7 && level.peakDb <= -5);
		await Promise.all([
			assertInStep(t, 'AAC by RTSP', ['-rtsp_transport', 'tcp', '-i', `${node.url}/stream/${ids.aac}`], {
				seconds: 5,
				codec: 'aac',
			}),
			assertInStep(t, 'AAC in fMP4', `${node.http}/stream.mp4?stream=${ids.aac}`, {seconds: 5, codec: 'aac'}),
			assertInStep(t, 'G.711 by RTSP', ['-rtsp_transport', 'tcp', '-i', `${node.url}/source/pcm_alaw?audio=auto`], {
				seconds: 5,
				codec: 'pcm_alaw',
			}),
			assertInStep(t, 'G.711 for fMP4', `${node.http}/stream.mp4?source=pcm_alaw&audio=auto`, {
				seconds: 5,
				codec: 'opus',
			}),
		]);
		t.is(
			(await fetch(`${node.http}/stream.mp4?source=aac`, {method: 'HEAD'})).headers.get('content-type').includes(','),
			false,
		);
		for (const [name, codec] of [
			['aac', 'aac'],
			['pcm_alaw', 'pcm_alaw'],
			['mp2', 'aac'],
		]) {
			const {file, fileCount} = await shell.run(`stop-record ${ids[name]}`);
			t.is(fileCount, 1, name);
			await assertInStep(t, `${name} recorded`, file, {codec});
		}
	},
);

test('the ffmpeg outputs carry the sound: as AAC by RTMP and SRT, and as it is by RTP', async t => {
	const shell = startShell(t);
	writeClapper(shell.home, 'clapper.mkv');
	const [rtmp, srt, rtp] = [await freePort(), await freePort(), 2 * Math.floor((await freePort()) / 2)];
	await shell.run('start-ingest 1 file:clapper.mkv @local copy audio=auto');
	const urls = [`rtmp://127.0.0.1:${rtmp}/live/cam`, `srt://127.0.0.1:${srt}`];
	const heard = [
		assertInStep(t, 'RTMP', ['-listen', '1', '-analyzeduration', '1M', '-i', urls[0]], {seconds: 5, codec: 'aac'}),
		assertInStep(t, 'SRT', ['-analyzeduration', '1M', '-i', `${urls[1]}?mode=listener`], {seconds: 5, codec: 'aac'}),
	];
	for (const url of urls) await shell.run(`start-output 1 ${url}`);
	const sdp = path.join(shell.home, 'tone.sdp');
	await shell.run(`start-output test:bars rtp://127.0.0.1:${rtp} codec=mjpeg sdp=${sdp} audio=test:tone`);
	await until('the description', () => fs.existsSync(sdp) && fs.readFileSync(sdp, 'utf8').includes('m=audio'));
	const tone = await levelsOf(['-protocol_whitelist', 'file,udp,rtp', '-i', sdp], 1000, {seconds: 2});
	t.is(tone.codec, 'opus');
	t.true(Math.abs(tone.bandDb + 21) < 2, JSON.stringify(tone));
	await Promise.all(heard);
});

test("an SRT caller is never cut off for its sound's sake, and sound that comes in bursts is pulled whole", async t => {
	const kinds = {aac: '-c:a aac -b:a 48k', mp2: '-c:a mp2', none: '-an'};
	const ports = {aac: await freePort(), mp2: await freePort(), none: await freePort()};
	const config = Object.keys(kinds).map(
		name => `[source.${name}]\nurl = srt://127.0.0.1:${ports[name]}?mode=listener\n`,
	);
	const [node, shell] = [await startNode(t, [], {config: config.join('')}), startShell(t)];
	const film = writeClapper(shell.home, 'clapper.mkv');
	const record = async ([name, sound]) => {
		const {streamId} = await shell.run(`start-record @${node.address}/${name} ${name} audio=auto`);
		const call = `-v error -re -i ${film} -c:v copy ${sound} -muxdelay 1.2 -f mpegts srt://127.0.0.1:${ports[name]}`;
		await until('the listener', () =>
			fs.readFileSync('/proc/net/udp', 'utf8').includes(`:${ports[name].toString(16).toUpperCase().padStart(4, '0')} `),
		);
		const caller = launch(t, ['ffmpeg', ...call.split(' ')]);
		const {sound: heard} = await shell.flow(
			'local',
			each => each.kind === 'record' && each.streamId === streamId && each.frames > 400,
		);
		t.is(caller.child.exitCode, null, caller.stderr);
		const {file} = await shell.run(`stop-record ${streamId}`);
		if (name === 'none') return t.is(heard.reason, 'the caller sends none');
		await assertInStep(t, name, file, {least: 4, codec: 'aac'});
	};

	await Promise.all(Object.entries(kinds).map(record));
});

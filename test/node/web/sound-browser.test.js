import {openBrowser} from '../../rig/browser.js';
import {createNetwork} from '../../rig/network.js';
import {scratch} from '../../rig/scratch.js';
import {writeClapper} from '../../rig/sound.js';
import {rootTestWith, testWith} from '../../rig/test-with.js';
import {playWhep} from '../../rig/video-browser.js';
import {startWebNode} from './web-node.js';

/** Waits until what the page's video plays is loudest at 1 kHz. */
async function hearTone(page) {
	await page.until(() => document.querySelector('video').readyState > 2);
	await page.evaluate(() => {
		const video = document.querySelector('video');
		const context = new AudioContext({sampleRate: 48_000});
		globalThis.analyser = context.createAnalyser();
		context.createMediaStreamSource(video.srcObject ?? video.captureStream()).connect(globalThis.analyser);
	});
	await page.until(() => {
		const levels = new Float32Array(1024);
		globalThis.analyser.getFloatFrequencyData(levels);
		const loudest = Math.max(...levels);
		return loudest > -50 && Math.abs((levels.indexOf(loudest) * 48_000) / 2048 - 1000) < 30;
	});
}

const playsOn = async page => {
	const start = await page.evaluate(() => document.querySelector('video').currentTime);
	await page.until(from => document.querySelector('video').currentTime > from + 1, start);
};

testWith(
	'chromium',
	'ffmpeg',
	'libopus0',
)('the page starts muted, and after a click Chromium decodes Opus and AAC', async t => {
	const [node, page] = await Promise.all([startWebNode(t), openBrowser(t)]);
	writeClapper(node.mediaDirectory, 'clapper.mp4', {sound: '-c:a aac'});
	await node.run('start-ingest 1 test:ball @local mjpeg 160 96 audio=test:tone');
	await node.run('start-ingest 2 file:clapper.mp4 @local copy audio=auto');
	await node.run('start-ingest 3 test:ball @local h264 160 96');
	const isMuted = async () => page.evaluate(() => document.querySelector('video').muted);
	// The button moves until the picture and its rates are there.
	const show = async id => {
		await page.open(`${node.url}/#node=local&stream=${id}`);
		await page.until(wanted => document.querySelector('figcaption a')?.href.includes(`stream=${wanted}`), id);
		await page.until(() => document.querySelector('.rates').textContent.includes('160×96'));
	};

	for (const id of [1, 2]) {
		await show(id);
		await page.until(() => document.querySelector('.mute')?.textContent === 'Unmute');
		t.true(await isMuted());
		await page.click('.mute');
		await page.until(() => document.querySelector('video').webkitAudioDecodedByteCount > 0);
		t.false(await isMuted());
		await hearTone(page);
		await playsOn(page);
	}

	await page.click('.mute');
	t.true(await isMuted());
	await show(3);
	await page.click('.mute');
	await page.until(() => document.body.innerText.includes('No sound: the stream has none'));
	t.deepEqual(page.errors, []);
});

rootTestWith(
	'chromium',
	'ffmpeg',
	'libopus0',
	'libasound2',
	'iproute2',
)(
	"WHEP plays a tone, a camera's G.711 as it is and its AAC as Opus, and fMP4 plays on without its microphone",
	async t => {
		const network = await createNetwork(t);
		const [box, laptop] = [await network.addHost(), await network.addHost()];
		const home = scratch(t);
		const config = `[node]\nmedia_dir = ${home}\n[sound]\noffer_microphones = on`;
		writeClapper(home, 'aac.mkv', {sound: '-c:a aac'});
		writeClapper(home, 'g711.mkv', {sound: '-c:a pcm_mulaw -ar 8000'});
		const [, page] = await Promise.all([
			startWebNode(t, ['--open'], {host: box, listen: '0.0.0.0:8080', home, config}),
			openBrowser(t, {host: laptop}),
		]);
		const url = `http://${box.address}:8080`;
		await page.open(`${url}/metrics`);
		await page.click('body');
		for (const [source, codec] of [
			['test:ball?width=160&audio=test:tone', 'opus'],
			['file:aac.mkv?audio=auto', 'opus'],
			['file:g711.mkv?audio=auto', 'PCMU'],
		]) {
			const {answer} = await playWhep(page, `${url}/source/${source}`);
			t.regex(answer, new RegExp(`^a=rtpmap:\\d+ ${codec}/`, 'm'));
			await hearTone(page);
			await page.evaluate(() => globalThis.connection.close());
		}

		await page.evaluate(async at => {
			const {Player} = await import('/player.js');
			const player = new Player({frame() {}, problem() {}});
			document.body.replaceChildren(player.video);
			void player.play(await fetch(at), new AbortController().signal).catch(() => {});
		}, `${url}/stream.mp4?source=test:ball&width=160&audio=alsa:missing`);
		await page.until(() => document.querySelector('video').webkitAudioDecodedByteCount > 0);
		await playsOn(page);
		await playsOn(page);
	},
);

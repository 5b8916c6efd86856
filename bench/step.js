// How far a beep is from its flash on a screen and a speaker: in a window, on the page and by WHEP.
// PulseAudio's null sink is the speaker, and ffmpeg records it together with the screen. mpv checks the method.
//   node bench/step.js [the start of a row's name]
import {setTimeout as delay} from 'node:timers/promises';
import {startWebNode} from '../test/node/web/web-node.js';
import {openBrowser} from '../test/rig/browser.js';
import {addDistantSpeaker, startPulseAudio} from '../test/rig/pulseaudio.js';
import {scratch} from '../test/rig/scratch.js';
import {claps, writeClapper} from '../test/rig/sound.js';
import {freePort, launch, startNode, startShell} from '../test/rig/vconsole.js';
import {playWhep} from '../test/rig/video-browser.js';
import {startX} from '../test/rig/x-server.js';
import {addBrowserLink, compare, median, printTable} from './rig.js';

const [settlingSeconds, seconds] = [10, 12];

addBrowserLink();

const startDesktop = async t => ({...(await startX(t)).env, ...(await startPulseAudio(t))});

/** A node that gets the film as stream 1 from another node. That plays the file, or gets it as MPEG-TS by UDP. */
async function startDesk(t, desktop, film, {isByUdp} = {}) {
	const url = isByUdp ? `udp://127.0.0.1:${await freePort()}` : film;
	const scope = await startNode(t, [], {config: `[source.film]\nurl = ${url}`});
	const desk = await startWebNode(t, [], {env: desktop, config: '[sound]\noutput = pulse'});
	const shell = startShell(t);
	await shell.run(`@${scope.address} start-ingest 1 film ${desk.address} copy audio=auto`);
	// The ffmpeg of a silent URL would outlive a node that is killed.
	t.teardown(() => shell.run(`@${scope.address} stop-ingest 1`));
	if (isByUdp) launch(t, ['ffmpeg', ...`-v error -re -i ${film} -c:v copy -c:a aac -f mpegts ${url}`.split(' ')]);
	await shell.flow(desk.address, ({state, sound}) => state === 'live' && sound?.level);
	return desk;
}

const fillScreen = page =>
	page.evaluate(() => {
		const video = document.querySelector('video');
		Object.assign(video.style, {position: 'fixed', inset: 0, width: '100vw', height: '100vh', zIndex: 9});
		video.muted = false;
		return video.play();
	});

async function inWindow(t, desktop, film, options) {
	await (await startDesk(t, desktop, film, options)).run('start-display 1 160 144 320 192');
}

async function onPage(t, desktop, film) {
	const [desk, page] = [await startDesk(t, desktop, film), await openBrowser(t, {desktop})];
	await page.open(`${desk.url}/#node=local&stream=1`);
	await page.until(() => document.querySelector('.rates')?.textContent.includes('160×96'));
	await page.click('.mute');
	await page.until(() => document.querySelector('video').webkitAudioDecodedByteCount > 0);
	await fillScreen(page);
}

async function byWhep(t, desktop, film, options) {
	const [page, desk] = [await openBrowser(t, {desktop}), await startDesk(t, desktop, film, options)];
	await page.open(`${desk.url}/metrics`);
	await page.click('body');
	const {statuses, answer} = await playWhep(page, `${desk.url}/stream/1`);
	if (statuses[1] !== 201) throw new Error(answer);
	await fillScreen(page);
}

function inMpv(t, desktop, film) {
	const options = '--no-config --vo=x11 --ao=pulse --geometry=640x480+0+0 --keepaspect=no'.split(' ');
	launch(t, ['mpv', ...options, film], {env: {...process.env, ...desktop}});
}

/** Gives the input that ffmpeg is to judge in place of the screen and the speaker. */
async function recordedFromMpv(t, desktop, film) {
	inMpv(t, desktop, film);
	const shell = startShell(t, [], {env: desktop});
	const {streamId} = await shell.run('start-record screen:0 audio=alsa:pulse');
	await delay(seconds * 1000);
	return ['-ss', '2', '-i', (await shell.run(`stop-record ${streamId}`)).file];
}

const players = {
	mpv: inMpv,
	window: inWindow,
	async 'window, speaker 0.25 s away'(t, desktop, film) {
		await addDistantSpeaker(desktop);
		await inWindow(t, desktop, film);
	},
	'window, from MPEG-TS': (...given) => inWindow(...given, {isByUdp: true}),
	page: onPage,
	WHEP: byWhep,
	'WHEP, from MPEG-TS': (...given) => byWhep(...given, {isByUdp: true}),
	'recording of mpv': recordedFromMpv,
};

async function screenAndSpeaker({DISPLAY, PULSE_SERVER}) {
	await delay(settlingSeconds * 1000);
	// Both inputs carry the time of day, which ffmpeg would print with too few digits.
	const since = `-thread_queue_size 4096 -itsoffset ${-Math.floor(Date.now() / 1000)}`;
	const screen = `${since} -f x11grab -draw_mouse 0 -framerate 250 -video_size 16x16 -i ${DISPLAY}+312,232`;
	const speaker = `${since} -f pulse -server ${PULSE_SERVER} -fragment_size 960 -i null.monitor`;
	return `-copyts ${screen} ${speaker}`.split(' ');
}

const measure = play => async t => {
	const desktop = await startDesktop(t);
	const recording = await play(t, desktop, writeClapper(scratch(t), 'clapper.mkv'));
	const {offsets, report} = await claps(recording ?? (await screenAndSpeaker(desktop)), {seconds, flashSlackMs: 60});
	if (offsets.length < seconds / 2) throw new Error(`only ${offsets.length} flashes had a beep:\n${report}`);
	return {median: median(offsets), least: Math.min(...offsets), most: Math.max(...offsets)};
};

const chosen = Object.entries(players).filter(([name]) => name.startsWith(process.argv[2] ?? ''));
const results = await compare(Object.fromEntries(chosen.map(([name, play]) => [name, measure(play)])));
printTable(
	'Sound after its picture, ms (target 45 either way)',
	['Player', 'Median', 'Least', 'Most'],
	Object.entries(results).map(([name, figures]) => [name, ...Object.values(figures).map(String)]),
);

// From a source's H.264 frame to Chromium's screen, by the page's fMP4 player and by WHEP.
import {setTimeout as delay} from 'node:timers/promises';
import {startWebNode} from '../test/node/web/web-node.js';
import {openBrowser} from '../test/rig/browser.js';
import {plainH264Sender} from '../test/rig/coded-video.js';
import {countedFootage, playWhep, watchVideo} from '../test/rig/video-browser.js';
import {addBrowserLink, compare, figure, measuredSeconds, median, printTable, usage, warmUpSeconds} from './rig.js';

const fps = 30;
const coding = `-preset veryfast -tune zerolatency -g ${fps} -b:v 4M -maxrate 4M -bufsize 2M`;
const frames = countedFootage({size: '1280x720', count: 10 * fps, coding, noise: 8});
const wallClock = () => performance.timeOrigin + performance.now();

addBrowserLink();

/** Sends the frames round and round at their rate. Gives the times at which each has been sent. */
async function startCamera(t, node) {
	const send = await plainH264Sender(t, node.port, 1);
	const sentAt = frames.map(() => []);
	const start = wallClock();
	let timer;
	const tick = count => {
		sentAt[count % frames.length].push(wallClock());
		send([frames[count % frames.length]]).catch(() => {});
		timer = setTimeout(tick, start + ((count + 1) * 1000) / fps - wallClock(), count + 1);
	};

	tick(0);
	t.teardown(() => clearTimeout(timer));
	return {start, sentAt};
}

const byMp4 = {
	// The page is open on a stream that nothing sends, and the viewer then picks the camera's.
	prepare: (page, node) => page.open(`${node.url}/#node=local&stream=2`),
	play: page => page.evaluate(() => void (location.hash = 'node=local&stream=1')),
};
const byWhep = {
	prepare: (page, node) => page.open(`${node.url}/health`),
	play: (page, node) => playWhep(page, `${node.url}/stream/1`),
};
const byWhepAgain = {
	...byWhep,
	async prepare(page, node) {
		await byWhep.prepare(page, node);
		await byWhep.play(page, node);
		await page.until(() => document.querySelector('video').videoWidth);
		await page.evaluate(async () => void (await fetch(globalThis.sessionUrl, {method: 'DELETE'})));
		await page.evaluate(() => globalThis.connection.close());
	},
};

const measure =
	({prepare, play}) =>
	async t => {
		const node = await startWebNode(t);
		const page = await openBrowser(t);
		const {start, sentAt} = await startCamera(t, node);
		await prepare(page, node);
		// The viewer comes half way through a GOP, once the browser has settled.
		await delay(3500 - ((wallClock() - start) % 1000));
		await watchVideo(page);
		const askedAt = wallClock();
		await play(page, node);
		const {cpuMs} = await usage(node);
		const shown = await page.evaluate(() => globalThis.shown);
		const steady = shown.filter(
			({at}) => at > shown.at(-1).at - measuredSeconds * 1000 && at > askedAt + warmUpSeconds * 1000,
		);
		const delays = steady.map(({number, at}) => at - sentAt[number].findLast(time => time < at)).sort((a, b) => a - b);
		return {
			delay: median(delays),
			worst: delays[Math.floor(delays.length * 0.95)],
			first: shown[0].at - askedAt,
			fps: steady.length / measuredSeconds,
			cpu: cpuMs / measuredSeconds / 10,
		};
	};

const results = await compare({mp4: measure(byMp4), whep: measure(byWhep), whepAgain: measure(byWhepAgain)});
const against = (ms, target) => `${figure(ms)} (target ${target}${ms > target ? ', missed' : ''})`;
const rowOf = (name, {delay: usual, worst, first, fps: rate, cpu}, target) => [
	name,
	against(usual, target),
	worst,
	against(first, 300),
	rate,
	cpu,
];
const megabits = (frames.reduce((sum, {length}) => sum + length, 0) * 8 * fps) / frames.length / 1e6;
printTable(
	`H.264 to Chromium's screen, 720p30 at ${figure(megabits)} Mbit/s`,
	['Way', 'Median delay, ms', '95th percentile', 'First picture, ms', 'Frames shown a second', "Node's CPU, %"],
	[
		rowOf('fMP4, in the page', results.mp4, 100),
		rowOf('WHEP, first viewer', results.whep, 50),
		rowOf('WHEP, later viewer', results.whepAgain, 50),
	],
);

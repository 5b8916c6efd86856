import fs from 'node:fs';
import path from 'node:path';
import {openBrowser} from '../../rig/browser.js';
import {writeCountingVideo} from '../../rig/counting-video.js';
import {filesIn} from '../../rig/numbered-frames.js';
import {scratch} from '../../rig/scratch.js';
import {leaveRecording} from '../../rig/stored-recordings.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {startNode} from '../../rig/vconsole.js';
import {startWebNode} from './web-node.js';

testWith('chromium', 'ffmpeg')(
	"the page records another node's picture, and lists, plays and downloads its recordings",
	async t => {
		const [far, downloads] = [await startNode(t, ['--name', 'far:0']), scratch(t)];
		const content = fs.readFileSync(writeCountingVideo(path.join(scratch(t), 'count.mkv'), 'mjpeg'));
		const file = leaveRecording(far.mediaDirectory, {name: '<b>count #1', time: Date.UTC(2025, 0), content});
		for (let day = 1; day < 30; day++) leaveRecording(far.mediaDirectory, {name: 'yard', time: Date.UTC(2026, 0, day)});
		const [node, page] = [await startWebNode(t, ['--peer', far.address]), await openBrowser(t)];
		const sees = text => page.until(wanted => document.body.innerText.includes(wanted), text);
		const enter = (selector, value, event) =>
			page.evaluate(
				(at, text, name) => Object.assign(document.querySelector(at), {value: text}).dispatchEvent(new Event(name)),
				selector,
				value,
				event,
			);
		await page.send('Page.setDownloadBehavior', {behavior: 'allow', downloadPath: downloads});
		await page.open(node.url);
		await page.click('.node:nth-child(2) a');
		await page.click('#record');
		await sees('Stop recording');
		await until('a file', () => filesIn(far.mediaDirectory, 'far-').length === 1);
		await page.evaluate(() => void (globalThis.confirm = () => true));
		await page.click('#record');
		await sees('● Record');

		await page.click('.node:nth-child(2) a[href$="recording="]');
		await sees('1 to 25 of 31');
		await page.click('#older');
		await sees('<b>count #1');
		await enter('#recordings-filter', 'count', 'input');
		await sees('1 to 1 of 1');
		await page.click('#recording-rows a');
		await sees('/ 0:10');
		await page.click('#pause');
		await sees('Play');
		await enter('#position', 5000, 'change');
		await page.until(
			() => Math.abs(document.querySelector('canvas').getContext('2d').getImageData(16, 8, 1, 1).data[0] - 120) < 6,
		);
		if (process.env.SCREENSHOT) await page.screenshot(process.env.SCREENSHOT);

		await page.click('.download');
		const [saved] = await until('the download', () => filesIn(downloads).length > 0 && filesIn(downloads));
		t.true(fs.readFileSync(saved).equals(fs.readFileSync(file)));
		await page.resize(360, 720, true);
		t.true(await page.evaluate(() => document.documentElement.scrollWidth <= 360), 'it fits a phone');
		t.deepEqual(page.errors, []);
	},
);

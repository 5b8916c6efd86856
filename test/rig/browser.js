// Headless Chromium, driven by the DevTools protocol over a pipe.
import fs from 'node:fs';
import {scratch} from './scratch.js';
import {until} from './until.js';
import {launch} from './vconsole.js';

const flags = [
	'--remote-debugging-pipe',
	'--disable-gpu',
	'--disable-quic',
	'--disable-dev-shm-usage',
	'--no-first-run',
	'--disable-background-networking',
	'--disable-component-update',
	'--disable-sync',
	'--no-proxy-server',
	// No name resolves, so nothing can leave the machine. Names under .test stand for other sites, on loopback.
	// The addresses of 10.77 are those of test hosts.
	'--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE 10.77.*',
	// Chromium does not start as root with its sandbox.
	...(process.getuid() === 0 ? ['--no-sandbox'] : []),
];

/** Gives the function that calls a DevTools method. Messages are JSON, each ended by a zero byte. */
function connect(chromium, onEvent) {
	const [, , , commands, replies] = chromium.child.stdio;
	const pending = new Map();
	let lastId = 0;
	let unfinished = '';
	commands.on('error', () => {});
	replies.on('error', () => {});
	replies.setEncoding('utf8').on('data', text => {
		const messages = (unfinished + text).split('\0');
		unfinished = messages.pop();
		for (const message of messages.map(each => JSON.parse(each))) (pending.get(message.id) ?? onEvent)(message);
	});
	const ended = chromium.ended.then(() => ({error: {message: `Chromium ended: ${chromium.stderr}`}}));
	return async (method, params = {}, sessionId = undefined) => {
		const id = ++lastId;
		commands.write(`${JSON.stringify({id, method, params, sessionId})}\0`);
		const {result, error} = await Promise.race([new Promise(resolve => pending.set(id, resolve)), ended]);
		pending.delete(id);
		if (error) throw new Error(`${method}: ${error.message}`);
		return result;
	};
}

/**
 * Starts a browser with one tab, which ends with the test. WebRTC needs a `host` from network.js. It is headless, unless
 * `desktop` has the variables that lead to a display.
 */
export async function openBrowser(t, {host, desktop} = {}) {
	const home = scratch(t);
	const chromium = launch(
		t,
		[
			...(host?.enter ?? []),
			'chromium',
			desktop ? '--kiosk' : '--headless',
			...flags,
			`--user-data-dir=${home}`,
			'about:blank',
		],
		{
			stdio: ['ignore', 'ignore', 'pipe', 'pipe', 'pipe'],
			env: {...process.env, HOME: home, ...desktop},
		},
	);
	const errors = [];
	const requests = [];
	const call = connect(chromium, ({method, params}) => {
		if (method === 'Runtime.exceptionThrown') errors.push(params.exceptionDetails.exception?.description);
		if (method === 'Network.requestWillBeSent') requests.push(params.request.url);
	});
	// Killed outright, it would leave children that still write to its profile.
	t.teardown(() => Promise.all([call('Browser.close').catch(() => {}), chromium.ended]));

	const {targetId} = await call('Target.createTarget', {url: 'about:blank'});
	const {sessionId} = await call('Target.attachToTarget', {targetId, flatten: true});
	const send = (method, params) => call(method, params, sessionId);
	await Promise.all([send('Runtime.enable'), send('Network.enable')]);

	const page = {
		/** The exceptions that pages have left uncaught. */
		errors,
		/** The URL of every request that pages have made. */
		requests,
		send,
		async open(url) {
			await send('Page.navigate', {url});
			await page.until(() => document.readyState === 'complete');
		},
		resize: (width, height, mobile = false) =>
			send('Emulation.setDeviceMetricsOverride', {width, height, mobile, deviceScaleFactor: 1}),
		/** Runs a function in the page, with arguments and a result that JSON can carry. */
		async evaluate(action, ...args) {
			const expression = `(${action})(...${JSON.stringify(args)})`;
			const reply = await send('Runtime.evaluate', {expression, awaitPromise: true, returnByValue: true});
			if (reply.exceptionDetails) throw new Error(reply.exceptionDetails.exception.description);
			return reply.result.value;
		},
		/** Waits until a function gives something truthy in the page, and gives that. */
		until: (check, ...args) =>
			until(
				async () =>
					`${check} with ${args}. The page says: ${await page.evaluate(() => document.body.innerText)} ${errors}`,
				() => page.evaluate(check, ...args),
			),
		/** Clicks with the mouse, a fraction of the way across an element. */
		async click(selector, across = 0.5) {
			const {x, y, width, height} = await page.until(wanted => {
				const found = document.querySelector(wanted);
				found?.scrollIntoView({block: 'end'});
				return found?.offsetWidth && found.getBoundingClientRect().toJSON();
			}, selector);
			const place = {x: x + width * across, y: y + height / 2, button: 'left', clickCount: 1};
			for (const type of ['mousePressed', 'mouseReleased']) await send('Input.dispatchMouseEvent', {type, ...place});
		},
		async screenshot(file) {
			const {data} = await send('Page.captureScreenshot');
			fs.writeFileSync(file, data, 'base64');
		},
	};
	await page.resize(1400, 900);
	return page;
}

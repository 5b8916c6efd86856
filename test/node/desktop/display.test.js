import fs from 'node:fs';
import path from 'node:path';
import {checkDesktop} from '#dist/cli/doctor/desktop.js';
import {scratch} from '../../rig/scratch.js';
import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {runVconsole, startNode, startVconsole} from '../../rig/vconsole.js';
import {connectRaw, u8, u16, u32} from '../../rig/wire.js';
import {freeDisplay, hasEnded, helpersOf, startX} from '../../rig/x-server.js';
import {card, cardJpeg, recoloured, sees, startDesktop} from './viewing.js';

const test = testWith('xvfb', 'libglfw3', 'libxrandr2', 'libgl1', 'libgl1-mesa-dri', 'ffmpeg', 'xdotool');

const window = [10, 10, 160, 80];
const noX = {env: {}};
const shifted = by => recoloured(card, colour => colour.map((_, channel) => colour[(channel + by) % 3]));

test('four windows show four streams, and one that hangs, crashes or is closed leaves the others', async t => {
	const {x, node, shell, open, flow, sender} = await startDesktop(t);
	const views = [card, shifted(1), shifted(2), card.toReversed()].map((cells, index) => ({
		window: [(index % 2) * 320, (index >> 1) * 240, 320, 160],
		cells,
	}));
	const senders = [];
	const seesAll = async (...indexes) => Promise.all(indexes.map(index => sees(t, x, `window ${index}`, views[index])));
	await open(0, views[0].window);
	const [first] = await until(
		'the first process',
		() => helpersOf(node, 'window').length > 0 && helpersOf(node, 'window'),
	);
	for (const [index, view] of views.entries()) {
		await open(index, view.window);
		senders.push(await sender(index, cardJpeg(view)));
	}

	await seesAll(0, 1, 2, 3);
	process.kill(first, 'SIGSTOP');
	const change = (index, cells) => senders[index].repeat(cardJpeg(Object.assign(views[index], {cells})));
	change(0, shifted(2));
	change(1, card);
	await seesAll(1, 2, 3);
	t.like(await flow(0, ({state}) => state === 'waiting'), {reason: 'the window does not answer', queuedFrames: 1});

	process.kill(first, 'SIGKILL');
	await shell.run('stop-display 2');
	change(3, shifted(1));
	await seesAll(0, 1, 3);
	t.is((await x.windows()).length, 3);
});

test('status says why an open window shows nothing', async t => {
	const {node, shell, open, sender} = await startDesktop(t);
	const reaches = async check =>
		until(`a window with ${check}`, async () =>
			(await shell.run(`@${node.address} status`)).resources.find(each => each.name === 'window 1' && check(each)),
		);
	await open(1, window);
	t.like(await reaches(({current}) => current === 'open'), {
		progress: 'blocked',
		reason: 'nothing sends stream 1 to this node',
	});
	await sender(1, cardJpeg());
	t.like(await reaches(({progress}) => progress === 'stable'), {reason: ''});
});

test('a display waits for its X server, outlives it, and comes back with it', async t => {
	const display = freeDisplay();
	const {shell, open, set, flow, sender} = await startDesktop(t, {
		x: noX,
		config: `[display]\nx_display = ${display}\n`,
	});
	await open(1, window);
	await sender(1, cardJpeg());
	await flow(1, ({reason}) => reason.startsWith(`no X server runs on ${display}`));
	const x = await startX(t, {display});
	await sees(t, x, 'the first window', {window});

	await x.kill();
	await flow(1, ({state, reason}) => state === 'waiting' && reason.includes(display));
	await set(1, {vertical_flip: 'on'});
	await sees(t, await startX(t, {display}), 'the window again', {window, cells: card.toReversed()});
	t.is((await shell.run('enum-monitors')).monitors.length, 1);
});

test('windows end with a node that is killed, even on a frozen server, and come back as they were set', async t => {
	const args = ['--state-dir', scratch(t)];
	const before = await startDesktop(t, {args});
	const {x} = before;
	await before.open(1, window);
	await before.sender(1, cardJpeg());
	await sees(t, x, 'the window', {window});
	const [helper] = helpersOf(before.node, 'window');
	x.child.kill('SIGSTOP');
	await before.set(1, {window_x: 300, zoom: 50, vertical_flip: 'on'});
	await before.node.kill();
	await until('the window to end', () => hasEnded(helper));
	x.child.kill('SIGCONT');

	await (await startDesktop(t, {args, x})).sender(1, cardJpeg());
	await sees(t, x, 'the same window', {window: [300, 10, 160, 80], area: [40, 20, 80, 40], cells: card.toReversed()});
});

test('with no DISPLAY a display stays wanted, says why, and is a device on the base protocol', async t => {
	const {node, shell, flow} = await startDesktop(t, {x: noX, config: '[limits]\nwindows = 2\n'});
	const {ask} = await connectRaw(t, node.port);
	const start = async (id, {width = 0, scale = 2, anchor = 1}, ...rest) =>
		(await ask(0x0a, ...[id, -5, 7, width, 0].map(u16), u8(scale), u8(anchor), ...rest)).status;
	const control = async id => (await ask(5, u16(1), u32(id))).fields.readInt32LE();
	t.is(await start(9, {}), 0);
	t.deepEqual(
		(await ask(3)).fields.subarray(-16),
		Buffer.concat([...[1, 1, 9, -5, 7, 1280, 720].map(u16), u8(2), u8(1)]),
	);
	t.deepEqual(await Promise.all([0xd0_0001, 0xd0_0002, 0xd0_0003].map(control)), [2, 1, 15]);
	t.like(await flow(9), {state: 'waiting'});
	t.regex((await flow(9)).reason, /DISPLAY is not set.*display\.x_display/);
	t.regex((await shell.attempt('enum-monitors')).error, /DISPLAY is not set/);

	t.is((await ask(6, u16(1), u32(0xd0_0003), u32(30))).status, 0);
	t.is(await start(9, {}, u8(15), u8(0)), 0);
	t.is(await control(0xd0_0003), 30, 'the same START changes nothing');
	t.is(await start(9, {}, u8(5)), 0);
	t.is(await control(0xd0_0003), 5, 'another replaces it');

	t.deepEqual(
		[
			await start(1, {scale: 4}),
			await start(1, {anchor: 2}),
			await start(1, {width: 20_000}),
			await start(1, {}, u8(61)),
		],
		[3, 3, 3, 3],
	);
	await shell.run('start-display 1');
	await shell.run('start-display 1 5 5');
	t.regex((await shell.attempt('start-display 2')).error, /2 displays, which is its limit.*limits\.windows/);
	t.deepEqual([(await ask(0x0b, u16(9))).status, (await ask(0x0b, u16(9))).status], [0, 4]);
	t.notRegex(fs.readFileSync(`/proc/${node.child.pid}/maps`, 'utf8'), /libX11|libglfw/);
});

test('without GLFW a display names the package, and monitors are still listed', async t => {
	// An empty file that is found first stands in for a library that is missing.
	const libraries = scratch(t);
	fs.writeFileSync(path.join(libraries, 'libglfw.so.3'), '');
	const {shell, open, flow} = await startDesktop(t, {env: {LD_LIBRARY_PATH: libraries}});
	await open(1, window);
	await flow(1, ({reason}) => reason.endsWith('sudo apt install libglfw3'));
	t.like((await shell.run('enum-monitors')).monitors, [{width: 640, height: 480}]);
});

test('vconsole view shows a source with no network socket, and ends when it is closed', async t => {
	const x = await startX(t);
	const file = path.join(scratch(t), 'card.jpg');
	fs.writeFileSync(file, cardJpeg());
	const flags = '--scale 1:1 --anchor topleft --width 300 --height 200 --x 30 --y 40'.split(' ');
	const view = startVconsole(t, ['view', `file:${file}`, ...flags], {env: x.env});
	await until(
		() => `a window: ${view.stderr}`,
		async () => (await x.windows()).length === 1,
	);
	await x.run('xdotool mousemove 100 100 key o');
	await sees(t, x, 'the file', {window: [30, 40, 300, 200], area: [0, 0, 160, 80]});

	const proc = `/proc/${view.child.pid}`;
	const inodes = fs
		.readdirSync(`${proc}/fdinfo`)
		.flatMap(fd => fs.statSync(`${proc}/fd/${fd}`, {throwIfNoEntry: false})?.ino ?? []);
	const tables = ['tcp', 'tcp6', 'udp', 'udp6'].map(name => `${proc}/net/${name}`).filter(fs.existsSync);
	const rows = tables.flatMap(table => fs.readFileSync(table, 'utf8').split('\n'));
	t.deepEqual(
		rows.filter(row => inodes.includes(Number(row.trim().split(/ +/)[9]) || -1)),
		[],
	);

	await x.run('xdotool key q');
	t.deepEqual([await view.ended, view.stdout, view.stderr], [0, '', '']);
});

test("a window of another node's source stops that source when it is closed, in a node and in vconsole view", async t => {
	const [{x, shell}, far] = [await startDesktop(t), await startNode(t, ['--name', 'far:0'])];
	fs.mkdirSync(far.mediaDirectory, {recursive: true});
	fs.writeFileSync(path.join(far.mediaDirectory, 'card.jpg'), cardJpeg());
	const showsAndCloses = async () => {
		await until('a window', async () => (await x.windows()).length === 1);
		await x.run('xdotool mousemove 50 50 key o');
		await sees(t, x, 'the far file', {window});
		await x.run('xdotool key q');
		await until('the far node to rest', async () => (await shell.run(`@${far.address} status`)).resources.length === 0);
	};

	await shell.run(`start-display @${far.address}/file:card.jpg ${window.join(' ')}`);
	await showsAndCloses();
	t.deepEqual((await shell.run('streams')).streams, []);

	const flags = ['--peer', far.address, ...'--x 10 --y 10 --width 160 --height 80'.split(' ')];
	const view = startVconsole(t, ['view', '@far/file:card.jpg', ...flags], {env: x.env});
	await showsAndCloses();
	t.deepEqual([await view.ended, view.stderr], [0, '']);
	t.regex((await runVconsole(t, ['view', '@far/C921', ...flags], '', {env: x.env})).stderr, /"C921" is not a source/);
});

test('vconsole view says what is wrong', async t => {
	const cases = [
		[[], 2, /needs a SOURCE/],
		[['nonsense'], 2, /"nonsense" is not a source/],
		[['test:bars', '--scale', 'fil'], 2, /--scale must be one of stretch, fit, fill, 1:1/],
		[['file:/no/such.jpg'], 1, /cannot read \/no\/such\.jpg/],
		[['@scope'], 2, /is @NODE\/SOURCE/],
		[['@scope/C920'], 1, /no node called scope is heard/],
		[['test:bars'], 1, /DISPLAY is not set/],
	];
	for (const [args, wantedStatus, message] of cases) {
		const {status, stderr} = await runVconsole(t, ['view', ...args]);
		t.is(status, wantedStatus);
		t.regex(stderr, message);
	}
});

test('the doctor tries the display, and says how to mend it', async t => {
	const check = async display => checkDesktop({'display.x_display': display});
	const [server, windows] = await check((await startX(t)).display);
	t.like(server, {level: 'ok', finding: 'screen 640x480'});
	t.regex(windows.finding, /drawn by the CPU, with llvmpipe/);
	t.like(await check(freeDisplay()), [{level: 'problem', fix: 'Start it, or name another in display.x_display'}]);

	// An Xauthority entry for any address, with a cookie that no client here has.
	const authority = path.join(scratch(t), 'authority');
	fs.writeFileSync(authority, `\xff\xff\0\0\0\0\0\x12MIT-MAGIC-COOKIE-1\0\x10${'k'.repeat(16)}`, 'latin1');
	const [locked] = await check((await startX(t, {args: ['-auth', authority]})).display);
	t.regex(`${locked.level}: ${locked.finding}: ${locked.fix}`, /^problem: .* cannot be opened: .*XAUTHORITY/);
});

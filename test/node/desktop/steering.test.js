import {testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {connectRaw, u8, u16} from '../../rig/wire.js';
import {startX} from '../../rig/x-server.js';
import {cardJpeg, sees, startDesktop} from './viewing.js';

const test = testWith(
	'xvfb',
	'libglfw3',
	'libxrandr2',
	'libgl1',
	'libgl1-mesa-dri',
	'ffmpeg',
	'xdotool',
	'x11-xserver-utils',
	'openbox',
);

const window = [40, 50, 320, 160];

async function startShowing(t, options) {
	const desktop = await startDesktop(t, options);
	await desktop.open(1, window);
	await desktop.sender(1, cardJpeg());
	/** Waits until the node has heard that the controls are so. */
	const reports = async controls => {
		for (const [name, value] of Object.entries(controls)) {
			await until(
				async () => `${name} to be ${value}, not ${await desktop.get(1, name)}`,
				async () => (await desktop.get(1, name)) === value,
			);
		}
	};

	return {...desktop, reports};
}

test('the wheel zooms at the pointer and a drag pans, and the controls follow', async t => {
	const {x, node, reports} = await startShowing(t);
	await sees(t, x, 'the picture', {window});
	const [hello, watch, change] = [0x0100, 0x0102, 0x0101];
	const watcher = await connectRaw(t, node.port);
	await watcher.ask(hello, u16(1));
	await watcher.ask(watch, u8(0));
	await x.run('xdotool mousemove 120 90 click 4');
	await sees(t, x, 'the zoom', {window, area: [-20, -10, 400, 200]});
	await reports({zoom: 125, pan_x: -500, pan_y: -500});
	await until('a console to be told', () =>
		watcher.messages.some(({type, payload}) => type === change && payload.includes('display:1')),
	);

	await x.run('xdotool mousedown 1 mousemove 140 100 mousemove 180 120 mouseup 1 mousemove 200 150');
	await sees(t, x, 'the drag', {window, area: [40, 20, 400, 200]});
	await reports({zoom: 125, pan_x: -2000, pan_y: -2000});

	await x.run('xdotool key 0');
	await sees(t, x, 'the whole picture again', {window});
	await x.run('xdotool key o');
	await reports({zoom: 100, pan_x: 0, overlay: 1});
});

test('a window moves and resizes from either end, and fills the monitor that is chosen', async t => {
	const {x, shell, set, reports} = await startShowing(t);
	await sees(t, x, 'the picture', {window});
	await set(1, {window_x: 100, window_y: 200, window_width: 200, window_height: 200});
	await sees(t, x, 'the window, moved by its controls', {window: [100, 200, 200, 200], area: [0, 50, 200, 100]});

	const [id] = await x.windows();
	await x.run(`xdotool windowmove ${id} 10 20 windowsize ${id} 300 100`);
	const moved = {window: [10, 20, 300, 100], area: [50, 0, 200, 100]};
	await sees(t, x, 'the window, moved by hand', moved);
	await reports({window_x: 10, window_y: 20, window_width: 300, window_height: 100});
	const {devices} = await shell.run('enum-devices');
	t.like(devices.at(-1), {index: 2, display: {streamId: 1, x: 10, y: 20, width: 300, height: 100}});

	await x.run('xdotool mousemove 50 50 key f');
	await sees(t, x, 'fullscreen', {window: [0, 0, 640, 480], area: [0, 80, 640, 320], blur: 8});
	await reports({fullscreen: 1, window_width: 300});

	await x.run('xrandr --setmonitor left 320/80x480/120+0+0 screen --setmonitor right 320/80x240/60+320+240 none');
	const {monitors} = await shell.run('enum-monitors');
	await set(1, {monitor: monitors.findIndex(({name}) => name === 'right')});
	await sees(t, x, 'the right monitor', {window: [0, 0, 640, 480], area: [320, 280, 320, 160]});
	await set(1, {fullscreen: 'off'});
	await sees(t, x, 'the window as it was', moved);
});

test('Q and Escape close their own window and clear its task', async t => {
	const {x, shell, open} = await startShowing(t);
	await open(2, [0, 300, 100, 100]);
	await open(3, [200, 300, 100, 100]);
	await until('three windows', async () => (await x.windows()).length === 3);
	const displays = async () =>
		(await shell.run('enum-devices')).devices.flatMap(({display}) => display?.streamId ?? []);
	await x.run('xdotool mousemove 50 350 key q');
	await until('Q to close one', async () => String(await displays()) === '1,3');
	await x.run('xdotool mousemove 250 350 key Escape');
	await until('Escape to close one', async () => String(await displays()) === '1');
	await until('one window', async () => (await x.windows()).length === 1);
	await sees(t, x, 'the window that is left', {window});
	t.is((await shell.attempt('stop-display 2')).ok, false);
});

test('under a window manager it goes fullscreen and back, rests while minimised, and closes by its frame', async t => {
	const x = await startX(t);
	x.launch(['openbox', '--sm-disable']);
	await until('openbox', () => x.run('xdotool get_num_desktops').catch(() => false));
	const {shell, set, flow, reports} = await startShowing(t, {x});
	await sees(t, x, 'the picture where it was asked for', {window});
	await set(1, {fullscreen: 'on'});
	await sees(t, x, 'fullscreen', {window: [0, 0, 640, 480], area: [0, 80, 640, 320], blur: 8});
	await set(1, {fullscreen: 'off'});
	await sees(t, x, 'the window as it was', {window});
	await reports({window_x: 40, window_y: 50, window_width: 320, window_height: 160});

	const [id] = await x.windows();
	await x.run(`xdotool windowminimize --sync ${id}`);
	await flow(1, ({fps, state}) => fps === 0 && state === 'live');
	await x.run(`xdotool windowactivate --sync ${id}`);
	await flow(1, ({fps}) => fps > 0);
	await sees(t, x, 'the picture again', {window});

	await x.run('xdotool key alt+F4');
	await until('the task to go', async () => (await shell.run('streams')).streams.every(({kind}) => kind !== 'display'));
});

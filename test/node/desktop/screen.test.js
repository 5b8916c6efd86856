import fs from 'node:fs';
import path from 'node:path';
import {createNetwork} from '../../rig/network.js';
import {rootTestWith, testWith} from '../../rig/test-with.js';
import {until} from '../../rig/until.js';
import {startNode, startShell} from '../../rig/vconsole.js';
import {hasEnded, helpersOf, startX} from '../../rig/x-server.js';
import {cardJpeg, sees, startDesktop} from './viewing.js';

const test = testWith('xvfb', 'libglfw3', 'libxrandr2', 'libgl1', 'libgl1-mesa-dri', 'ffmpeg', 'x11-xserver-utils');
const rootTest = rootTestWith('xvfb', 'libxrandr2', 'iproute2');

const paint = (x, colour) => x.run(`xsetroot -solid ${colour}`);

/** A snapshot's size and first pixel. */
async function snapshot(shell, source) {
	const file = path.join(shell.home, 'snapshot.ppm');
	await shell.run(`snapshot ${source} ${file}`);
	const bytes = fs.readFileSync(file);
	const [header, size] = /^P6\n(\d+ \d+)\n255\n/.exec(bytes.toString('latin1'));
	return {size, pixel: [...bytes.subarray(header.length, header.length + 3)]};
}

test('a grab on one X server appears in a window on another, and resumes when its server is back', async t => {
	const [near, far] = await Promise.all([startDesktop(t), startDesktop(t)]);
	await near.open(5, [96, 64, 320, 160]);
	await near.sender(5, cardJpeg());
	await far.open(1, [0, 0, 640, 480]);
	await near.shell.run(`start-ingest 1 screen:screen 127.0.0.1 ${far.node.port} mjpeg 0 0 10`);
	// The card's edges have been through JPEG, so only its inside is judged.
	const inside = {window: [104, 72, 304, 144], area: [-8, -8, 320, 160], blur: 10, within: 14};
	await sees(t, far.x, 'the whole monitor', inside);

	await near.shell.run(`start-ingest 1 screen:85,54,401x201 127.0.0.1 ${far.node.port} raw 0 0 10`);
	await far.set(1, {scale_mode: '1:1', anchor: 'topleft'});
	const rectangle = {window: [0, 0, 640, 480], area: [11, 10, 320, 160]};
	await sees(t, far.x, 'a rectangle', rectangle);

	await near.x.kill();
	await far.flow(1, ({state}) => state === 'interrupted');
	await paint(await startX(t, {display: near.x.display}), '#2040c0');
	await sees(t, far.x, 'the new server', {window: [340, 0, 61, 201], cells: [[[0x20, 0x40, 0xc0]]], within: 0});

	const [grabber] = helpersOf(near.node, 'grab');
	await near.node.kill();
	await until('the grab to end with its node', () => hasEnded(grabber));
});

test('monitors are listed, are devices after the test signal, and are followed when they change', async t => {
	const x = await startX(t);
	await paint(x, '#ff8000');
	await x.run('xrandr --setmonitor LEFT 400/100x480/120+0+0 screen --setmonitor RIGHT 240/60x200/50+400+80 none');
	const {node, shell} = await startDesktop(t, {x, config: '[source.door]\ncommand = true\n'});
	await shell.run('start-display 1');
	const {devices} = await shell.run('enum-devices');
	t.deepEqual(
		devices.map(({kind}) => kind),
		['test', 'screen', 'screen', 'source', 'display'],
	);
	await shell.run('stop-display 1');
	const {monitors} = await shell.run('enum-monitors');
	const index = monitors.findIndex(({name}) => name === 'RIGHT');
	t.deepEqual(monitors[index], {name: 'RIGHT', x: 400, y: 80, width: 240, height: 200});
	t.is(devices[1 + index].path, 'screen:RIGHT');
	t.deepEqual(await snapshot(shell, `screen:${index}`), {size: '240 200', pixel: [255, 128, 0]});

	const ingest = source => shell.attempt(`start-ingest 1 ${source} 127.0.0.1 ${node.port} mjpeg 0 0 5`);
	const flows = test => shell.flow(node.address, flow => flow.kind === 'ingest' && test(flow));
	await ingest('screen:right');
	await flows(({state, format}) => state === 'live' && format.width === 240);
	await x.run('xrandr --delmonitor RIGHT --setmonitor RIGHT 200/60x200/50+400+80 none');
	await flows(({state, format}) => state === 'live' && format.width === 200);

	await ingest('screen:HDMI-9');
	await flows(({reason}) => /no monitor "HDMI-9".*LEFT/.test(reason));
	await ingest('screen:500,0,200x100');
	await flows(({reason}) => reason.includes('reaches past the screen, which is 600x480'));
	t.regex((await ingest('screen:1,2,3')).error, /Use screen:X,Y,WxH/);
	t.regex((await ingest('screen:0,0,0x5')).error, /zero/);
	t.notRegex(fs.readFileSync(`/proc/${node.child.pid}/maps`, 'utf8'), /libX11/);
});

for (const [what, options] of Object.entries({
	'no shared memory and no RandR': {args: ['-extension', 'MIT-SHM', '-extension', 'RANDR']},
	'16 bits a pixel': {size: '640x480x16'},
})) {
	test(`a server with ${what} is grabbed`, async t => {
		const x = await startX(t, options);
		await paint(x, '#ffff00');
		t.deepEqual(await snapshot(startShell(t, [], {env: x.env}), 'screen:0'), {size: '640 480', pixel: [255, 255, 0]});
	});
}

rootTest('another machine neither sees nor gets a screen, unless the config shares it', async t => {
	const network = await createNetwork(t);
	const [desk, visitor] = [await network.addHost(), await network.addHost()];
	const {env} = await startX(t);
	const shell = startShell(t, [], {host: visitor});
	async function visit(config) {
		const {port} = await startNode(t, ['--open', '--no-discovery'], {host: desk, env, config});
		// A caller on the node's own machine makes it look for its monitors.
		const own = startShell(t, ['--no-discovery', '--host', `127.0.0.1:${port}`], {host: desk});
		t.is((await own.run('enum-devices')).devices[1].kind, 'screen');
		await own.run('enum-controls screen:0,0,10x10');
		await shell.run(`connect ${desk.address}:${port}`);
		const {error = ''} = await shell.attempt('enum-controls screen:0,0,10x10');
		t.is(error.includes('display.share_screen'), config === '');
		await shell.run('start-display 1 0 0 16 16');
		return (await shell.run('enum-devices')).devices.map(({index, kind}) => `${index} ${kind}`);
	}

	t.deepEqual(await visit(''), ['0 test', '1 display']);
	t.is(Number((await shell.run('get-control 1 zoom')).value), 100);
	for (const source of ['screen:0', 'SCREEN:screen', 'screen:0,0,10x10']) {
		t.regex((await shell.attempt(`start-ingest 1 ${source} ${visitor.address} 9000`)).error, /display\.share_screen/);
		t.regex((await shell.attempt(`snapshot ${source} shot.ppm`)).error, /display\.share_screen/);
	}

	t.deepEqual(await visit('[display]\nshare_screen = on\n'), ['0 test', '1 screen', '2 display']);
	t.is((await snapshot(shell, 'screen:0')).size, '640 480');
	await shell.run('set-control screen:0,0,200x100 picture_rotation 90');
	t.is((await snapshot(shell, 'screen:0,0,200x100')).size, '100 200');
});

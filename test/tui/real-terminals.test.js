// The picture as other people's terminals draw it, through a real sshd.
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {createNetwork, loneHost} from '../rig/network.js';
import {startSshd} from '../rig/sshd.js';
import {TestTerminal} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {cliPath} from '../rig/vconsole.js';
import {startX} from '../rig/x-server.js';
import {jpegOf} from './camera-box.js';

const test = rootTestWith(
	'openssh-server',
	'openssh-client',
	'iproute2',
	'gcc',
	'libc6-dev',
	'tmux',
	'xvfb',
	'xdotool',
	'kitty',
	'xterm',
	'fonts-dejavu-core',
	'libgl1',
	'libgl1-mesa-dri',
	'libglx-mesa0',
	'libxcursor1',
	'libxi6',
	'libxinerama1',
	'libxrandr2',
);

/** The shell line that runs the console on a camera that sees this JPEG. */
function consoleLine({home}, jpeg) {
	fs.writeFileSync(path.join(home, 'frame'), jpeg);
	const camera = path.join(import.meta.dirname, '../rig/bench-camera');
	return `env LANG=C.UTF-8 ${camera} --fps 10 frame -- ${process.execPath} ${cliPath} --no-discovery`;
}

// Green, but for lines of one pixel in the middle, which only the loupe in a real image can show.
const chart = await jpegOf((x, y) => {
	const isInMiddle = Math.abs(x - 640) < 60 && Math.abs(y - 360) < 40;
	return isInMiddle ? Array(3).fill(x % 2 ? 230 : 20) : [0, 200, 0];
});

/** How many pixels of the screen are the chart's green, and the longest run of pixels that are dark and bright in turn. */
function survey({width, height, at}) {
	const found = {green: 0, lines: 0};
	for (let y = 0; y < height; y += 4) {
		for (let x = 1, run = 0; x < width; x++) {
			const [red, green, blue] = at(x, y);
			if (red < 20 && green > 180 && green < 220 && blue < 20) found.green += 4;
			run = Math.abs(red - at(x - 1, y)[0]) > 150 ? run + 1 : 0;
			found.lines = Math.max(found.lines, run);
		}
	}

	return found;
}

for (const [name, terminal] of Object.entries({
	kitty:
		'kitty --config NONE -o font_size=8 -o remember_window_size=no -o initial_window_width=780 -o initial_window_height=440',
	'xterm with sixel': 'xterm -ti vt340 -u8 -fa DejaVuSansMono -fs 8 -bg black -fg white -geometry 110x32 -e',
})) {
	test(`${name} shows the picture and the loupe as images, and none under a dialog`, async t => {
		const [x, sshd] = [await startX(t, {size: '800x480x24'}), await startSshd(t, await loneHost(t))];
		const command = [...terminal.split(' '), ...sshd.command(consoleLine(sshd, chart))];
		const running = x.launch([
			'env',
			`HOME=${sshd.home}`,
			'LANG=C.UTF-8',
			'DBUS_SESSION_BUS_ADDRESS=disabled:',
			...command,
		]);
		let last;
		const shows = async (what, isSo) =>
			until(
				() => `${what}, in ${JSON.stringify(last)}: ${running.stderr}`,
				() => isSo((last = survey(x.screenshot()))),
			);
		await shows('the picture', ({green}) => green > 25_000);
		await x.run('xdotool mousemove 300 3 key f i');
		await shows('single pixels', ({green, lines}) => lines >= 116 && green > 100_000);
		await x.run('xdotool key question');
		await shows('no picture', ({green}) => green === 0);
		await x.run('xdotool key q q');
		t.is(await running.ended, 0);
	});
}

test('inside tmux, kitty gets images by placeholders, at the pace of the SSH link', async t => {
	const network = await createNetwork(t);
	const [box, laptop] = [await network.addHost(), await network.addHost()];
	const inBox = line => execFileSync(box.enter[0], [...box.enter.slice(1), ...line.split(' ')], {encoding: 'utf8'});
	inBox('tc qdisc add dev eth0 root tbf rate 4mbit burst 16k latency 50ms');
	const sshd = await startSshd(t, box);
	const noise = await jpegOf((x, y) => [y / 3, x % 40 < 8 ? 255 * Math.random() : 0, 90]);
	const tmux =
		'LANG=C.UTF-8 tmux -S socket -f /dev/null set -g allow-passthrough on \\; set -g destroy-unattached \\; new';
	const terminal = new TestTerminal(t, sshd.command(`${tmux} ${consoleLine(sshd, noise)}`, laptop), {
		...{columns: 160, rows: 45},
		identity: '\x1BP>|kitty(0.41.1)\x1B\\\x1B[?62;c',
	});
	const count = () => terminal.output.match(/_Gf=100,a=T,i=\d+,p=1,q=2,U=1/g)?.length ?? 0;
	await terminal.sees(/\u{10EEEE}\u030D\u0305\u{10EEEE}{50}/u);
	await terminal.until('some images', () => count() >= 5);
	const before = count();
	terminal.type('v');
	await terminal.loses('Preview');
	t.true(count() - before <= 2, `${count() - before} images were ahead of the key`);
	terminal.type('q');
	await terminal.ended;
});

test('a tmux on the near side of SSH passes on the kitty images that the user asks for', async t => {
	const sshd = await startSshd(t, await loneHost(t));
	const tmux = 'tmux -S socket -f /dev/null set -g allow-passthrough on ; set -g destroy-unattached ; new'.split(' ');
	const remote = sshd.command(`VCONSOLE_PREVIEW=kitty ${consoleLine(sshd, chart)}`);
	const terminal = new TestTerminal(t, [...tmux, ...remote], {columns: 160, rows: 45});
	await terminal.sees(/\u{10EEEE}\u030D\u0305\u{10EEEE}{50}/u);
	t.regex(terminal.output, /_Gf=100,a=T,i=\d+,p=1,q=2,U=1/);
	terminal.type('q');
	await terminal.ended;
});

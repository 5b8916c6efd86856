import fs from 'node:fs';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {keys, startConsole} from '../rig/terminal.js';
import {jpegOf, previewOf} from './camera-box.js';

const halves = await jpegOf(x => (x < 640 ? [215, 0, 0] : [255, 255, 255]));
const blocks = ({cells}) => cells.flat().filter(cell => cell.getChars() === '▄' && !cell.isBgDefault());

test.serial(
	"the preview shows another node's camera with its clipping and focus, and holds it only meanwhile",
	async t => {
		const {terminal, camera} = await previewOf(t, halves);
		await terminal.sees(/0% clipped black +(49|50)% clipped white/, 'Preview: Scope');
		const colours = blocks(terminal).map(cell => cell.getBgColor());
		t.true(colours[0] >> 16 > 200 && (colours[0] & 0xf0f0) === 0, colours[0].toString(16));
		t.is(colours.at(-1), 0xff_ffff);

		const chessboard = (x, y) => Array(3).fill(((x >> 5) + (y >> 5)) % 2 ? 190 : 60);
		const figures = [];
		for (const jpeg of await Promise.all([12, 6, 0, 6].map(async blur => jpegOf(chessboard, blur)))) {
			camera.picture = jpeg;
			const shown = () =>
				/0% clipped white[^]*sharpness +([\d.]+)/.exec(terminal.text.replace(/\d\d% clipped white/, ''))?.[1];
			figures.push(await terminal.until('a new figure', () => shown() !== figures.at(-1) && shown()));
		}

		t.true(Number(figures[0]) < Number(figures[1]) && Number(figures[1]) < Number(figures[2]), figures.join());
		t.is(figures[3], figures[1]);
		t.regex(terminal.text, new RegExp(`peak +${figures[2]}`));

		terminal.type('f');
		await terminal.sees(/[▄-▟]{120}[^]*\n Brightness/);
		terminal.type('$');
		await terminal.until('the key to work', () => camera.value('Brightness') === 255n);
		t.true(camera.isOpen);
		terminal.type(keys.escape, 'v');
		await terminal.until('the camera to close', () => !camera.isOpen);
		await terminal.loses('▄');
	},
);

test.serial('a slow link to the terminal holds little of the picture, so keys are not kept waiting', async t => {
	const terminal = await startConsole(t, [], {columns: 160, rows: 45});
	terminal.bytesPerSecond = 60_000;
	terminal.type('G$f');
	await terminal.sees(/[▄-▟]{120}/);
	let deepest = terminal.backlog;
	const start = terminal.output.length;

	await terminal.until('some noise', () => {
		deepest = Math.max(deepest, terminal.backlog);
		return terminal.output.length - start > 100_000;
	});
	t.true(deepest < 40_000, `${deepest} bytes waited`);
});

test.serial("this machine's own preview keeps to a low transport.max_message_bytes", async t => {
	const home = scratch(t);
	fs.mkdirSync(`${home}/.config/vconsole`, {recursive: true});
	fs.writeFileSync(`${home}/.config/vconsole/node.cfg`, '[transport]\nmax_message_bytes = 256K');
	const terminal = await startConsole(t, [], {columns: 160, rows: 45, home});
	await terminal.sees('sharpness');
	t.true(blocks(terminal).length > 500);
});

test.serial('256 colours, in a terminal that answers no query', async t => {
	const {terminal, camera} = await previewOf(t, undefined, {env: {COLORTERM: '', TMUX: 'yes', KITTY_WINDOW_ID: '1'}});
	terminal.answers = false;
	camera.picture = halves;
	await terminal.sees('clipped white', 'Preview: Scope');
	t.true(blocks(terminal).every(cell => cell.isBgPalette()));
	t.deepEqual(
		[0, -1].map(place => blocks(terminal).at(place).getBgColor()),
		[160, 231],
	);
});

test.serial('NO_COLOR and a locale without UTF-8 get plain ASCII, picture and all', async t => {
	const {terminal} = await previewOf(t, halves, {env: {NO_COLOR: '1', LC_ALL: 'C'}});
	await terminal.sees(/[:=-]{20}.?.?@{20}/);
	t.regex(terminal.text, /\|>Brightness +=+O-+ +128/);
	t.notRegex(terminal.output, /[^\0-\x7F]|[34]8;[25];/u);
	t.truthy(terminal.cells.flat().find(cell => cell.isInverse()));
});

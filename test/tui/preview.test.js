import fs from 'node:fs';
import test from 'ava';
import sharp from 'sharp';
import {scratch} from '../rig/scratch.js';
import {keys, startConsole} from '../rig/terminal.js';
import {ScriptedCamera, startConsoleOn} from './camera-box.js';

/** A JPEG of 1280x720, from the colour of each pixel. */
async function picture(colourAt, blur = 0) {
	const pixels = Buffer.alloc(1280 * 720 * 3);
	for (let at = 0; at < 1280 * 720; at++) pixels.set(colourAt(at % 1280, Math.floor(at / 1280)), 3 * at);
	const image = sharp(pixels, {raw: {width: 1280, height: 720, channels: 3}});
	return (blur ? image.blur(blur) : image).jpeg({quality: 92}).toBuffer();
}

const halves = await picture(x => (x < 640 ? [215, 0, 0] : [255, 255, 255]));
const blocks = ({cells}) => cells.flat().filter(cell => cell.getChars() === '▄' && !cell.isBgDefault());

async function previewOf(t, jpeg, options) {
	const camera = Object.assign(new ScriptedCamera('Scope'), {picture: jpeg});
	return {camera, ...(await startConsoleOn(t, [camera], {columns: 160, rows: 45, ...options}))};
}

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
		for (const jpeg of await Promise.all([6, 2, 0, 2].map(async blur => picture(chessboard, blur)))) {
			camera.picture = jpeg;
			const shown = () =>
				/0% clipped white[^]*sharpness +([\d.]+)/.exec(terminal.text.replace(/\d\d% clipped white/, ''))?.[1];
			figures.push(await terminal.until('a new figure', () => shown() !== figures.at(-1) && shown()));
		}

		t.true(Number(figures[0]) < Number(figures[1]) && Number(figures[1]) < Number(figures[2]), figures.join());
		t.is(figures[3], figures[1]);
		t.regex(terminal.text, new RegExp(`peak +${figures[2]}`));

		terminal.type('f');
		await terminal.sees(/▄{120}[^]*\n Brightness/);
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
	await terminal.sees(/▄{120}/);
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

for (const [name, env, pattern] of [
	['kitty', {TERM: 'xterm-kitty'}, /_Gf=100,a=T,i=\d+,p=1,q=2,C=1,c=\d+,r=\d+,m=\d;([\w+/=]+)/g],
	['iTerm', {LC_TERMINAL: 'iTerm2'}, /]1337;File=inline=1;[^:]+:([\w+/=]+)/g],
]) {
	test.serial(`${name} gets the picture as an image, which gives way to a dialog`, async t => {
		const {terminal} = await previewOf(t, halves, {env});
		await terminal.sees(/(49|50)% clipped white/);
		const images = () => [...terminal.output.matchAll(pattern)];
		await terminal.until('an image', () => images().length > 0);
		const {width, height} = await sharp(Buffer.from(images().at(-1)[1], 'base64')).metadata();
		t.true(Math.abs(width / height - 16 / 9) < 0.05);
		t.is(blocks(terminal).length, 0);

		terminal.type('?');
		await terminal.sees('By one step');
		const count = images().length;
		if (name === 'kitty') t.true(terminal.output.lastIndexOf('_Ga=d') > images().at(-1).index);
		terminal.type('q');
		await terminal.until('the image to return', () => images().length > count);
	});
}

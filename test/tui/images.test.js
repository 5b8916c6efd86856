/* eslint-disable no-control-regex */
// Which kind of picture a terminal gets for its answers, as over SSH, where only TERM is set.
import test from 'ava';
import sharp from 'sharp';
import {graphicsOf} from '#dist/tui/terminal/graphics.js';
import {consoleCommand, keys, startConsole, TestTerminal} from '../rig/terminal.js';
import {jpegOf, previewOf} from './camera-box.js';

const halves = await jpegOf(x => (x < 640 ? [215, 0, 0] : [255, 255, 255]));
const blocks = ({cells}) => cells.flat().filter(cell => cell.getChars() === '▄' && !cell.isBgDefault());
const named = name => `\x1BP>|${name}\x1B\\`;
const kitty = `${named('kitty(0.35.2)')}\x1B_Gi=31;OK\x1B\\\x1B[6;16;8t\x1B[?62;c`;
const env = {COLORTERM: ''};

/** The kitty images that were sent whole, each with its id and its PNG file. */
function kittyImages({output}) {
	const images = [];
	let image;
	for (const [, keys, data = ''] of output.matchAll(/_G([^;\x1B]*)(?:;([\w+/=]*))?\x1B/g)) {
		if (keys.includes('a=T')) image = {id: Number(/i=(\d+)/.exec(keys)[1]), base64: ''};
		if (!image || !keys.includes('m=')) continue;
		image.base64 += data;
		if (keys.endsWith('m=0') && data) images.push({id: image.id, file: Buffer.from(image.base64, 'base64')});
	}

	return images;
}

for (const [name, options, pattern] of [
	['kitty', {identity: kitty}, /_Gf=100,a=T/g],
	['WezTerm', {identity: `${named('WezTerm 20240203')}\x1B_Gi=31;OK\x1B\\\x1B[?65;4c`}, /]1337;File=inline=1;/g],
	['iTerm, by its variable,', {env: {LC_TERMINAL: 'iTerm2'}}, /]1337;File=inline=1;/g],
	['a terminal with sixel', {identity: '\x1B[6;20;10t\x1B[?1;0;256S\x1B[?62;4c'}, /P0;1;q"1;1;640;\d*0#0;2;/g],
]) {
	test.serial(`${name} gets the picture as an image, which gives way to a dialog`, async t => {
		const {terminal} = await previewOf(t, halves, {env, ...options});
		await terminal.sees(/(49|50)% clipped white/);
		const count = () => terminal.output.match(pattern)?.length ?? 0;
		await terminal.until('an image', () => count() > 0 && blocks(terminal).length === 0);
		t.regex(terminal.text, /sharpness/);

		terminal.type('?');
		await terminal.sees('By one step');
		const before = count();
		if (name === 'kitty') t.true(terminal.output.lastIndexOf('_Ga=d') > terminal.output.lastIndexOf('a=T'));
		terminal.type('q');
		await terminal.until('the image to return', () => count() > before);
	});
}

test.serial(
	'on a busy link a kitty image keeps its size, goes out in slices, and replaces the last when whole',
	async t => {
		const noise = async () => jpegOf((x, y) => [y / 3, x % 40 < 4 ? 255 * Math.random() : 0, 90]);
		const pictures = [await noise(), await noise()];
		const {terminal, camera} = await previewOf(t, undefined, {env, identity: kitty});
		terminal.bytesPerSecond = 100_000;
		let deepest = 0;
		await terminal.until('three images', () => {
			const {length} = kittyImages(terminal);
			camera.picture = pictures[length % 2];
			deepest = Math.max(deepest, terminal.backlog);
			return length >= 3;
		});
		const images = kittyImages(terminal);
		for (const {file} of images) t.like(await sharp(file).metadata(), {width: 512, height: 288});
		t.true(deepest < images[0].file.length / 2, `${deepest} of ${images[0].file.length} bytes waited`);
		t.deepEqual([images[1].id, images[2].id], [images[0].id ^ 1, images[0].id]);
	},
);

test.serial('sixel gives way to text on a link that keeps keys waiting, until Ctrl-L', async t => {
	const noise = async () => jpegOf(() => Array(3).fill(255 * Math.random()));
	const pictures = [await noise(), await noise()];
	const {terminal, camera} = await previewOf(t, undefined, {env, identity: '\x1B[6;20;10t\x1B[?62;4c'});
	const strips = () => terminal.output.match(/P0;1;q/g)?.length ?? 0;
	terminal.bytesPerSecond = 400_000;
	await terminal.until('text', () => {
		camera.picture = pictures.reverse()[0];
		return /Pictures are now text.*VCONSOLE_PREVIEW=sixel/.test(terminal.text);
	});
	await terminal.sees(/│[▄-▟]{60}/);
	const before = strips();
	terminal.bytesPerSecond = 1e9;
	terminal.type(keys.control('l'));
	await terminal.until('images again', () => strips() > before);
	t.true(before > 0);
});

test.serial('a moving picture follows a change of font, again and again', async t => {
	const terminal = await startConsole(t, [], {columns: 160, rows: 45, env, identity: kitty});
	const widthOf = async ({file} = {}) => file && (await sharp(file).metadata()).width;
	for (const width of [8, 5, 6, 5, 7, 5]) {
		terminal.identity = kitty.replace('16;8t', `${2 * width};${width}t`);
		terminal.output = '';
		terminal.type(keys.control('l'));
		await terminal.until(`cells of ${width}`, async () => (await widthOf(kittyImages(terminal).at(-1))) === 64 * width);
	}

	t.notRegex(terminal.text, /cannot be shown/);
});

test.serial(
	'before it leaves, the console asks for a last answer behind all its queries, so that none reaches the shell',
	async t => {
		const shell = ['sh', '-c', '"$@"; stty -icanon; echo ended; exec cat -v', '-', ...consoleCommand([])];
		const terminal = new TestTerminal(t, shell);
		await terminal.sees('sharp');
		// The picture's next question stays open.
		let isOpen = false;
		terminal.answers = false;
		terminal.emulator.onData(() => (isOpen = true));
		await terminal.until('a question', () => isOpen);
		terminal.type(keys.control('l'), 'q');
		await terminal.sees('ended');
		t.true(terminal.output.lastIndexOf('\x1B[5n') > terminal.output.lastIndexOf('\x1B[c'));
	},
);

test.serial('a terminal that says it has true colour gets that, with no COLORTERM', async t => {
	const {terminal} = await previewOf(t, halves, {env, identity: '\x1BP1$r0;48:2::1:2:3m\x1B\\\x1B[?62c'});
	await terminal.sees('clipped white');
	t.true(blocks(terminal).every(cell => cell.isBgRGB()));
});

test('inside tmux, images need the right terminal around it, and without sizes or colours there is no sixel', t => {
	const [cell, open, closed] = [{width: 8, height: 16}, {passesThrough: true}, {passesThrough: false}];
	const cases = [
		[{name: 'kitty(0.41.1)', tmux: open}, 'kitty'],
		[{name: 'ghostty 1.1.3', tmux: open}, 'kitty'],
		[{name: 'kitty(0.26.5)', tmux: open}, 'sextants'],
		[{name: 'kitty(0.41.1)', tmux: closed}, 'sextants'],
		[{name: 'WezTerm 20240203', tmux: closed, hasSixel: true, cell}, 'sixel'],
		[{name: 'XTerm(379)', tmux: open, cell}, 'quadrants'],
		[{name: 'Konsole 22.12.3', hasKittyImages: true, hasSixel: true, cell}, 'kitty'],
		[{hasSixel: true}, 'quadrants'],
		[{hasSixel: true, cell, sixelColours: 16}, 'quadrants'],
		[{hasKittyImages: true}, 'blocks', {VCONSOLE_PREVIEW: 'Blocks'}],
		[{}, 'blocks', {TERM: 'linux'}],
	];
	for (const [answers, expected, variables = {}] of cases) {
		const {protocol, glyphs} = graphicsOf({colours: '256', hasUnicode: true}, answers, variables);
		t.is(protocol ?? glyphs, expected, JSON.stringify(answers));
	}
});

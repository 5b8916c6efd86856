import test from 'ava';
import {sceneJpeg} from '../rig/scene.js';
import {consoleCommand, mouse, TestTerminal} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {jpegOf, previewOf, ScriptedCamera, startCameraBox} from './camera-box.js';

const shift = {up: '\x1B[1;2A', right: '\x1B[1;2C', left: '\x1B[1;2D'};
const grey = level => [level, level, level];

/** The upper pixel of each half block of the picture's rows, as red, green and blue. */
const pixelRows = ({cells}) =>
	cells
		.map(row => row.filter(cell => cell.getChars() === '▄' && cell.isBgRGB()))
		.filter(row => row.length > 0)
		.map(row => row.map(cell => [16, 8, 0].map(bits => (cell.getBgColor() >> bits) & 255)));

/** The picture's first row as text, with # for a bright pixel. */
const firstRow = terminal => (pixelRows(terminal)[0] ?? []).map(([, green]) => (green > 128 ? '#' : '.')).join('');

// Lines of one pixel, but for a red left edge and a blue top right corner.
const chart = await jpegOf((x, y) => {
	if (x < 100) return [230, 0, 0];
	return x >= 1180 && y < 100 ? [0, 0, 230] : grey(x % 2 ? 210 : 40);
});
const isRed = ([red, green] = []) => red > 200 && green < 30;
const isBlue = ([red, , blue] = []) => blue > 200 && red < 30;

for (const [node, lacks] of [
	['a node that crops', undefined],
	['an older node', 'subscribeCrop'],
]) {
	test.serial(`the loupe shows single pixels, and keys and the mouse move it, on ${node}`, async t => {
		const {terminal, camera} = await previewOf(t, chart, {lacks});
		const corner = place => pixelRows(terminal)[0]?.at(place);
		await terminal.sees('sharpness');
		t.notRegex(firstRow(terminal), /(#\.){5}/);
		terminal.type('i');
		await terminal.sees('Preview 1:1');
		await terminal.until('single pixels', () => /(#\.){25}/.test(firstRow(terminal)));
		terminal.type('i');
		await terminal.sees('Preview 2:1');
		await terminal.until('double pixels', () => /(##\.\.){12}/.test(firstRow(terminal)));

		terminal.type(shift.left.repeat(100), 'l');
		await terminal.until('the left edge', () => isRed(corner(-1)));
		await terminal.until('the plain keys to adjust', () => camera.value('Brightness') > 128n);
		terminal.type(shift.right.repeat(200), shift.up.repeat(100));
		await terminal.until('the corner', () => isBlue(corner(0)));

		const middle = {x: 130, y: 8};
		terminal.type(mouse.wheelDown(middle), mouse.wheelDown(middle));
		await terminal.until('the whole picture', () => isRed(corner(0)) && isBlue(corner(-1)));
		const y = terminal.lines.findIndex(line => line.includes('▄'));
		terminal.type(mouse.click({x: terminal.lines[y].indexOf('▄'), y}));
		await terminal.sees('Preview 1:1');
		await terminal.until('the left edge', () => isRed(corner(-1)));
		terminal.type(mouse.press({x: 150, y: 10}), mouse.drag({x: 120, y: 10}), mouse.drag({x: 90, y: 10}));
		await terminal.until('the lines to be dragged in', () => /^\.{36,44}(#\.){7}/.test(firstRow(terminal)));
		t.is(camera.opens, 1);
	});
}

test.serial('peaking marks only sharp edges, and zebra stripes and the meter what is burnt out at 250', async t => {
	const scene = x => grey(x < 320 ? 250 : x < 640 ? 238 : 60);
	const {terminal, camera} = await previewOf(t, await jpegOf(scene));
	const columnsOf = isMarked =>
		new Set(pixelRows(terminal).flatMap(row => row.flatMap((rgb, x) => (isMarked(rgb) ? x : []))));
	const peaks = () => columnsOf(([red, green]) => red === 255 && green === 0);
	await terminal.sees(/2[45]% clipped white/);
	terminal.type('ip');
	await terminal.sees('peaking');
	await terminal.until('the edge to be marked', () => /^#+\.+$/.test(firstRow(terminal)) && peaks().size === 2);
	camera.picture = await jpegOf(scene, 2);
	await terminal.until('no mark', () => peaks().size === 0);

	terminal.type('iip', 'f');
	await terminal.sees(/zebra[^]*\n Brightness/);
	const striped = () => terminal.lines.filter(line => /[▖-▟]/.test(line.slice(1, 60))).length;
	await terminal.until('stripes', () => striped() > 30);
	t.false(terminal.lines.slice(2, 30).some(line => /[▖-▟]/.test(line.slice(52, 72))));
	terminal.type('p');
	await terminal.until('no stripes', () => striped() < 5);
});

testWith('tmux')('in plain tmux, the loupe and its meter tell a blur of one pixel, and of half a pixel', async t => {
	const camera = new ScriptedCamera('Scope');
	const box = await startCameraBox(t, 'scope:0', [camera]);
	const tmux = ['tmux', '-S', 'socket', '-f', '/dev/null', '-T', 'RGB', 'set', '-g', 'destroy-unattached', ';', 'new'];
	const terminal = new TestTerminal(t, [...tmux, ...consoleCommand(['--host', box.address])], {
		...{columns: 120, rows: 40},
	});
	await terminal.sees('Brightness');
	terminal.type('fi');
	await terminal.sees('Preview 1:1');
	const readings = [];
	for (const blur of [1, 0.5, 0]) {
		camera.picture = await sceneJpeg(blur);
		const shown = () => Number(/sharpness +([\d.]+)/.exec(terminal.text)?.[1]);
		const least = 1.05 * (readings.at(-1)?.meter ?? 0);
		await terminal.until(`a reading over ${least}`, () => shown() > least);
		const steps = pixelRows(terminal).flatMap(row => row.slice(1).map(([, green], x) => Math.abs(green - row[x][1])));
		readings.push({meter: shown(), hardEdges: steps.filter(step => step > 30).length});
	}

	t.true(readings[2].hardEdges > 3 * readings[0].hardEdges + 50);
	terminal.type('q');
	await terminal.ended;
});

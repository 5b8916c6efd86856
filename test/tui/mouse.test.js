import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {keys, mouse, startConsole} from '../rig/terminal.js';
import {control, gimbal, ScriptedCamera, startConsoleOn} from './camera-box.js';

const options = {hasPreview: false};

/** The two ends of a control's slider. */
async function trackOf(terminal, name) {
	const {y} = await terminal.cellOf(name);
	const {index, 0: track} = /[━●][━●─]{3,}/.exec(terminal.lines[y]);
	return {start: {x: index, y}, end: {x: index + track.length - 1, y}};
}

test.serial('a click selects a pane, a row or a choice, and the wheel scrolls without selecting', async t => {
	const menu = Object.fromEntries(Array.from({length: 30}, (_, index) => [index, `Scene ${index}.`]));
	const knobs = Array.from({length: 20}, (_, index) => control(10 + index, `Knob ${index}.`));
	const camera = new ScriptedCamera('Scope', {controls: [control(1, 'Mode', {type: 'menu', menu, max: 29}), ...knobs]});
	const {terminal} = await startConsoleOn(t, [camera], options);
	t.is(terminal.emulator.modes.mouseTrackingMode, 'drag');
	await terminal.loses('Preview');

	const inControls = await terminal.cellOf('Knob 2.');
	terminal.type(mouse.wheelDown(inControls).repeat(4));
	await terminal.sees('Knob 19.');
	t.notRegex(terminal.pane('2 Controls'), /▸/);
	await terminal.click('Knob 15.');
	await terminal.sees('▸Knob 15.');
	terminal.type(mouse.wheelUp(inControls).repeat(9));
	await terminal.loses('Knob 15.');
	terminal.type('.');
	await terminal.sees(/▸Knob 15\..* 1 \*/);

	// The list has scrolled by keys, and then wrapped round.
	terminal.type('g', keys.enter, 'kk');
	await terminal.sees(/▸Scene 28\.[^]*Scene 3\./, 'Mode');
	terminal.type(mouse.click({x: 2, y: 2}));
	await terminal.click('Scene 3.');
	await terminal.sees('‹ Scene 3. ›');
	await terminal.until('the write', () => camera.value('Mode') === 3n);
	terminal.type(keys.enter);
	terminal.type(mouse.wheelDown(await terminal.cellOf('Scene 5.')).repeat(20));
	await terminal.sees('▸Scene 23.');
	await terminal.click('Scene 21.');
	await terminal.sees('‹ Scene 21. ›');

	await terminal.click('0 Test signal');
	await terminal.sees(/Controls: desk:0 Test signal[^]*Enter controls/);
	await terminal.click('4 Console');
	terminal.type(...[1, 2].map(id => `@local start-ingest ${id} 0 @local 0 64 64\r`));
	await terminal.sees('stream 2 started');
	await terminal.click(' 2 desk:0 Test');
	await terminal.sees(/▸ +2 desk:0/, '3 Streams');
	terminal.type(mouse.wheelUp(await terminal.cellOf('Press : to')));
	await terminal.sees('↓ 3 more');
	terminal.type('q');
	await terminal.click('n no');
	await terminal.loses('Quit?');
	t.falsy(terminal.hasEnded);
});

test.serial('a drag sends only the latest value and is undone as one, and a click changes nothing', async t => {
	const camera = new ScriptedCamera('Scope');
	const {terminal} = await startConsoleOn(t, [camera], options);
	await terminal.loses('Preview');
	const {start, end} = await trackOf(terminal, 'Brightness');
	let open;
	const gate = new Promise(resolve => (open = resolve));
	const setControls = camera.setControls.bind(camera);
	camera.setControls = async writes => gate.then(async () => setControls(writes));

	const sweep = Array.from({length: end.x - start.x}, (_, step) => mouse.drag({...start, x: start.x + 1 + step}));
	terminal.type(mouse.click(end), mouse.drag(start), mouse.press(start), ...sweep, mouse.drag({x: 79, y: 0}));
	await terminal.sees(/Brightness .*● +255/);
	open();
	await terminal.until('the last value', () => camera.value('Brightness') === 255n);
	t.is(camera.writes.length, 2);

	// The key shows that the first half of the report has been read.
	const report = mouse.drag(start);
	terminal.type('v', report.slice(0, 7));
	await terminal.sees('Preview');
	terminal.type(report.slice(7), mouse.release(start));
	await terminal.until('the drag to go on', () => camera.value('Brightness') === 0n);
	terminal.type('z');
	await terminal.until('the undo', () => camera.value('Brightness') === 128n);

	terminal.type('f');
	await terminal.loses('1 Nodes');
	const below = await trackOf(terminal, 'Brightness');
	terminal.type(mouse.press(below.start), mouse.drag(below.end), mouse.release(below.end));
	await terminal.until('the drag under the preview', () => camera.value('Brightness') === 255n);
});

for (const [what, name, args, refusal] of [
	['a speed', 'Pan, Speed', [], 'Pan, Speed runs a motor'],
	['anything under --read-only', 'Pan, Absolute', ['--read-only'], 'started with --read-only'],
]) {
	test.serial(`${what} cannot be dragged`, async t => {
		const camera = gimbal();
		const {terminal} = await startConsoleOn(t, [camera], {...options, args, columns: 120});
		await terminal.loses('Preview');
		const {start, end} = await trackOf(terminal, name);
		terminal.type(mouse.press(start), mouse.drag(end));
		await terminal.until(refusal, () => terminal.lines.at(-1).includes(refusal));
		t.notRegex(terminal.text, /set-control/);
		t.deepEqual(camera.writes, []);
	});
}

test.serial('console.mouse = off leaves the mouse to the terminal', async t => {
	const home = scratch(t);
	fs.writeFileSync(path.join(home, 'desk.cfg'), '[console]\nmouse = off');
	const terminal = await startConsole(t, ['desk.cfg'], {home});
	t.notRegex(terminal.output, /\[\?100[026]h/);
});

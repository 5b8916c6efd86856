import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {keys} from '../rig/terminal.js';
import {control, ScriptedCamera, startConsoleOn} from './camera-box.js';

const wide = {columns: 160, rows: 40, hasPreview: false};
const takes = async (terminal, camera, name, value) =>
	terminal.until(`${name} to be ${value}`, () => camera.value(name) === value);

test.serial('keys change every kind of control on another node, and echo their commands', async t => {
	const camera = new ScriptedCamera('Scope');
	const {terminal, box} = await startConsoleOn(t, [camera], wide);
	t.regex(terminal.pane('2 Controls'), /User\s+▸Brightness +━+●─+ +128 [^]*Camera\s+Focus/);
	t.regex(terminal.pane('2 Controls'), /Pixel Rate +1152921504606846977/);

	for (const [key, value] of Object.entries({
		l: 131,
		L: 157,
		',': 156,
		'<': 146,
		'^': 0,
		$: 255,
		d: 128,
		[keys.left]: 125,
	})) {
		terminal.type(key);
		await takes(terminal, camera, 'Brightness', BigInt(value));
	}

	await terminal.sees(/Brightness .* 125 \*/);
	await terminal.sees(/> @scope:0 set-control 0 brightness 125\s+ok/, '4 Console');

	terminal.type('jjl');
	await terminal.sees('Temperature is held by White Balance, Automatic');
	terminal.type('k', keys.enter);
	await terminal.sees(/\[ ] off[^]*Temperature .* 4000/);
	await terminal.loses('held by');
	terminal.type('j', keys.enter, '99999', keys.enter);
	await terminal.sees('temperature takes a number from 2000 to 6500');
	terminal.type(keys.control('u'), '5200', keys.enter);
	await takes(terminal, camera, 'Temperature', 5200n);

	// Typed ahead of the picker. The menu has no item 2.
	terminal.type('j', keys.enter, 'jj', keys.enter);
	await takes(terminal, camera, 'Power Line', 3n);
	await terminal.sees('set-control 0 power_line "60 Hz"');
	terminal.type('h');
	await terminal.sees('‹ 50 Hz ›');

	terminal.type(']j', keys.enter, 'j', keys.enter, ' "2"', keys.enter);
	await takes(terminal, camera, 'Label', 'bench "2"');
	t.is(camera.writes.filter(([name]) => name === 'Refocus').length, 1);
	terminal.type('jl');
	await terminal.sees('Pixel Rate is read-only');

	terminal.type('gD');
	await takes(terminal, camera, 'Power Line', 0n);
	await terminal.sees('held by');
	terminal.type('z');
	await takes(terminal, camera, 'Power Line', 1n);
	t.deepEqual(
		['Brightness', 'White Balance, Automatic', 'Temperature'].map(name => camera.value(name)),
		[125n, 0n, 5200n],
	);

	await box.node.context.devices.setControls(camera, [{id: 5, value: 735n}]);
	await terminal.sees(/Focus .* 735 \*/);

	terminal.type('S');
	await terminal.sees('saved 6 controls');
	t.is(fs.readdirSync(path.join(terminal.home, '.config/vconsole/profiles/scope_0')).length, 1);
	terminal.type('X');
	await terminal.sees(/reset 5 controls/);
	await terminal.sees(/Focus .* 0 {2}/);
	terminal.type('R');
	await terminal.sees(/loaded 6 controls/);
	await terminal.sees(/Focus .* 735 \*/);
	terminal.type('z');
	await takes(terminal, camera, 'Focus', 0n);
});

test.serial(
	'a held key sends only the latest value, and never reaches the camera that takes over an index',
	async t => {
		const [first, second] = [new ScriptedCamera('First'), new ScriptedCamera('Second', {number: 1})];
		const {terminal, box} = await startConsoleOn(t, [first, second], wide);
		first.writeMs = 300;
		terminal.type('.'.repeat(60));
		await terminal.sees(/Brightness .* 188/);
		await takes(terminal, first, 'Brightness', 188n);
		t.true(first.writes.length <= 5, `${first.writes}`);
		t.is(terminal.pane('4 Console').match(/set-control/g).length, 1);
		terminal.type('z');
		await takes(terminal, first, 'Brightness', 128n);

		first.writeMs = 0;
		terminal.type(':set-control 0 brightness 7');
		await terminal.sees('brightness 7');
		box.plug([second]);
		await terminal.sees(/▸ +- First.* gone[^]*0 Second/, '1 Nodes');
		terminal.type(keys.enter);
		await terminal.sees('device 0 was First');
		terminal.type(keys.escape, 'lll');

		box.plug([second, first]);
		await terminal.sees(/0 Second[^]*▸ +1 First/, '1 Nodes');
		await terminal.sees('Brightness');
		terminal.type('$');
		await terminal.sees('set-control 1 brightness 255');
		await takes(terminal, first, 'Brightness', 255n);
		t.deepEqual(second.writes, []);
	},
);

test.serial('200 controls scroll and filter in 80x24, and --read-only changes none of them', async t => {
	const controls = Array.from({length: 200}, (_, index) => control(index + 1, `Knob ${index + 1}`));
	const camera = new ScriptedCamera('Desk', {controls});
	const {terminal} = await startConsoleOn(t, [camera], {args: ['--read-only'], hasPreview: false});
	t.regex(terminal.lines[0], /read-only/);
	t.notRegex(terminal.lines[23], /adjust|send/);
	terminal.type('G');
	await terminal.sees(/▸Caption [^]*208 of 208/);
	terminal.type('g', keys.pageDown);
	await terminal.sees('▸Knob 10 ');
	terminal.type('/knob_177', keys.enter);
	await terminal.sees(/^ User\s+▸Knob 177 .*\s*$/, '2 Controls');
	terminal.type(keys.escape);
	await terminal.sees(/▸Knob 177[^]*Knob 178/);

	for (const key of ['l', 'X', 's', 'r', 'w']) {
		terminal.type(key);
		await terminal.sees('This console was started with --read-only');
		terminal.type('j');
		await terminal.sees('q quit');
	}

	terminal.type(':set-control 0 knob_1 5', keys.enter);
	await terminal.sees('so it changes nothing');
	t.deepEqual(camera.writes, []);
	t.deepEqual(fs.readdirSync(terminal.home), []);
});

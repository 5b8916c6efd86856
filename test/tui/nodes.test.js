import test from 'ava';
import {createNetwork} from '../rig/network.js';
import {startPlainNode} from '../rig/plain-node.js';
import {keys, startConsole} from '../rig/terminal.js';
import {rootTestWith} from '../rig/test-with.js';
import {startNode} from '../rig/vconsole.js';
import {control, ScriptedCamera, startCameraBox} from './camera-box.js';

test.serial(
	'the tree names the program that captures from a camera, and prefers a camera that needs no pipeline',
	async t => {
		const [sensor, webcam] = [new ScriptedCamera('Sensor'), new ScriptedCamera('Webcam', {number: 1})];
		sensor.info.caps |= 0x2000_0000;
		webcam.info.usedBy = 'motion\u001B[2J (pid 7)';
		const box = await startCameraBox(t, 'scope:0', [sensor, webcam]);
		const terminal = await startConsole(t, ['--host', ...box.address.replace(':', ' --port ').split(' ')], {
			columns: 132,
			rows: 36,
			hasPreview: false,
		});
		await terminal.sees(/ 0 Sensor .*\s+▸ +1 Webcam .*motion\S*\[2J/, '1 Nodes');
		t.notRegex(terminal.pane('1 Nodes'), /Sensor.*motion|pid 7/);
	},
);

test.serial(
	'the tree shows media devices and their graphs, folds, filters, and follows a node that is lost',
	async t => {
		const box = await startCameraBox(t, 'scope:0', [new ScriptedCamera('Scope: Sco', {hasGraph: true})]);
		const door = await startNode(t, ['--name', 'door:0']);
		const terminal = await startConsole(t, ['--peer', box.address, '--peer', door.address], {
			columns: 132,
			rows: 36,
			hasPreview: false,
		});
		const tree =
			/desk:0 .*here\s+▸ +0 Test signal.*\s+▾ scope:0 +127.*\s+▾ uvcvideo.*\s+0 Scope .*\s+1 Test signal.*\s+▾ door:0/;
		await terminal.sees(tree, '1 Nodes');
		await terminal.sees(`found door:0 at ${door.address}`, '4 Console');
		t.regex(terminal.lines[0], /desk:0 +port \d+ +access: default +3 nodes +0 streams/);
		t.regex(terminal.pane('3 Streams'), /No streams\. Select a camera, then press s/);

		terminal.type('1j');
		await terminal.sees(/status +live\s+address +127[^]*roles +source/, '2 Node');
		terminal.type('j');
		await terminal.sees('-> "Capture":0 [enabled]', '2 Graph');
		terminal.type('jt');
		await terminal.sees('entity 1 "Lens" (sensor)', 'Graph of /dev/media0');
		terminal.type('qhhhh');
		await terminal.sees(/▸\+ scope:0.*\s+▾ door:0/, '1 Nodes');

		terminal.type('/door', keys.enter);
		await terminal.sees(/^ ▾ door:0.*\s+▸ +0 Test signal.*\s*$/, '1 Nodes');
		terminal.type(keys.escape);
		await terminal.sees('desk:0', '1 Nodes');
		await door.kill();
		await terminal.sees(/× door:0 .*lost \d+ s ago\s+▸ +- Test signal.* gone/, '1 Nodes');
		await startNode(t, ['--name', 'door:0', '--port', String(door.port)]);
		await terminal.sees(/door:0 +127.*\s+▸ +0 Test signal/, '1 Nodes');
		await terminal.sees('Brightness', '2 Controls');

		terminal.type('?');
		await terminal.sees(/Fold, unfold/, 'Keys');
		t.notRegex(terminal.pane('Keys'), /By one step/);
	},
);

test.serial('names are shown as text, and wide ones keep the columns straight', async t => {
	const name = '顕微鏡🔬e\u0301\u200B';
	const controls = [control(1, `${name}\x1B[2J`), control(2, '明るさ'.repeat(9))];
	const cameras = [
		new ScriptedCamera(`\x1B]0;owned\x07${name}`, {controls}),
		new ScriptedCamera(name.repeat(5), {number: 1}),
	];
	const box = await startCameraBox(t, '\x1B[31m\u202E門\r\n', cameras);
	const terminal = await startConsole(t, ['--host', box.address], {columns: 120, rows: 30});
	await terminal.sees(/\\x1b\[2J[^]*明るさ/, '2 Controls');
	t.regex(terminal.pane('1 Nodes'), /\\x1b\[31m\\u202e門[^]*\\x1b]0;owned\\x07/);
	for (const code of ['\x1B]0;', '\x07', '\x1B[31m', '\u202E']) t.false(terminal.output.includes(code));
	const borders = terminal.cells
		.slice(2, 9)
		.map(row => row.flatMap((cell, x) => (cell.getChars() === '│' ? [x] : [])).join());
	t.is(new Set(borders).size, 1, terminal.text);
});

test.serial('on a plain video-node it lists devices, sets controls, and starts and stops an ingest', async t => {
	const plain = await startPlainNode(t);
	const terminal = await startConsole(t, ['--host', plain.address], {columns: 132, rows: 36});
	await terminal.sees(/▾ unicam.*\s+▸ +0 unicam-image.*\s+1 USB Camera.*\s+2 Display: stream 1/, '1 Nodes');
	await terminal.sees(/Brightness .* 127/);
	await terminal.sees('A plain video-node gives no preview');
	terminal.type('.j', keys.enter, 'j', keys.enter);
	await terminal.until('the controls', () => [...plain.values.values()].join() === '128,2');
	plain.values.set(0x98_0900, 33);
	await terminal.sees(/Brightness .* 33/);

	const asked = command => plain.requests.find(request => request.command === command)?.fields;
	terminal.type('s', keys.enter, keys.enter);
	await terminal.sees(/2 127.0.0.1:\d+ unicam-image +desk:0 +unknown/, '3 Streams');
	t.is(asked(8).readUInt16LE(0), 2, 'its display has stream 1');
	t.is(asked(8).readUInt16LE(12), Number(/port (\d+)/.exec(terminal.lines[0])[1]));
	t.true(asked(8).includes('/dev/video0'));
	terminal.type('xy');
	await terminal.loses('desk:0', '3 Streams');
	t.regex(terminal.pane('3 Streams'), /1 127.0.0.1:\d+ +window/);
	t.is(asked(9).readUInt16LE(0), 2);
});

rootTestWith('iproute2')('a discovered peer that is locked says what to type', async t => {
	const network = await createNetwork(t);
	const [here, there] = [await network.addHost(), await network.addHost()];
	const terminal = await startConsole(t, ['--open'], {host: here, hasPreview: false});
	t.regex(terminal.lines[0], /access: open/);
	t.regex(terminal.pane('1 Nodes'), /No other nodes/);
	await startNode(t, ['--name', 'vault:0'], {host: there});
	await terminal.sees(/vault:0 +locked/, '1 Nodes');
	terminal.type('1G');
	await terminal.sees(/`vconsole\s+key\s+KEY`[^]*--open/, '2 Node');
});

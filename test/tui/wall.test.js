import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {numberedSource} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {keys, mouse, startConsole} from '../rig/terminal.js';
import {freePort, startNode, startShell} from '../rig/vconsole.js';
import {jpegOf, ScriptedCamera, startCameraBox} from './camera-box.js';

const [red, blue] = await Promise.all([jpegOf(() => [220, 0, 0]), jpegOf(() => [0, 0, 220])]);
const camerasOf = (names, picture) =>
	[...names].map((name, number) => Object.assign(new ScriptedCamera(`Cam ${name}`, {number}), {picture}));
const openOf = cameras => cameras.flatMap(({isOpen, info}) => (isOpen ? info.name.at(-1) : [])).join('');

test.serial('the wall pages through all cameras, opens only those that show, and leads to the controls', async t => {
	const [left, right] = [camerasOf('ABCD', red), camerasOf('EFGH', blue)];
	const boxes = [await startCameraBox(t, 'left:0', left), await startCameraBox(t, 'right:0', right)];
	const terminal = await startConsole(
		t,
		boxes.flatMap(({address}) => ['--peer', address]),
	);
	await terminal.sees(/Cam A[^]*Cam E/);
	terminal.type('m');
	await terminal.sees(/(live \d+ fps[^]*){6}PgDn page 1 of 2/);
	await terminal.until('six cameras', () => openOf([...left, ...right]) === 'ABCDEF');
	const colourIn = async title => {
		const {x, y} = await terminal.cellOf(title);
		return terminal.cells[y + 5][x + 5].getBgColor();
	};

	await terminal.until('red', async () => (await colourIn('left:0 Cam D')) >> 16 > 200);
	await terminal.until('blue', async () => ((await colourIn('right:0 Cam E')) & 255) > 200);

	terminal.type(keys.pageDown);
	await terminal.sees(/Cam G.*Cam H[^]*page 2 of 2/);
	await terminal.until('the other two', () => openOf([...left, ...right]) === 'GH');
	t.is(terminal.text.split('\n').slice(12, 23).join('').trim(), '');
	terminal.type('l', keys.enter);
	await terminal.sees(/Controls: Cam H[^]*Brightness/);
	terminal.type('$');
	await terminal.until('the control', () => right[3].value('Brightness') === 255n);

	terminal.type('m');
	const {x, y} = await terminal.cellOf('right:0 Cam G');
	terminal.type(mouse.wheelUp({x, y: y + 3}));
	await terminal.sees('page 1 of 2');
	terminal.type('/left c', keys.enter);
	await terminal.loses('Cam E');
	const tile = await terminal.cellOf('Cam C');
	terminal.type(mouse.click({...tile, y: tile.y + 3}).repeat(2));
	await terminal.sees('Controls: Cam C');
});

test.serial('a stream that is stuck and a camera that is lost are marked, and a slow link holds little', async t => {
	const box = await startCameraBox(t, 'shed:0', camerasOf('A', red));
	const terminal = await startConsole(t, ['--peer', box.address], {columns: 160, rows: 45});
	await terminal.sees('Cam A');
	const nowhere = `127.0.0.1 ${await freePort()}`;
	terminal.type(`:start-ingest 7 test:ball ${nowhere}\r`);
	for (const id of [1, 2]) terminal.type(`start-ingest ${id} test:noise @local mjpeg 160 90\r`);
	await terminal.sees(/ 2 desk:0 .* live/);
	terminal.type(keys.escape, 'm');
	await terminal.sees(/stuck +to 127.0.0.1:\d+ stream 7/);
	await terminal.sees(/live \d+ fps [\d.]+ Mbps stream 1/);
	// The rate is measured, and the scripted camera's 20 fps slip on a busy machine.
	await terminal.sees(/live (1\d|20) fps ╯/);

	// The pace follows a link within a few slices.
	await terminal.sees(/[▄-▟]{60}/);
	terminal.bytesPerSecond = 200_000;
	const passes = async bytes => {
		const start = terminal.output.length;
		let deepest = 0;
		await terminal.until('some noise', () => {
			deepest = Math.max(deepest, terminal.backlog);
			return terminal.output.length - start > bytes;
		});
		return deepest;
	};

	await passes(400_000);
	t.true((await passes(200_000)) < 60_000);

	terminal.bytesPerSecond = 1e9;
	await box.node.stop();
	await terminal.until('two marks', () => terminal.text.match(/ stuck /g)?.length === 2);
	t.regex(terminal.text, /shed:0 Cam A/);
});

test.serial('a node that hangs is marked, and no longer when it goes on', async t => {
	const node = await startNode(t, [], {config: '[startup]\ncommand = start-ingest 1 test:ball @local mjpeg 160 90'});
	const terminal = await startConsole(t, ['--peer', node.address]);
	terminal.type('m');
	await terminal.sees(/▄{20}[^]*live \d+ fps/);
	node.child.kill('SIGSTOP');
	t.teardown(() => node.child.kill('SIGCONT'));
	await terminal.sees(/does not answer[^]* stuck /);
	await terminal.sees('stream 1 stopped: see pane 3');
	terminal.type('m');
	await terminal.sees('no answer', '1 Nodes');
	await terminal.sees(/interrupted: \S+ does not answer/, '3 Streams');
	node.child.kill('SIGCONT');
	await terminal.loses('no answer');
	terminal.type('m');
	await terminal.sees(/▄{20}[^]*live \d+ fps/);
	t.notRegex(terminal.text, /stuck/);
});

test.serial('a camera that was asked for while its node hung is not left open', async t => {
	const node = await startNode(t, [], {config: numberedSource('door')});
	const terminal = await startConsole(t, ['--peer', node.address]);
	await terminal.sees('door');
	node.child.kill('SIGSTOP');
	t.teardown(() => node.child.kill('SIGCONT'));
	terminal.type('m');
	await terminal.sees('no answer within');
	terminal.type('m');
	await terminal.sees('1 Nodes');
	node.child.kill('SIGCONT');
	await terminal.sees('2 nodes');
	const {resources} = await startShell(t, ['--host', node.address]).run('status');
	t.notRegex(JSON.stringify(resources), /door/);
});

test.serial('a tile shows the rate that its source really gives', async t => {
	const home = scratch(t);
	fs.writeFileSync(path.join(home, 'red.jpg'), red);
	const command = `sh -c 'while sleep 0.25; do cat ${home}/red.jpg || exit; done'`;
	const node = await startNode(t, [], {config: `[source.slow]\ncommand = ${command}`});
	const terminal = await startConsole(t, ['--peer', node.address]);
	terminal.type('m');
	t.truthy(await terminal.sees(/slow[^]*live [34] fps/));
});

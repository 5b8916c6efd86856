import fs from 'node:fs';
import test from 'ava';
import sharp from 'sharp';
import {Codec} from '#dist/protocol/formats.js';
import {canPush} from '#dist/tui/actions/choices.js';
import {startPlainNode} from '../rig/plain-node.js';
import {keys, startConsole} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {startX} from '../rig/x-server.js';
import {ScriptedCamera, startCameraBox, startConsoleOn} from './camera-box.js';

const wide = {columns: 132, rows: 36, hasPreview: false};
const picture = await sharp({create: {width: 64, height: 48, channels: 3, background: 'red'}})
	.jpeg()
	.toBuffer();
const liveCamera = () => Object.assign(new ScriptedCamera('Scope'), {picture});

test.serial("ending a recording or another box's stream asks first", async t => {
	const box = await startCameraBox(t, 'scope:0');
	const terminal = await startConsole(t, ['--peer', box.address], wide);
	terminal.type(':@scope start-ingest 1 test:bars @scope 0 64 64\r', '@scope start-record 1\r', keys.escape, '3');
	await terminal.sees(/recording +live/);
	for (const no of ['n', keys.enter, keys.control('c')]) {
		terminal.type('x');
		await terminal.sees(/recording on scope:0 and the stream\s+from scope:0/, 'Stop stream 1?');
		terminal.type(no);
		await terminal.loses('Stop stream');
	}

	terminal.type('r');
	await terminal.sees('This ends the recording on scope:0.', 'Stop recording 1?');
	t.notRegex(terminal.text, /stop-/);
	terminal.type('y');
	await terminal.loses('recording', '3 Streams');
	terminal.type('x');
	await terminal.sees('This ends the stream from scope:0', 'Stop stream 1?');
	await terminal.click('y yes');
	await terminal.sees('No streams');
});

test.serial('the question before quitting says that a recording would end', async t => {
	const terminal = await startConsole(t, [], wide);
	terminal.type(':start-record test:bars\r', keys.escape);
	await terminal.sees(/recording +live/);
	terminal.type('q');
	await terminal.sees(/and 1\s+recording\./, 'Quit?');
	terminal.type('y');
	t.is(await terminal.ended, 0);
});

testWith('xvfb', 'libxrandr2')('`w` offers only the nodes that have a display, and says why if none has', async t => {
	const [x, headless, plain] = await Promise.all([startX(t), startCameraBox(t, 'headless:0'), startPlainNode(t)]);
	const wall = await startNode(t, ['--name', 'wall:0'], {env: x.env});
	const terminal = await startConsole(t, ['--peer', headless.address], wide);
	await terminal.sees('2 nodes');
	terminal.type('w');
	await terminal.sees('No node has a display');
	await terminal.sees(/desk:0: .*DISPLAY is not set.*\s+headless:0: .*no X server runs/, '4 Console');
	t.notRegex(terminal.text, /start-display/);

	terminal.type(`:@${wall.address} streams\r`, `@${plain.address} enum-monitors\r`);
	await terminal.sees(/4 nodes[^]*HDMI-1/);
	terminal.type(keys.escape, '1w');
	await terminal.sees(new RegExp(`^▸wall:0 .*\\n ${plain.address} .*$`), 'Show');
});

test.serial('pickers leave out what cannot work, and start on the last choice, in the next run too', async t => {
	const camera = liveCamera();
	const mode = {fourcc: 'MJPG', description: '', codec: Codec.mjpeg, rates: [{fpsN: 20, fpsD: 1}]};
	camera.modes = [{...mode, width: 64, height: 48}];
	const [busy, store] = await Promise.all(['busy:0', 'store:0'].map(async name => startCameraBox(t, name)));
	const args = ['--peer', busy.address, '--peer', store.address];
	const {terminal, box} = await startConsoleOn(t, [camera], {...wide, args});
	await terminal.sees('4 nodes');
	terminal.type('s');
	await terminal.click('64x48');
	await terminal.sees('store:0', 'Send Scope to');
	terminal.type('/store', keys.enter, keys.enter);
	await terminal.sees(/1 scope:0 Scope +store:0 +live/);
	terminal.type('s');
	await terminal.sees(/^▸As it runs +for stream 1 $/, 'Send');

	terminal.type('q:@busy start-ingest 1 test:bars @busy 0 64 64\r');
	await terminal.click('scope:0 Scope');
	await terminal.sees(/1 busy:0 Test signal/);
	terminal.type('s', keys.enter);
	await terminal.sees(/^▸desk:0 +here $/, 'Send stream 1 to');
	terminal.type('q:@scope stop-ingest 1\r');
	await terminal.loses('Scope', '3 Streams');
	terminal.type('quit\r');
	t.is(await terminal.ended, 0);

	const next = await startConsole(t, ['--host', box.address, ...args], {...wide, home: terminal.home});
	await next.sees(/4 nodes[^]*Controls: Scope/);
	next.type('s');
	await next.sees('▸64x48');
	next.type(keys.enter);
	await next.sees('▸store:0', 'Send Scope to');
});

test('a node is no destination for a sender that it would turn away', t => {
	const node = (far, access) => ({ends: {far}, hello: access && {access}});
	const [plain, keyed, besideConsole] = [node('203.0.113.1'), node('203.0.113.2', 'key'), node('127.0.0.1', 'default')];
	t.false(canPush(plain, keyed));
	t.false(canPush(keyed, besideConsole));
	t.true(canPush(plain, {...besideConsole, isLocal: true}));
	t.true(canPush(node('203.0.113.3', 'key'), keyed));
	t.true(canPush(besideConsole, plain));
});

test.serial('what stops by itself stays in the header until it is seen, even if it resumes', async t => {
	const camera = liveCamera();
	const nas = await startNode(t, ['--name', 'nas:0']);
	const {terminal, box} = await startConsoleOn(t, [camera], {hasPreview: false, args: ['--peer', nas.address]});
	const shell = startShell(t);
	terminal.type(':@nas start-ingest 8 test:bars @nas 0 64 64\r', '@nas start-ingest 9 test:bars @nas 0 64 64\r');
	terminal.type('@nas start-record 9\r');
	await terminal.sees(/recording +live .*[▁-█]/);
	terminal.type('@nas stop-ingest 9\r', keys.escape, '2r');
	await terminal.sees(/1001 └ scope:0 +recording +live .*[▁-█]/);

	box.plug([]);
	camera.picture = undefined;
	await terminal.until('the header', () => terminal.lines[0].includes('recording 1001 stopped: see pane 3'));
	camera.picture = picture;
	box.plug([camera]);
	await shell.flow(box.address, ({kind, state}) => kind === 'record' && state === 'live');
	terminal.type('1');
	await terminal.sees(/recording 1001 stopped: see pane 3[^]*1001 └ scope:0 +recording +live[^]*Enter controls/);
	terminal.type('3');
	await terminal.until('the reason', () => /\d recording 1001 on scope:0 stopped: \w/.test(terminal.lines[23]));
	t.notRegex(terminal.lines[0], /stopped/);

	await nas.kill();
	await terminal.until('the header', () => terminal.lines[0].includes('stream 8 stopped'));
});

test.serial('with the same camera on two boxes, titles and snapshots name the node', async t => {
	const right = await startCameraBox(t, '../右:0', [liveCamera()]);
	const {terminal} = await startConsoleOn(t, [liveCamera()], {columns: 100});
	terminal.type(`:connect ${right.address}\r`, keys.escape);
	await terminal.sees(/Controls: \.\.\/右:0 Scope .*Preview: \.\.\/右:0 Scope/);
	terminal.type('c1/scope:0 video0', keys.enter, 'c');
	await terminal.sees(/Controls: scope:0 Scope .*Preview: scope:0 Scope/);
	const saved = () => fs.readdirSync(terminal.home).filter(name => name.endsWith('.jpg'));
	await terminal.until('two snapshots', () => saved().length === 2);
	t.regex(saved().sort().join(), /^scope_0-scope-\d{8}-\d{6}\.jpg,右_0-scope-\d{8}-\d{6}\.jpg$/);
});

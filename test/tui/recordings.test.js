import fs from 'node:fs';
import path from 'node:path';
import sharp from 'sharp';
import {writeCountingVideo} from '../rig/counting-video.js';
import {filesIn} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {leaveRecording} from '../rig/stored-recordings.js';
import {keys, mouse, startConsole} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {startNode} from '../rig/vconsole.js';
import {jpegOf, ScriptedCamera, startConsoleOn} from './camera-box.js';

const test = testWith('ffmpeg');

test("the pane lists another node's recordings, and plays, fetches and deletes one", async t => {
	const node = await startNode(t, ['--name', 'nas:0']);
	const content = fs.readFileSync(writeCountingVideo(path.join(scratch(t), 'count.mkv'), 'mjpeg'));
	const file = leaveRecording(node.mediaDirectory, {name: 'count', time: Date.UTC(2026, 2, 14, 9, 15), content});
	for (let day = 0; day < 300; day++)
		leaveRecording(node.mediaDirectory, {name: `yard${day}`, time: Date.UTC(2026, 0, -day)});
	const terminal = await startConsole(t, ['--peer', node.address], {env: {TZ: 'Asia/Tokyo'}});
	await terminal.sees('2 nodes');
	t.notRegex(terminal.text, /ecordings/);
	terminal.type('5');
	await terminal.sees('desk:0 has no recordings');
	terminal.type(']');
	await terminal.sees(/▸count +03-14 18:15:00 +0:10 +0\.\d MB[^]*1 of 301, [\d.]+ .B free/);
	terminal.type('G');
	await terminal.sees(/▸yard299 [^]*301 of 301/);
	terminal.type('/COUNT', keys.enter);
	await terminal.sees(/playing .* of 0:10[^]*1 of 1,/);

	// The left half of the picture is lighter with every 16 frames.
	const shade = () => terminal.cells[6][55].getBgColor() & 255;
	terminal.type(' H', keys.right);
	await terminal.sees(/paused .* 0:05 of/);
	await terminal.until('frame 125', () => Math.abs(shade() - 120) < 6);
	const {x, y} = await terminal.cellOf('paused');
	terminal.type(mouse.click({x: x + 8, y}));
	await terminal.until('the start', () => shade() < 14);

	terminal.type('d');
	await terminal.sees('checked');
	t.true(fs.readFileSync(path.join(terminal.home, path.basename(file))).equals(content));
	terminal.type(`:@nas delete-recording ${path.basename(file)}\r`);
	await terminal.sees('Delete the recording?');
	terminal.type('n');
	await terminal.sees('cancelled');
	terminal.type(keys.escape);
	await terminal.sees('x delete');
	terminal.type('x');
	await terminal.sees('Delete the recording?');
	t.true(fs.existsSync(file));
	terminal.type('y');
	await terminal.sees('Nothing matches');
	t.false(fs.existsSync(file));
});

test('quitting asks during a fetch, and d stops the fetch', async t => {
	const terminal = await startConsole(t);
	const file = leaveRecording(path.join(terminal.home, '.local/share/vconsole/media'), {name: 'big', content: 2 ** 34});
	terminal.type('5');
	await terminal.sees('d fetch');
	terminal.type('d');
	await terminal.sees('fetching');
	terminal.type('q');
	await terminal.sees('A fetch is under way');
	terminal.type('nd');
	await terminal.sees('cancelled');
	await terminal.loses('fetching');
	terminal.type('q');
	t.is(await terminal.ended, 0);
	t.false(fs.existsSync(path.join(terminal.home, path.basename(file))));
});

test('T triggers, a camera that rests is no alarm, and the picture controls are among the others', async t => {
	const picture = await sharp(await jpegOf(() => [0, 200, 0]))
		.resize(64, 36)
		.toBuffer();
	const camera = Object.assign(new ScriptedCamera('Scope'), {picture});
	const {box, terminal} = await startConsoleOn(t, [camera], {columns: 120, rows: 40});
	const {config} = box.node.context;
	terminal.type(':start-record Scope when=trigger\r');
	await terminal.sees('will record to');
	terminal.type(keys.escape);
	await terminal.sees('T trigger');
	await terminal.sees('on trigger', '3 Streams');
	terminal.type('T');
	await terminal.sees(/^ recording to scope-Scope-/m);
	await terminal.until('a file', () => filesIn(config['node.media_dir'], 'scope-Scope').length === 1);

	terminal.type('/rotation', keys.enter, keys.right);
	await terminal.sees(/▸Rotation.* 90 \*[^]*36x64/);

	config['record.warm_up_ms'] = 1500;
	terminal.type('v:start-record Scope every=600\r');
	await terminal.sees('resting');
	// By the time a later stream has three samples, a stop would have been noticed.
	terminal.type('start-ingest 9 test:ball @scope mjpeg 32 32\r');
	await terminal.sees(/ 9 scope.*[▁-█]{4}/);
	t.notRegex(terminal.text, /stopped/);
});

test('a file that plays has a row with its controls, and r starts and stops its recording', async t => {
	const terminal = await startConsole(t);
	const media = path.join(terminal.home, '.local/share/vconsole/media');
	fs.mkdirSync(media, {recursive: true});
	writeCountingVideo(path.join(media, 'clip.mkv'), 'mjpeg');
	terminal.type(':set-control file:clip.mkv picture_rotation 90\r');
	await terminal.sees('- clip.mkv');
	terminal.type(keys.escape);
	await terminal.sees('q quit');
	terminal.type('1G');
	await terminal.sees(/▸Rotation.* 90/);
	terminal.type('r');
	await terminal.sees('recording to');
	terminal.type('r');
	await terminal.sees(/This ends|saved /);
	t.is(filesIn(media).length, 2);
});

import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import {keys, startConsole} from '../rig/terminal.js';
import {until} from '../rig/until.js';
import {freePort, startNode, startShell} from '../rig/vconsole.js';
import {startCameraBox} from './camera-box.js';

const rates = String.raw`live +320x240 MJPEG +[1-9][\d.]+ +[\d.]+`;

test.serial('keys send a camera to a node, then relay, record, chart and stop the stream', async t => {
	const [camera, store] = await Promise.all(['camera:0', 'store:0'].map(async name => startNode(t, ['--name', name])));
	const terminal = await startConsole(t, ['--host', camera.address, '--peer', store.address], {
		columns: 160,
		rows: 45,
		hasPreview: false,
	});
	await terminal.sees(/camera:0.*\s+▸ +0 Test signal/, '1 Nodes');
	await terminal.sees('Brightness');

	terminal.type('s/320 15', keys.enter, keys.enter, '/store', keys.enter, keys.enter);
	await terminal.sees('> @camera:0 start-ingest 1 test:bars @store:0 mjpeg 320 240 15');
	await terminal.sees(new RegExp(`1 camera:0 Test signal +store:0 +${rates} _*[▁-█]`), '3 Streams');
	await terminal.sees(/camera:0.*\s+▸ +0 Test signal.*●/, '1 Nodes');

	terminal.type('3sj', keys.enter, keys.enter, 'r');
	await terminal.sees('> @store:0 start-relay 1 @local complete');
	await terminal.sees(new RegExp(`└ store:0 +desk:0 +${rates}`), '3 Streams');
	await terminal.sees(new RegExp(`└ store:0 +recording +${rates}`), '3 Streams');
	await terminal.until('the header to count each byte once', () => {
		const [, mbps] = /Test signal +store:0 +live +\S+ \S+ +\S+ +(\S+)/.exec(terminal.text) ?? [];
		return Number(mbps) > 0 && terminal.lines[0].includes(`1 stream  ${mbps} Mbps`);
	});

	terminal.type('c', keys.enter);
	await terminal.sees(/fps +from[^]*[⠁-⣿]{20}[^]*Mbps +from[^]*[⠁-⣿]{20}/, 'Stream 1');
	const picture = await terminal.until('the snapshot', () =>
		fs.readdirSync(terminal.home).find(name => /^camera_0-stream-1-.*jpg$/.test(name)),
	);
	t.like(await sharp(path.join(terminal.home, picture)).metadata(), {width: 320, height: 240});

	terminal.type(keys.escape, 'q');
	await terminal.sees('Quitting ends 1 stream that you started');
	terminal.type('nxy');
	await terminal.sees('No streams');
	t.true(fs.readdirSync(store.mediaDirectory).some(name => name.endsWith('.mkv')));
	const shell = startShell(t);
	for (const {address} of [camera, store]) t.deepEqual((await shell.run(`@${address} streams`)).streams, []);

	// A stream between two other nodes outlives the console, so there is nothing to ask.
	terminal.type(':start-ingest 5 test:ball @store mjpeg 320 240 5', keys.enter);
	await terminal.sees(/5 camera:0 Test signal +store:0 +live/);
	terminal.type('quit', keys.enter);
	t.is(await terminal.ended, 0);
	await shell.flow(store.address, ({streamId, state}) => streamId === 5 && state === 'live');
});

test.serial('a window is routed to its node, a stream that is stuck says why, and a queue shows its depth', async t => {
	const wall = await startCameraBox(t, 'wall:0', [], {hasMonitor: true});
	const terminal = await startConsole(t, ['--peer', wall.address], {columns: 160, rows: 45, hasPreview: false});
	await terminal.sees(/wall:0.*\s+0 Test signal/, '1 Nodes');
	terminal.type('w');
	await terminal.sees('wall:0', 'Show');
	terminal.type(keys.enter);
	await terminal.sees(/@wall:0 start-display @local\/test:bars\s+ok/, '4 Console');
	await terminal.sees(/desk:0 Test signal +wall:0 .*\s+1001 └ wall:0 +window +waiting: no X server/, '3 Streams');
	await terminal.sees('Display: stream 1001', '1 Nodes');
	terminal.type('1Gx');
	await terminal.sees('No streams');

	const port = await freePort();
	terminal.type(
		':start-ingest 7 test:bars @local mjpeg 320 240 30\r',
		`start-relay 7 127.0.0.1 ${port} complete frames=5\r`,
	);
	await terminal.sees(
		new RegExp(`└ desk:0 +127.0.0.1:${port} +waiting: .*connection refused +[1-9]\\d* +5 `),
		'3 Streams',
	);
	terminal.type(`start-output 7 rtsp://me:secret@127.0.0.1:${port}/live\r`);
	await terminal.sees(/└ desk:0 +rtsp:\/\/me:\*\*\*@/, '3 Streams');
	t.notRegex(terminal.text, /secret/);
	terminal.type(keys.escape, '3Gx');
	await terminal.loses('rtsp', '3 Streams');

	terminal.type(':@wall start-ingest 8 test:ball @local mjpeg 320 240 5\r');
	await terminal.sees(/8 wall:0 Test signal +desk:0 +live/);
	terminal.type(keys.control('d'));
	await terminal.sees('Quitting ends 2 streams');
	terminal.type('y');
	t.is(await terminal.ended, 0);
	t.deepEqual((await startShell(t).run(`@${wall.address} streams`)).streams, []);
});

test.serial('--demo shows streams with no hardware, and quits without asking', async t => {
	const terminal = await startConsole(t, ['--demo']);
	await terminal.sees(/1 microscope:0 .* desk:0 +live +720p MJPEG +[1-9].*\s+2 door:0 .* desk:0 +live/, '3 Streams');
	terminal.type('w');
	await terminal.sees('Press 4 to see why');
	terminal.type('4');
	await terminal.sees(/desk:0: there is no X[^]*door:0: there is no X/, '4 Console');
	terminal.type(keys.shiftTab);
	await terminal.sees(/Preview: microscope[^]*▄{15}/);
	terminal.type('q');
	t.is(await terminal.ended, 0);
});

test.serial('a route made for a window ends with it, and neither Alt keys nor a filter get in the way', async t => {
	const terminal = await startConsole(t, [], {columns: 160, rows: 45, hasPreview: false});
	await terminal.sees('Brightness');
	terminal.type(':start-display test:bars\r');
	await terminal.sees(/└ desk:0 +window/, '3 Streams');
	terminal.type('stop-display test:bars\r');
	await terminal.sees('No streams');

	terminal.type('start-ingest 2 test:bars @local 0 64 64\r');
	await terminal.sees(/2 desk:0 Test signal .*live/, '3 Streams');
	terminal.type('abc', `${keys.escape}x`, '1/', keys.control('c'));
	await terminal.sees('Quitting ends 1 stream');
	t.notRegex(terminal.text, /stop-ingest 2/);
	terminal.type('y');
	t.is(await terminal.ended, 0);
});

test.serial("another node's recording of the console's camera is one row, and quitting asks and ends it", async t => {
	const nas = await startNode(t, ['--name', 'nas:0']);
	const terminal = await startConsole(t, ['--peer', nas.address], {columns: 160, rows: 45, hasPreview: false});
	await terminal.sees(/nas:0.*\s+0 Test signal/, '1 Nodes');
	terminal.type(':@nas start-record @loc\t');
	await terminal.sees('start-record @local/');
	terminal.type('test:bars\r');
	await terminal.sees(
		/LAST MINUTE.*\s+1001 desk:0 Test signal +nas:0 +live.*\s+1001 └ nas:0 +recording +live.*\s*$/,
		'3 Streams',
	);
	terminal.type(keys.escape, 'q');
	await terminal.sees('Quitting ends 1 stream');
	terminal.type('y');
	t.is(await terminal.ended, 0);
	const shell = startShell(t, ['--host', nas.address]);
	await until('nothing to be left', async () => (await shell.run('status')).resources.length === 0);
});

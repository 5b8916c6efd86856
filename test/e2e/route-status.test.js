// What a route says of itself, and which camera it keeps to.
import fs from 'node:fs';
import path from 'node:path';
import {withCamera} from '../node/web/web-node.js';
import {plainJpeg} from '../rig/footage.js';
import {logEvent, loggedEvents} from '../rig/hook-log.js';
import {filesIn, framesIn, numberedJpeg, numberedSource} from '../rig/numbered-frames.js';
import {scratch} from '../rig/scratch.js';
import {startConsole} from '../rig/terminal.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, runVconsole, serviceHome, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, startReceiver, videoFrame} from '../rig/wire.js';
import {startFlakyLink} from '../rig/flaky-link.js';

const test = testWith('gcc', 'libc6-dev');
const camerasByFile = node =>
	filesIn(node.mediaDirectory).map(file => [...new Set(framesIn(file).map(({camera}) => camera))].join());

test('start-ingest remarks on a missing camera, a refused id, another mode and a replaced stream', async t => {
	const [receiver, other] = [await startNode(t), startShell(t)];
	await other.run(`start-ingest 2 test:bars @${receiver.address} mjpeg 64 64`);
	await other.run(`@${receiver.address} wait-frames 2 1`);
	const script = [
		'start-ingest 1 /dev/video77 @local',
		`start-ingest 2 test:bars @${receiver.address} mjpeg 64 64`,
		'start-ingest 3 /dev/video90 @local mjpeg 640 480 30',
		'start-ingest 3 /dev/video90 @local mjpeg 160 120',
		`start-ingest 4 test:bars 127.0.0.1 ${await freePort()}`,
		'start-ingest 5 test:bars @local mjpeg 64 64 10',
	].join('\n');
	const options = withCamera(t, await plainJpeg());
	const {status, stdout, stderr} = await runVconsole(t, [], script, options);
	t.is(status, 0);
	t.regex(stdout, /^(start-ingest: .*\n {2}ok\n){6}$/);
	t.deepEqual(stderr.replaceAll(/1:\d+/g, '1:PORT').split('\n'), [
		'line 1: note: no video yet: /dev/video77: no such device. Is the camera plugged in?',
		'line 2: note: no video yet: 127.0.0.1:PORT refused the stream: stream 2 already arrives from 127.0.0.1:PORT. Use another stream id.',
		'line 3: note: /dev/video90 gives 160x120, not 640x480',
		'line 4: note: this replaced the earlier ingest of stream 3',
		'line 5: note: no video yet: cannot connect to 127.0.0.1:PORT: connection refused',
		'',
	]);
	t.regex((await other.attempt('start-ingest 1 /dev/video77 @local')).remarks[0], /^no video yet/);
});

test('a second box that takes over an id never lands in the file of the first, also through a relay', async t => {
	const [first, second] = await Promise.all(
		['one', 'two'].map(name => startNode(t, [], {config: numberedSource(name)})),
	);
	const [hub, archive, shell] = [await startNode(t), await startNode(t), startShell(t)];
	const link = await startFlakyLink(t, hub.port);
	for (const line of ['start-record 1', `start-relay 1 @${archive.address}`])
		await shell.run(`@${hub.address} ${line}`);
	await shell.run(`@${archive.address} start-record 1`);
	await shell.run(`@${first.address} start-ingest 1 one 127.0.0.1 ${link.port}`);
	await shell.run(`@${archive.address} wait-frames 1 5`);
	// The same camera, on a new connection, goes on in its file.
	link.cut();
	await shell.flow(first.address, ({reconnects, state}) => reconnects === 1 && state === 'live');
	await shell.run(`@${archive.address} wait-frames 1 5`);

	await shell.run(`@${second.address} start-ingest 1 two @${hub.address}`);
	await first.kill();
	await until('the second camera', () => [hub, archive].every(node => camerasByFile(node).at(-1).includes('two')));
	t.deepEqual([hub, archive].map(camerasByFile), [
		['one', 'two'],
		['one', 'two'],
	]);
	t.regex(hub.stderr, /stream 1 may now be another camera, from \S+, so it is recorded in a new file/);
});

test('a sender that goes silent is interrupted in streams, status and hooks, and a recording says what it waits for', async t => {
	const hooks = ['started', 'interrupted', 'resumed'].map(verb => `stream_${verb} = ${logEvent('REASON')}`);
	const node = await startNode(t, [], {config: `[hooks]\n${hooks.join('\n')}\n`});
	const shell = startShell(t, ['--host', node.address]);
	const status = async () => (await shell.run('status')).resources;
	await shell.run('start-record 1');
	await until('the reason', async () => (await status())[0].reason === 'nothing sends stream 1 to this node');
	t.not((await status())[0].progress, 'stable');

	const sender = await connectRaw(t, node.port);
	await sender.send(videoFrame(1, numberedJpeg(0)));
	const silent = {state: 'interrupted', reason: 'the sender has gone silent'};
	await shell.flow(node.address, ({state}) => state === 'interrupted');
	t.like((await shell.run('streams')).streams, [silent, silent]);
	t.like(await status(), [{progress: 'blocked', reason: silent.reason}]);
	await sender.send(videoFrame(1, numberedJpeg(1)));
	await until('the hooks', () => loggedEvents(node).length >= 3);
	t.deepEqual(loggedEvents(node).slice(0, 3), [
		['stream-started', ''],
		['stream-interrupted', silent.reason],
		['stream-resumed', ''],
	]);
});

test('a receiver that stops reading is not called live', async t => {
	const [receiver, shell] = [await startReceiver(t, {onFrame: (_frame, socket) => socket.pause()}), startShell(t)];
	await shell.run(`start-ingest 1 test:bars 127.0.0.1 ${receiver.port} raw 640 480`);
	const reason = 'the destination takes no frames';
	t.like(await shell.flow('local', stats => stats.reason === reason), {state: 'waiting'});
	t.true((await shell.run('status')).resources.some(each => each.reason === reason && each.progress !== 'stable'));
});

for (const how of ['a repeated START', 'a start-up command']) {
	test(`${how} binds to the camera that has replaced an absent one`, async t => {
		const line = 'start-ingest 1 /dev/video90 @local';
		const options = {
			home: scratch(t),
			config: how.includes('start-up') ? `[startup]\ncommand = ${line}\n` : '',
			...withCamera(t, await plainJpeg()),
		};
		const file = path.join(options.home, 'state/state.json');
		await runVconsole(t, ['--state-dir', 'state'], `${options.config ? '' : line}\nwait-frames 1 1`, options);
		const stored = fs.readFileSync(file, 'utf8');
		const {camera} = JSON.parse(stored).wishes[0].notes;
		fs.writeFileSync(file, stored.replace(camera, 'usb:046d:082d:serial-GONE:0.0'));

		const shell = startShell(t, ['--state-dir', 'state'], options);
		if (!options.config) {
			await shell.flow('local', ({reason}) =>
				/video90 is now another camera\. To use that camera, give the start command again/.test(reason),
			);
			await shell.run(line);
		}

		await shell.run('wait-frames 1 3 30');
		await until(
			'the new camera to be stored',
			() => JSON.parse(fs.readFileSync(file, 'utf8')).wishes[0].notes.camera === camera,
		);
		t.like((await shell.run('streams')).streams.at(-1), {state: 'live', deviceId: camera});
		if (!options.config) t.regex(shell.stderr, /video90 is now another camera, and takes the place of usb:046d/);
	});
}

test('state of version 1 is migrated with a copy kept, and its ingest to itself holds on a new port', async t => {
	const home = scratch(t);
	const old = JSON.parse(fs.readFileSync(path.join(import.meta.dirname, '../fixtures/state-v1.json'), 'utf8'));
	old.wishes[0].fields.port = old.port;
	fs.mkdirSync(`${home}/state`);
	fs.writeFileSync(`${home}/state/state.json`, JSON.stringify(old));
	const shell = startShell(t, ['--state-dir', 'state', '--port', `${await freePort()}`], {home});
	await shell.flow('local', ({kind, frames}) => kind === 'incoming' && frames > 0);
	t.deepEqual(JSON.parse(fs.readFileSync(`${home}/state/state.json.v1`, 'utf8')), old);
	const migrated = JSON.parse(fs.readFileSync(`${home}/state/state.json`, 'utf8'));
	t.like(migrated, {
		version: 5,
		controls: old.controls,
		wishes: old.wishes.map(({notes, ...task}) => (notes.zoom ? {notes, ...task} : task)),
	});
	t.is(migrated.wishes.length, old.wishes.length);
});

test("a script on a console's node neither replaces nor ends the console's recording by using its id", async t => {
	const home = serviceHome(t);
	const terminal = await startConsole(t, [], {home, columns: 160, rows: 45, hasPreview: false});
	const ingest = 'start-ingest 1 test:ball @local mjpeg 64 64';
	terminal.type(`:${ingest}\r`, 'start-record 1 precious\r');
	await terminal.sees(/recording +live/);
	const script = ['start-ingest 1 test:ramp @local', 'start-record 1 cron', ingest, 'start-record 2', 'stop-ingest 1'];
	const {stderr} = await runVconsole(t, [], script.join('\n'), {home});
	t.regex(
		stderr,
		/^line 1: an open console .* ingest of stream 1 .*--name\.\nline 2: .* record of stream 1 .*\nline 4: note: .*\n$/,
	);
	const {stdout} = await runVconsole(t, [], 'streams', {home});
	t.regex(stdout, /^.*in from.* live\n.*ingest test:ball.* live\n.*record -> precious-.* live\n$/);
});

test("a script that starts and stops the console's own output leaves that output running", async t => {
	const home = serviceHome(t);
	const screen = path.join(scratch(t), 'screen');
	fs.writeFileSync(screen, Buffer.alloc(64 * 48 * 4));
	const terminal = await startConsole(t, [], {home, columns: 200, rows: 45, hasPreview: false});
	const output = `start-output 1 ${screen} geometry=64x48 depth=32`;
	const streams = async () => (await runVconsole(t, [], 'streams', {home})).stdout;
	terminal.type(':start-ingest 1 test:ball @local mjpeg 64 64\r', `${output}\r`);
	await terminal.sees(/└.* live/);
	t.regex(await streams(), /output -> .*screen/);
	const {stderr} = await runVconsole(t, [], `${output}\nstop-output 1 ${screen}`, {home});
	t.is(stderr, '');
	t.regex(await streams(), /output -> .*screen/);
});

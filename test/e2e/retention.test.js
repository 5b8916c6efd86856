import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import test from 'ava';
import {defaultConfig} from '#dist/config/config.js';
import {NodeEvents} from '#dist/node/core/events.js';
import {Catalogue} from '#dist/node/modules/record/catalogue.js';
import {Retention} from '#dist/node/modules/record/retention.js';
import {plainJpeg} from '../rig/footage.js';
import {scratch} from '../rig/scratch.js';
import {leaveRecording} from '../rig/stored-recordings.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, videoFrame} from '../rig/wire.js';

const hourMs = 3_600_000;
const leaveAged = (directory, minutes, content) =>
	leaveRecording(directory, {time: Date.now() - minutes * 60_000, content});

/** Starts a recording beside older ones of 100 MiB each, and gives the ages of those that outlive it. */
async function survivorsOf(t, limit, ages, logged = /deleted the old recording/) {
	const [shell, node] = [startShell(t), await startNode(t, [], {config: `[record]\nsegment_bytes = 100M\n${limit}`})];
	const older = ages.map(minutes => ({minutes, file: leaveAged(node.mediaDirectory, minutes, 100 * 2 ** 20)}));
	await shell.run(`@${node.address} start-record 1 door`);
	await (await connectRaw(t, node.port)).send(videoFrame(1, await plainJpeg()));
	await until(
		() => `${logged} in ${node.stderr}`,
		() => logged.test(node.stderr),
	);
	await shell.flow(node.address, ({kind, frames}) => kind === 'record' && frames === 1);
	await node.kill('SIGTERM');

	const survivors = older.filter(({file}) => fs.existsSync(file));
	t.is(fs.readdirSync(node.mediaDirectory).length, 2 * (survivors.length + 1), 'each, and the new one, has its log');
	return survivors.map(({minutes}) => minutes);
}

test.serial('record.keep_hours deletes the recordings that are older, and no others', async t => {
	t.deepEqual(await survivorsOf(t, 'keep_hours = 2', [3000, 130, 100, 1]), [100, 1]);
});

test.serial('record.keep_bytes deletes the oldest recordings until the rest fit, and no more', async t => {
	t.deepEqual(await survivorsOf(t, 'keep_bytes = 250M', [40, 30, 20, 10]), [20, 10]);
});

test.serial('a limit that cannot hold one segment deletes nothing, and warns', async t => {
	const ages = [3000, 20];
	t.deepEqual(await survivorsOf(t, 'keep_bytes = 20', ages, /Did you mean 20G[^]*cannot hold one recording/), ages);
	t.deepEqual(
		await survivorsOf(t, 'keep_hours = 1\nsegment_seconds = 7200', ages, /less than record.segment_seconds/),
		ages,
	);
});

/** Retention in this process, whose wall clock and uptime the test moves. The kernel's clock cannot be set for one test. */
function retentionWithClock(t, settings, startsOffByMs) {
	const [directory, realNow, realUptime] = [scratch(t), Date.now, os.uptime];
	const clock = {offMs: startsOffByMs, passedMs: 0};
	Date.now = () => realNow() + clock.offMs + clock.passedMs;
	os.uptime = () => realUptime() + clock.passedMs / 1000;
	const retention = new Retention(
		{config: {...defaultConfig(), ...settings}, events: new NodeEvents()},
		new Catalogue(directory),
	);
	t.teardown(async () => {
		await retention.stop();
		[Date.now, os.uptime] = [realNow, realUptime];
	});
	return Object.assign(clock, {
		leave: (name, time) => leaveRecording(directory, {name, time, content: 1000}),
		record(name) {
			clock.passedMs += 1000;
			retention.clock.noteClosed(clock.leave(name, Date.now()));
		},
		async survivors() {
			await retention.apply();
			return fs.readdirSync(directory).flatMap(name => (name.endsWith('.mkv') ? name.split('-')[0] : []));
		},
	});
}

test.serial('what was recorded before the clock was set keeps its true age', async t => {
	const now = Date.now();
	const box = retentionWithClock(t, {'record.keep_hours': 24}, -30 * 24 * hourMs);
	box.leave('ancient', now - 40 * 24 * hourMs);
	box.leave('unset', 5000);
	box.record('booted');
	t.deepEqual(await box.survivors(), ['booted', 'unset']);
	box.offMs = 0;
	box.passedMs += 23 * hourMs;
	t.deepEqual(await box.survivors(), ['booted', 'unset']);
	box.passedMs += 25 * hourMs;
	box.record('later');
	t.deepEqual(await box.survivors(), ['later']);
});

test.serial('a clock that leaps years ahead and comes back deletes nothing', async t => {
	const box = retentionWithClock(t, {'record.keep_hours': 24}, 0);
	box.leave('yesterday', Date.now() - 20 * hourMs);
	box.record('today');
	for (const offMs of [9 * 365 * 24 * hourMs, 0]) {
		box.offMs = offMs;
		t.deepEqual(await box.survivors(), ['today', 'yesterday']);
	}

	box.passedMs += 5 * hourMs;
	t.deepEqual(await box.survivors(), ['today']);
});

test.serial('under a clock that is behind, the new recordings are not the first to go', async t => {
	const now = Date.now();
	const box = retentionWithClock(t, {'record.keep_bytes': 2500, 'record.segment_bytes': 1024}, -30 * 24 * hourMs);
	for (const [hours, name] of ['old', 'older'].entries()) box.leave(name, now - hours * hourMs);
	box.record('new');
	t.deepEqual(await box.survivors(), ['new', 'old']);
});

/** A node with stream 1, whose media directory is a disk of 20 MiB. `seen` is that directory from here. */
async function nodeOnSmallDisk(t, keepFree, more = '') {
	const disk = scratch(t);
	const wrapper = ['unshare', '--mount', 'sh', '-c', `mount -t tmpfs -o size=20m none ${disk} && exec "$@"`, '-'];
	const node = await startNode(t, [], {
		wrapper,
		config: `[node]\nmedia_dir = ${disk}\n[record]\nkeep_free_bytes = ${keepFree}\nsegment_bytes = 3M\n${more}`,
	});
	const [shell, seen] = [startShell(t, ['--host', node.address]), `/proc/${node.child.pid}/root${disk}`];
	await shell.run(`start-ingest 1 test:bars @${node.address} mjpeg 32 32 2`);
	return {node, shell, seen};
}

rootTestWith('mount')('record.keep_free_bytes deletes the oldest, and pauses where deleting would not do', async t => {
	const {node, shell, seen} = await nodeOnSmallDisk(t, '9M');
	const older = [40, 30, 20, 10].map(minutes => leaveAged(seen, minutes, Buffer.alloc(3 * 2 ** 20)));
	const left = () => older.map(file => fs.existsSync(file));
	await shell.run('start-record 1');
	await shell.flow(node.address, ({kind, frames}) => kind === 'record' && frames > 5);
	t.deepEqual(left(), [false, true, true, true]);

	// With this, the disk would be too full even with no recording on it.
	fs.rmSync(older[1]);
	node.child.kill('SIGSTOP');
	fs.writeFileSync(path.join(seen, 'other'), Buffer.alloc(12 * 2 ** 20));
	node.child.kill('SIGCONT');
	await shell.flow(node.address, ({reason}) => reason.includes('keep_free_bytes = 9M'));
	fs.rmSync(path.join(seen, 'other'));
	await shell.flow(node.address, ({kind, state}) => kind === 'record' && state === 'live');
	t.deepEqual(left(), [false, false, true, true]);
});

rootTestWith('mount')('record.keep_free_bytes holds for files of under a second too', async t => {
	const {node, shell, seen} = await nodeOnSmallDisk(t, '9M', 'segment_seconds = 1');
	fs.writeFileSync(path.join(seen, 'other'), Buffer.alloc(12 * 2 ** 20));
	await shell.run('start-record test:bars');
	t.like(await shell.flow(node.address, ({reason}) => reason.includes('keep_free_bytes = 9M')), {kind: 'record'});
});

test.serial('a small jump does not end the doubt about a large one', async t => {
	const box = retentionWithClock(t, {'record.keep_hours': 72}, 0);
	box.leave('recent', Date.now() - hourMs);
	for (const jumpMs of [365 * 24 * hourMs, 120_000, 0]) {
		box.offMs += jumpMs;
		box.passedMs += hourMs;
		t.deepEqual(await box.survivors(), ['recent']);
	}
});

test.serial('short clips are not deleted for a limit that a whole segment would pass', async t => {
	const box = retentionWithClock(t, {'record.keep_bytes': 1500}, 0);
	for (const name of ['a', 'b', 'c']) box.record(name);
	t.deepEqual(await box.survivors(), ['a', 'b', 'c']);
});

rootTestWith('mount')(
	'keep_free_bytes spares what frees nothing or cannot go, and ignores a limit that leaves no room',
	async t => {
		const setUp = async limit => {
			const {node, shell, seen} = await nodeOnSmallDisk(t, limit);
			const older = [50, 40, 30, 20, 10].map(minutes => leaveAged(seen, minutes, Buffer.alloc(2.5 * 2 ** 20)));
			fs.linkSync(older[0], path.join(seen, 'backup'));
			// Not even root can delete a mount point.
			const inside = older[1].replace(/^\/proc\/\d+\/root/, '');
			execFileSync('nsenter', ['--target', String(node.child.pid), '--mount', 'mount', '--bind', inside, inside]);
			await shell.run('start-record 1');
			await shell.flow(node.address, ({kind, frames}) => kind === 'record' && frames > 5);
			return {left: older.map(file => fs.existsSync(file)), log: node.stderr};
		};

		const [fitting, slip] = [await setUp('8M'), await setUp('20400K')];
		t.deepEqual(fitting.left, [true, true, false, true, true]);
		t.regex(fitting.log, /cannot delete the old recording door-/);
		t.deepEqual(slip.left, Array(5).fill(true));
		t.regex(slip.log, /no room for one recording/);
	},
);

rootTestWith('mount')('a trigger fails while the disk is full, and names its file once there is room', async t => {
	const {node, shell, seen} = await nodeOnSmallDisk(t, '0');
	await shell.run('start-record 1 when=trigger before=1 after=0');
	await shell.run('wait-frames 1 2');
	const filler = path.join(seen, 'filler');
	t.throws(() => fs.writeFileSync(filler, Buffer.alloc(21 * 2 ** 20)), {code: 'ENOSPC'});
	await until('a refusal', async () => /cannot write the recording/.test((await shell.attempt('trigger 1')).error));
	fs.rmSync(filler);
	const {file} = await until('a file', async () => {
		const {result} = await shell.attempt('trigger 1');
		return result?.file && result;
	});
	t.true(fs.existsSync(`/proc/${node.child.pid}/root${file}`));
});

test('each trigger fails while its folder cannot be made', async t => {
	const node = await startNode(t);
	const shell = startShell(t, ['--host', node.address]);
	await shell.run(`start-ingest 1 test:bars @${node.address} mjpeg 32 32 30`);
	await shell.run('start-record 1 sub/door when=trigger before=0.1 after=0');
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.writeFileSync(path.join(node.mediaDirectory, 'sub'), '');
	for (let round = 0; round < 6; round++) {
		await shell.run('wait-frames 1 10');
		t.regex((await shell.attempt('trigger 1')).error, /cannot write the recording/);
	}
});

rootTestWith('mount')('two cameras and a time-lapse share a disk at its limit, and lose no frame to it', async t => {
	const {node, shell, seen} = await nodeOnSmallDisk(t, '12M');
	for (let minutes = 1; minutes <= 200; minutes++) leaveAged(seen, minutes, Buffer.alloc(40_000));
	for (const id of [2, 3]) await shell.run(`start-ingest ${id} test:noise @${node.address} mjpeg 160 120 30`);
	for (const line of ['1 lapse every=0.5', '2', '3']) await shell.run(`start-record ${line}`);
	await shell.flow(node.address, ({kind, bytes}) => kind === 'record' && bytes > 1.5e6);
	t.regex(node.stderr, /deleted the old recording/);
	t.notRegex(node.stderr, /cannot write/);
});

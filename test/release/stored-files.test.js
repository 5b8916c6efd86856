// The recordings, logs, profiles and keys that a release stored.
import path from 'node:path';
import test from 'ava';
import {ffmpeg} from '../rig/pictures.js';
import {current, releases} from '../rig/release.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';
import {asSet, assertKept, linesOf} from './compare.js';

/** How ffmpeg reads each format's bare frames. */
const readers = {mjpeg: '-f mjpeg', h264: '-f h264', raw: '-f rawvideo -pix_fmt yuyv422 -s 160x120'};

/** The checksums of the distinct pictures that ffmpeg decodes. */
const picturesIn = (input, bytes, ...files) =>
	new Set(String(ffmpeg(`${input}-vsync 0 -f framemd5 -`, bytes, ...files)).match(/\w{32}$/gm));

/** Records each format, and leaves a last recording as a power cut would. Gives the node, which has ended. */
async function record(t, {cli}) {
	const node = await startNode(t, [], {cli});
	const shell = startShell(t, ['--host', node.address], {cli});
	for (const [id, name] of [...Object.keys(readers), 'mjpeg-cut'].entries()) {
		const [format, isCut] = name.split('-');
		await shell.run(`start-record ${id} ${name}`);
		// Frames of a moving ball can be alike on a busy machine, and those of noise never are.
		await shell.run(
			`start-ingest ${id} test:noise ${node.address} ${format} 160 120 ${format === 'raw' ? 'pixels=yuyv' : ''}`,
		);
		await shell.flow(node.address, ({streamId, kind, frames}) => streamId === id && kind === 'record' && frames >= 5);
		await shell.run(`set-control test brightness ${100 + id}`);
		if (!isCut) for (const command of ['stop-ingest', 'stop-record']) await shell.run(`${command} ${id}`);
	}

	await node.kill();
	return node;
}

for (const release of releases) {
	testWith('ffmpeg')(`the recordings of ${release.name} are listed and replay whole, and their logs print`, async t => {
		const {home, mediaDirectory} = await record(t, release);
		const [before, shell] = [release, current].map(({cli}) => startShell(t, [], {cli, home}));
		const listed = await before.run('recordings');
		t.is(listed.recordings.length, 4);
		assertKept(t, await shell.run('recordings'), listed);

		for (const {path: name} of listed.recordings) {
			const [file, receiver] = [path.join(mediaDirectory, name), await startReceiver(t)];
			const recorded = picturesIn('', undefined, file);
			t.true(recorded.size >= 5, name);
			const [format] = name.split('-');
			// A replay loops, so a frame that is dropped on the way comes again.
			await shell.run(`start-ingest 1 file:${name} 127.0.0.1 ${receiver.port} ${format}`);
			const frames = () => receiver.frames.map(({data}) => data);
			await until(
				`each frame of ${name}`,
				() => new Set(frames().map(data => data.toString('hex'))).size >= recorded.size,
			);
			await shell.run('stop-ingest 1');
			t.deepEqual(picturesIn(`${readers[format]} -i - `, Buffer.concat(frames())), recorded, name);

			const log = file.replace(/mkv$/, 'vclog');
			const [then, now] = await Promise.all(
				[release, current].map(({cli}) => runVconsole(t, ['dump', log], '', {cli})),
			);
			t.regex(then.stdout, /STREAM_OPEN/);
			// A line may gain fields at its end.
			const wordsOf = ({stdout}) => linesOf(stdout).map(line => ({...line.split(' ')}));
			assertKept(t, [now.status, wordsOf(now)], [0, wordsOf(then)]);
		}
	});

	test.serial(`the profiles of ${release.name} load, by name and from the camera's own place`, async t => {
		const before = startShell(t, ['--name', 'box:0'], {cli: release.cli});
		const shell = startShell(t, ['--name', 'box:0'], {home: before.home});
		const valuesOn = async each =>
			asSet((await each.run('enum-controls test')).controls.map(({id, value}) => `${id}=${value}`));
		for (const [file, level, pattern] of [
			['', 11, 'Grid'],
			['named.json', 22, 'Ball'],
		]) {
			for (const control of ['brightness', 'contrast', 'saturation'])
				await before.run(`set-control test ${control} ${level}`);
			await before.run(`set-control test test_pattern ${pattern}`);
			const saved = await before.run(`save-controls test ${file}`);
			t.like(await shell.run(`load-controls test ${file}`), saved);
			assertKept(t, await valuesOn(shell), await valuesOn(before));
		}
	});

	test.serial(`the key of ${release.name} is found, and stays the same`, async t => {
		const {stdout, home} = await runVconsole(t, ['key'], '', {cli: release.cli});
		t.like(await runVconsole(t, ['key'], '', {home}), {status: 0, stdout});
		t.like(await startShell(t, [], {home}).run('status'), {access: 'key'});
	});
}

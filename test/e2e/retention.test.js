import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {plainJpeg} from '../rig/footage.js';
import {until} from '../rig/until.js';
import {startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, videoFrame} from '../rig/wire.js';

/** Leaves a recording and its log as they would be after so many minutes. The file is sparse. */
function leaveRecording(directory, minutes, bytes) {
	const time = new Date(Date.now() - minutes * 60_000);
	const stem = path.join(directory, `door-${time.toISOString().replaceAll(/[-:]|\.\d+/g, '')}`);
	const files = [`${stem}.mkv`, `${stem}.vclog`];
	for (const file of files) fs.writeFileSync(file, '');
	fs.truncateSync(files[0], bytes);
	for (const file of files) fs.utimesSync(file, time, time);
	return {minutes, files};
}

/** Starts a recording beside older ones of 100 MiB each, and gives the ages of those that outlive it. */
async function survivorsOf(t, limit, ages) {
	const [shell, node] = [startShell(t), await startNode(t, [], {config: `[record]\nsegment_bytes = 100M\n${limit}`})];
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	const older = ages.map(minutes => leaveRecording(node.mediaDirectory, minutes, 100 * 2 ** 20));
	await shell.run(`@${node.address} start-record 1 door`);
	await (await connectRaw(t, node.port)).send(videoFrame(1, await plainJpeg()));
	await until('a deletion in the log', () => node.stderr.includes('deleted the old recording'));
	await shell.flow(node.address, ({kind, frames}) => kind === 'record' && frames === 1);
	await node.kill('SIGTERM');

	const survivors = older.filter(({files}) => fs.existsSync(files[0]));
	t.is(fs.readdirSync(node.mediaDirectory).length, 2 * (survivors.length + 1), 'each, and the new one, has its log');
	return survivors.map(({minutes}) => minutes);
}

test.serial('record.keep_hours deletes the recordings that are older, and no others', async t => {
	t.deepEqual(await survivorsOf(t, 'keep_hours = 2', [3000, 130, 100, 1]), [100, 1]);
});

test.serial('record.keep_bytes deletes the oldest recordings until the rest fit, and no more', async t => {
	t.deepEqual(await survivorsOf(t, 'keep_bytes = 250M', [40, 30, 20, 10]), [20, 10]);
});

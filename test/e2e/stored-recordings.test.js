// Finding, playing, fetching and deleting the recordings that a node has.
import {createHash, randomBytes} from 'node:crypto';
import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import test from 'ava';
import {startWebNode} from '../node/web/web-node.js';
import {numbersByFfmpeg, writeCountingVideo} from '../rig/counting-video.js';
import {scratch} from '../rig/scratch.js';
import {leaveRecording} from '../rig/stored-recordings.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';

/** A way to a node that is cut once so many bytes have come back. */
async function linkCutAfter(t, {port}, bytes) {
	let left = bytes;
	const server = net.createServer(near => {
		const far = net.connect(port, '127.0.0.1');
		for (const socket of [near, far])
			socket.on('error', () => {}).on('close', () => [near, far].map(each => each.destroy()));
		near.pipe(far).on('data', chunk => ((left -= chunk.length) > 0 ? near.write(chunk) : near.destroy()));
	});
	await once(server.listen(0, '127.0.0.1'), 'listening');
	t.teardown(() => server.close());
	return `127.0.0.1:${server.address().port}`;
}

test.serial('a fetch that is cut leaves no file under the name, and resumes to the same bytes', async t => {
	const [node, home, content] = [await startNode(t), scratch(t), randomBytes(30e6)];
	const name = path.basename(leaveRecording(node.mediaDirectory, {content}));
	const [file, draft] = [path.join(home, name), path.join(home, `${name}.vconsole-part`)];
	const fetch = async (address, ...words) =>
		runVconsole(t, ['--json', '--host', address, 'fetch-recording', name, ...words], '', {home});
	const cut = await fetch(await linkCutAfter(t, node, 20e6));
	t.regex(cut.stdout, /The same command goes on from .*-part/);
	t.false(fs.existsSync(file));

	// The first block has been damaged meanwhile, and only the rest is kept.
	const part = fs.readFileSync(draft);
	part[5] ^= 1;
	fs.writeFileSync(draft, part);
	const {result} = JSON.parse((await fetch(node.address)).stdout);
	t.like(result, {
		file,
		keptBytes: part.length - 8 * 2 ** 20,
		sha256: createHash('sha256').update(content).digest('hex'),
	});
	t.true(fs.readFileSync(file).equals(content));
	t.false(fs.existsSync(draft));

	t.like(JSON.parse((await fetch(node.address, '.')).stdout).result, {file, keptBytes: content.length});
	fs.writeFileSync(file, Buffer.alloc(content.length));
	t.regex((await fetch(node.address)).stdout, /exists, and is another file/);
	t.is(fs.readFileSync(file).indexOf(content.subarray(0, 8)), -1);
});

test.serial('a second fetch to one file is refused, and a fetch says when its recording has gone', async t => {
	const [node, home] = [await startNode(t), scratch(t)];
	const [first, second] = ['a', 'b'].map(name => leaveRecording(node.mediaDirectory, {name, content: 2 ** 34}));
	const [one, other] = [0, 1].map(() => startShell(t, ['--host', node.address]));
	const file = path.join(home, 'x.mkv');
	const fetching = one.attempt(`fetch-recording ${first} ${file}`);
	await until('the draft', () => fs.statSync(`${file}.vconsole-part`, {throwIfNoEntry: false})?.size > 0);
	one.child.kill('SIGSTOP');
	t.regex((await other.attempt(`fetch-recording ${second} ${file}`)).error, /another fetch is writing/);
	fs.rmSync(first);
	one.child.kill('SIGCONT');
	t.regex((await fetching).error, /is no longer on .*What came is in .*x\.mkv\.vconsole-part/);
});

test.serial('start-record says when a link takes the files out of sight, or a NAME looks like an option', async t => {
	const node = await startNode(t);
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.symlinkSync(scratch(t), path.join(node.mediaDirectory, 'usb'));
	const shell = startShell(t, [], {home: node.home});
	const remarksOn = async line => (await shell.attempt(line)).remarks.join('\n');
	t.regex(await remarksOn('start-record 1 usb/door when=trigger'), /outside the media directory/);
	t.notRegex(await remarksOn('start-record 2 yard/door when=trigger'), /outside/);
	t.regex(await remarksOn('start-record 3 evry=30'), /evry=30 is the NAME\. Did you mean every=\?/);
});

test.serial('names with .. and links lead nowhere, for the owner and over HTTP', async t => {
	const node = await startWebNode(t, ['--service'], {config: '[record]\nremote_delete = on'});
	const owner = startShell(t, [], {home: node.home});
	const secret = leaveRecording(path.join(node.mediaDirectory, '../private'), {content: Buffer.from('secret')});
	const name = path.basename(secret);
	fs.mkdirSync(node.mediaDirectory, {recursive: true});
	fs.symlinkSync(path.dirname(secret), path.join(node.mediaDirectory, 'linked'));
	for (const file of [secret, secret.replace(/mkv$/, 'vclog')])
		fs.symlinkSync(file, path.join(node.mediaDirectory, path.basename(file)));
	for (const bad of [
		`../private/${name}`,
		`${node.mediaDirectory}/../private/${name}`,
		secret,
		`linked/${name}`,
		name,
	]) {
		for (const line of [`fetch-recording ${bad} a.mkv`, `delete-recording ${bad}`, `snapshot recording:${bad} a.jpg`])
			t.regex((await owner.attempt(line)).error, /outside the node's media directory|there is no recording/, line);
		t.regex(String((await node.ask(`/recordings/${encodeURIComponent(bad)}`)).status), /^40[04]$/, bad);
	}

	t.true(fs.existsSync(secret));
	t.like(await owner.run('recordings last=9'), {total: 0});
});

test.serial("only vconsole's own closed files are deleted, and only by those who may", async t => {
	const node = await startWebNode(t);
	const shell = startShell(t, ['--host', node.address]);
	const started = await shell.attempt('start-record test:ball');
	const {file} = await until(
		'a file',
		async () => (await shell.run('start-record test:ball')).file && shell.run('start-record test:ball'),
	);
	t.regex(started.remarks[0], new RegExp(`to ${node.mediaDirectory}/.*-ball-`));
	const neighbour = startShell(t, ['--name', 'other:0'], {home: node.home});
	for (const each of [shell, neighbour]) {
		for (const verb of ['delete', 'fetch'])
			t.regex((await each.attempt(`${verb}-recording ${file}`)).error, /still being recorded/);
	}

	t.like(await shell.attempt('stop-record test:ball'), {result: {file}, remarks: [`saved ${file}`]});
	fs.copyFileSync(file, path.join(node.mediaDirectory, 'holiday.mkv'));
	t.regex((await shell.attempt('delete-recording holiday.mkv')).error, /did not record/);
	await t.throwsAsync(node.run(`delete-recording ${file}`), {message: /record.remote_delete/});
	t.regex(
		(await runVconsole(t, ['--read-only', '--host', node.address, 'delete-recording', file])).stderr,
		/read-only/,
	);
	const readOnly = await startNode(t, ['--read-only', '--name', 'third:0'], {home: node.home});
	t.regex((await shell.attempt(`@${readOnly.address} delete-recording ${file}`)).error, /read-only/);
	await shell.run(`delete-recording ${path.basename(file)}`);
	t.deepEqual(fs.readdirSync(node.mediaDirectory), ['holiday.mkv']);
});

test.serial("HTTP serves a recording with Range, also another node's", async t => {
	const [far, content] = [await startNode(t, ['--name', 'far:0']), randomBytes(300_000)];
	const name = path.relative(far.mediaDirectory, leaveRecording(far.mediaDirectory, {name: 'lab/tür #1', content}));
	const node = await startWebNode(t, ['--peer', far.address]);
	const get = async headers => node.ask(`/recordings/${encodeURI(name).replace('#', '%23')}?node=far`, {headers});
	const whole = await get({});
	t.true(whole.bytes.equals(content));
	for (const [range, start, end] of [
		['10-99', 10, 100],
		['299000-', 299_000, 300_000],
		['-5', 299_995, 300_000],
		['7-999999', 7, 300_000],
	]) {
		const {status, headers, bytes} = await get({Range: `bytes=${range}`, 'If-Range': whole.headers.etag});
		t.deepEqual([status, headers['content-range']], [206, `bytes ${start}-${end - 1}/300000`]);
		t.true(bytes.equals(content.subarray(start, end)));
	}

	t.like(await get({Range: 'bytes=300000-'}), {status: 416, headers: {'content-range': 'bytes */300000'}});
	t.like(await get({Range: 'bytes=5-9', 'If-Range': '"other"'}), {status: 200});
});

test.serial('recordings are listed by the page, newest first, and a filter takes names and dates', async t => {
	const node = await startNode(t);
	const shell = startShell(t, ['--host', node.address]);
	const days = [...Array(28).keys()].map(day => Date.UTC(2026, 1, day + 1));
	for (const time of days) for (const name of ['Door', 'yard/cam']) leaveRecording(node.mediaDirectory, {name, time});
	const found = await shell.run('recordings door last=2 skip=1');
	t.like(found, {total: 28, recordings: [{camera: 'Door', start: days[26]}, {start: days[25]}]});
	t.true(found.freeBytes > 0);
	t.like(await shell.run('recordings "yard 2026-02-1"'), {total: 10});
	leaveRecording(node.mediaDirectory, {name: 'yard/new'});
	t.like(await shell.run('recordings last=1'), {total: 57, recordings: [{camera: 'yard/new'}]});
});

test.serial('a large directory is followed without being read again, whatever happens to its files', async t => {
	const node = await startNode(t);
	const shell = startShell(t, ['--host', node.address]);
	const leave = (name, day) => leaveRecording(node.mediaDirectory, {name, time: day * 86_400_000});
	const files = [...Array(1200).keys()].map(day => leave('door', day));
	const newest = async () => {
		const {total, recordings} = await shell.run('recordings last=1');
		return [total, recordings[0]?.camera];
	};

	t.deepEqual(await newest(), [1200, 'door']);
	const inode = fs.statSync(node.mediaDirectory).ino.toString(16);
	const fdinfo = `/proc/${node.child.pid}/fdinfo`;
	t.true(fs.readdirSync(fdinfo).some(fd => fs.readFileSync(path.join(fdinfo, fd), 'utf8').includes(` ino:${inode} `)));
	const added = leave('hall', 2000);
	t.deepEqual(await newest(), [1201, 'hall']);
	fs.renameSync(added, added.replace('hall', 'porch'));
	fs.symlinkSync(files[1], added);
	fs.rmSync(files[0]);
	t.deepEqual(await newest(), [1200, 'porch']);
	leave('yard/gate', 3000);
	t.deepEqual(await newest(), [1201, 'yard/gate']);
	for (const file of files.slice(1)) fs.rmSync(file);
	t.deepEqual(await newest(), [2, 'yard/gate']);
	fs.renameSync(node.mediaDirectory, `${node.mediaDirectory}.old`);
	leave('cellar', 1);
	t.deepEqual(await newest(), [1, 'cellar']);
});

for (const codec of ['mjpeg', 'h264']) {
	testWith('ffmpeg')(`a recording of ${codec} that was cut has its length, and plays with pause and seek`, async t => {
		const node = await startNode(t);
		const shell = startShell(t, ['--host', node.address]);
		const video = fs.readFileSync(writeCountingVideo(path.join(shell.home, 'count.mkv'), codec));
		// Without its duration, as after a power cut. 0xec makes the element a filler of the same length.
		Buffer.from('ec89', 'hex').copy(video, video.indexOf('448988', 0, 'hex'));
		const name = path.basename(leaveRecording(node.mediaDirectory, {content: video}));
		const [{durationMs}] = (await shell.run('recordings door')).recordings;
		t.true(durationMs > 5000 && durationMs <= 10_240, String(durationMs));
		const shown = async () => numbersByFfmpeg((await shell.run(`snapshot stream:1 a.png`)).file)[0];
		await shell.run(`pause-recording ${name} 3`);
		await shell.run(`start-ingest 1 recording:${name} @${node.address}`);
		t.is(await shown(), 75);
		t.like(await shell.run(`seek-recording ${name} 1.24`), {isPaused: true});
		await until('the seek', async () => (await shown()) === 31);
		t.is(await shown(), 31);
		await shell.run(`play-recording ${name} ${durationMs / 1000 - 0.5}`);
		await until('the end', async () => (await shell.run(`seek-recording ${name}`)).isPaused);
		await until('the last frame', async () => (await shown()) === 255);
		t.like(await shell.run(`play-recording ${name}`), {positionMs: 0, isPaused: false});
		const {width} = await shell.run('snapshot stream:1 a.png');
		await shell.run(`set-control recording:${name} picture_crop_left 50`);
		await until('the crop', async () => (await shell.run('snapshot stream:1 a.png')).width === width / 2);
	});
}

// Windows, recordings, outputs and snapshots of a SOURCE, on its own node and from another.
import fs from 'node:fs';
import path from 'node:path';
import sharp from 'sharp';
import {withCamera} from '../node/web/web-node.js';
import {startBox} from '../rig/box.js';
import {recordingsOf} from '../rig/coded-video.js';
import {plainJpeg} from '../rig/footage.js';
import {filesIn, gapsIn, numberedSource, range, recordedNumbers} from '../rig/numbered-frames.js';
import {startPlainNode} from '../rig/plain-node.js';
import {testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {freePort, runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {connectRaw, u16} from '../rig/wire.js';

const test = testWith('gcc', 'libc6-dev');

const startKeeper = async (t, name, options = {}, args = []) =>
	startBox(t, ['--name', name, '--state-dir', 'state', '--port', `${await freePort()}`, ...args], options);

async function startPair(t, scopeOptions = {config: numberedSource('cam')}, scopeArgs = []) {
	const [scope, nas] = await Promise.all([startKeeper(t, 'scope:0', scopeOptions, scopeArgs), startKeeper(t, 'nas:0')]);
	const shell = startShell(t, ['--peer', scope.address, '--peer', nas.address]);
	const isIdle = async node => {
		let status;
		await until(
			() => `${node} to want nothing: ${JSON.stringify(status)}`,
			async () => (status = await shell.attempt(`@${node} status`)).result?.resources.length === 0,
		);
		t.deepEqual((await shell.run(`@${node} streams`)).streams, []);
	};

	const recordsMore = async (count = 5) => {
		const before = recordedNumbers(nas).length;
		await until(
			() => `more frames: ${nas.stderr}`,
			() => recordedNumbers(nas).length > before + count,
		);
	};

	return {scope, nas, shell, isIdle, recordsMore};
}

test("one command records another node's camera by its card name, and one ends all of that", async t => {
	const {scope, nas, shell, isIdle} = await startPair(t, withCamera(t, await plainJpeg()));
	const {name: card, index} = (await shell.run('@scope enum-devices')).devices[0];
	const word = card.split(' ')[0].toUpperCase();
	const {stdout, stderr} = await runVconsole(
		t,
		['--peer', scope.address, '--peer', nas.address],
		`@nas start-record @scope/${word}`,
	);
	t.regex(stderr, /^line 1: note: (recording|will record) to \S+\.mkv\n$/);
	t.regex(stdout, /^start-record: stream=1001 name=scope-\w+(-\w+)*\n {2}ok\n$/);
	await shell.run('@nas wait-frames 1001 5');
	t.like((await shell.run('@nas streams')).streams, [
		{kind: 'source', from: `@scope:0/${word}`, state: 'live'},
		{kind: 'record'},
	]);
	t.like((await shell.run('@scope streams')).streams, [{kind: 'pull', to: 'nas:0', state: 'live'}]);
	const again = await shell.attempt(`@nas start-record @scope:0/${word}`);
	t.like(again, {result: {streamId: 1001}});
	t.deepEqual(again.remarks, [`recording to ${again.result.file}`]);

	await shell.run(`@nas stop-record @scope/${index}`);
	t.is(recordingsOf(nas).length, 1);
	t.notRegex(nas.stderr, /interrupted|lost/);
	await isIdle('nas');
	await isIdle('scope');
	t.deepEqual(JSON.parse(fs.readFileSync(`${scope.home}/state/state.json`)).wishes, []);
});

test('a recording loses no frame while its node is dead, and says why while its camera node is', async t => {
	const {scope, nas, shell, recordsMore} = await startPair(t);
	await shell.run('@nas start-record @scope/cam door');
	await recordsMore();
	await nas.kill();
	await shell.flow(
		'scope',
		({kind, queuedFrames, reason}) => kind === 'pull' && queuedFrames > 30 && reason.startsWith('lost nas:0'),
	);
	await nas.start();
	await recordsMore(40);
	t.deepEqual(gapsIn(recordedNumbers(nas)), []);

	await nas.kill('SIGTERM');
	const {queuedFrames} = await shell.flow('scope', stats => stats.queuedFrames > 10);
	await scope.kill('SIGTERM');
	await nas.start();
	await shell.flow('nas', ({kind, reason}) => kind === 'record' && /^scope:0: cannot connect/.test(reason));
	// Frames that were sent again can start a file whose name sorts before the first file's.
	const before = recordedNumbers(nas);
	const last = Math.max(...before);
	await scope.start();
	await recordsMore(queuedFrames);
	const since = recordedNumbers(nas).slice(before.length);
	t.deepEqual(since.slice(0, queuedFrames), range(last + 1, last + 1 + queuedFrames));
});

test('a recording that is stopped while its camera node is away leaves nothing there, even after restarts', async t => {
	const {scope, nas, shell, isIdle, recordsMore} = await startPair(t);
	await shell.run('@nas start-record @scope/cam');
	await recordsMore();
	await scope.kill();
	await shell.run('@nas stop-record @scope/cam');
	t.deepEqual((await shell.run('@nas streams')).streams, []);
	await nas.kill();
	await scope.start();
	await shell.flow('scope', ({kind}) => kind === 'pull');
	await nas.start();
	await isIdle('scope');
	await isIdle('nas');
});

test("a script's recording leaves nothing when the script ends, or is killed", async t => {
	const {scope, shell, isIdle} = await startPair(t);
	const line = `start-record @${scope.address}/cam`;
	const {status, home} = await runVconsole(t, [], `${line}\nwait-frames 1001 3`);
	t.is(status, 0);
	t.is(filesIn(path.join(home, '.local/share/vconsole/media')).length, 1);
	t.deepEqual((await shell.run('@scope streams')).streams, []);

	const stateless = await startNode(t);
	await shell.run(`@${stateless.address} ${line}`);
	await shell.flow('scope', ({state}) => state === 'live');
	await stateless.kill();
	await isIdle('scope');
	t.regex(scope.stderr, /has not come back for its recording of cam/);
});

test('outputs, snapshots and ingests take any source, and a stream lasts as long as its last user', async t => {
	const {nas, shell, isIdle} = await startPair(t);
	const screen = path.join(nas.home, 'screen');
	fs.writeFileSync(screen, Buffer.alloc(64 * 48 * 2));
	await shell.run('@scope start-ingest 3 test:ball @scope mjpeg 160 120');
	const own = startShell(t, [
		'--peer',
		nas.address,
		'--peer',
		await shell.run('connect scope').then(({port}) => `127.0.0.1:${port}`),
	]);
	const {streamId} = await own.run(`start-output @scope/stream:3 ${screen} geometry=64x48 depth=16`);
	await until('a picture', () => fs.readFileSync(screen).some(Boolean));
	t.is((await own.run('start-display @scope/stream:3')).streamId, streamId);
	await own.run(`stop-output @scope/stream:3 ${screen}`);
	t.deepEqual(
		(await own.run('streams')).streams.map(({kind}) => kind),
		['source', 'display'],
	);
	await own.run(`stop-display ${streamId}`);
	t.deepEqual((await own.run('streams')).streams, []);

	for (const [source, width] of [
		['@scope/stream:3', 160],
		['@scope/test:bars', 1280],
		['@scope/cam', 8],
		['signal', 1280],
	]) {
		await own.run(`snapshot ${source} still.png`);
		t.like(await sharp(path.join(own.home, 'still.png')).metadata(), {width});
	}

	await shell.run('@nas start-ingest 4 @scope/cam @nas');
	await shell.run('@nas wait-frames 4 3');
	await shell.run('@nas stop-ingest 4');
	await shell.run('@scope stop-ingest 3');
	await isIdle('scope');
});

test('a source of the own node is recorded with no id, and no sender can take its stream', async t => {
	const node = await startNode(t, [], {config: numberedSource('cam')});
	const shell = startShell(t, ['--host', node.address]);
	t.like(await shell.run('start-record cam'), {streamId: 1001});
	t.like(await shell.run('start-record test:ball a=b'), {streamId: 1002, name: 'a=b'});
	t.like(
		await shell.flow(node.address, ({streamId, kind, frames}) => streamId === 1002 && kind === 'record' && frames > 0),
		{format: {codec: 1}},
	);
	t.is((await (await connectRaw(t, node.port)).ask(1, ...[1001, 1, 0, 1].map(u16))).status, 1);
	t.regex(
		(await shell.attempt(`start-ingest 1001 test:bars @${node.address}`)).error,
		/stream 1001 carries cam\. Use another/,
	);
	await shell.run('stop-record CAM');
	await shell.run('stop-record 1002');
	t.deepEqual((await shell.run('streams')).streams, []);
});

test('a source that cannot be had is refused with the cure, and leaves no stream', async t => {
	const {shell} = await startPair(t, {}, ['--read-only']);
	const plain = await startPlainNode(t);
	for (const [line, error] of [
		['start-record @scope', /is @NODE\/SOURCE, such as/],
		['start-record @scope/C921', /scope:0 has no device "C921"/],
		['start-record nonsense', /"nonsense" is not a source/],
		[`start-record @${plain.address}//dev/video0`, /plain video-node.* start-ingest STREAM \/dev\/video0 @nas:0/],
		['start-record test:bars spool=1G', /spool= goes with another node's source/],
		['start-record @scope/test:bars spool=20', /must be a size from 1M/],
		['start-record @scope/test:bars ../out', /media directory/],
		['start-output @scope/test:bars nowhere', /is not a target/],
		['stop-record @scope/test:bars', /nas:0 has no record of @scope\/test:bars/],
	]) {
		t.regex((await shell.attempt(`@nas ${line}`)).error ?? '', error, line);
		t.deepEqual((await shell.run('@nas streams')).streams, [], line);
	}

	t.regex((await shell.attempt('@nas start-display @scope//dev/video77')).result.source, /video77/);
	const {remarks} = await shell.attempt('@nas start-record @scope/test:bars');
	t.regex(remarks.join(), /scope:0 was started with --read-only, so frames are lost while/);
	await shell.flow('nas', ({kind, frames}) => kind === 'record' && frames > 0);
});

test('a start command that is given again keeps the spool, and a queue that has gone is reported', async t => {
	const {scope, nas, shell, recordsMore} = await startPair(t);
	await shell.run('@nas start-record @scope/cam door spool=20G');
	await shell.run(`@nas start-record @${scope.address}/cam door`);
	await recordsMore();
	const stored = box => JSON.parse(fs.readFileSync(`${box.home}/state/state.json`)).wishes;
	t.like(stored(scope), [{kind: 'pull', fields: {spoolBytes: 20 * 2 ** 30}}, undefined]);

	// The camera's node is reinstalled.
	await scope.kill();
	fs.rmSync(`${scope.home}/state`, {recursive: true});
	await scope.start();
	await until('the warning', () => /stream 1001 has a gap: scope:0 no longer has the frames/.test(nas.stderr));
	t.like(stored(nas), [{kind: 'source', notes: {node: 'scope:0'}}, {kind: 'record'}, undefined]);
});

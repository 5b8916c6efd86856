import {spawnSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {scratch} from '../rig/scratch.js';
import {rootTestWith, testWith} from '../rig/test-with.js';
import {packagedFile, packagedProgram} from '../rig/unpacked-packages.js';
import {until} from '../rig/until.js';
import {freePort, runVconsole, serviceHome, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';

const stateFile = home => path.join(home, '.local/state/vconsole/state.json');

test.serial('a script attaches to the service and leaves it running; what it asked for survives SIGKILL', async t => {
	const [home, receiver] = [serviceHome(t), await startReceiver(t)];
	const first = await startNode(t, ['--service', '--name', 'box:0'], {home});
	t.is(fs.statSync(path.join(home, '.local/state/vconsole/run/node.sock')).mode & 0o777, 0o600);
	const shell = startShell(t, ['--name', 'other'], {home});
	t.like(await shell.run('status'), {name: 'box:0', port: first.port, isService: true});
	t.regex(shell.stderr, /attached to the running service.*--name had no effect/);
	for (const line of [
		'start-ingest 1 test:bars @local mjpeg 64 64',
		`start-relay 1 127.0.0.1 ${receiver.port}`,
		'start-record 1',
		'start-display 1',
		'set-control 0 contrast 33',
	]) {
		await shell.run(line);
	}

	await first.kill();
	const before = receiver.sockets.length;
	const second = await startNode(t, ['--service'], {home});
	t.is(second.port, first.port);
	await until('the relay', () => receiver.sockets[before]?.bytesRead > 2000);
	await shell.flow('local', ({kind, frames}) => kind === 'record' && frames > 0);
	await shell.flow('local', ({kind}) => kind === 'display');
	t.is((await shell.run('get-control 0 contrast')).value, 33);
	await shell.run('quit');
	await shell.ended;

	t.regex((await runVconsole(t, ['node', '--service'], '', {home})).stderr, /a service is running already/);
	t.like(await runVconsole(t, ['stop'], '', {home}), {status: 0, stdout: 'the service has stopped\n'});
	t.is(await second.ended, 0);
	t.is(JSON.parse(fs.readFileSync(stateFile(home), 'utf8')).wishes.length, 4);
	t.like(await runVconsole(t, ['stop'], '', {home}), {status: 1});
});

test.serial('detach leaves the node running as the service, on the same connection', async t => {
	const [home, receiver] = [serviceHome(t), await startReceiver(t)];
	const script = `start-ingest 1 test:bars 127.0.0.1 ${receiver.port} mjpeg 64 64\nwait-frames 1 2 30\ndetach\nstop-ingest 1`;
	t.like(await runVconsole(t, [], script, {home}), {status: 0, stderr: ''});
	const count = receiver.frames.length;
	await until('more frames', () => receiver.frames.length > count + 10);
	t.deepEqual([receiver.log, receiver.sockets.length], [['open 1', 'frames'], 1]);
	t.regex((await runVconsole(t, [], 'streams', {home})).stdout, /^stream 1: .* live\n$/);
	t.like(JSON.parse(fs.readFileSync(stateFile(home), 'utf8')), {wishes: [{kind: 'ingest'}]});
});

test.serial('an embedded node ends with its console, even when that is killed', async t => {
	const [shell, receiver] = [startShell(t), await startReceiver(t)];
	await shell.run(`start-ingest 1 test:bars 127.0.0.1 ${receiver.port} mjpeg 64 64`);
	await until('frames', () => receiver.frames.length > 0);
	await shell.kill();
	await until('the connection to end', () => receiver.sockets[0].destroyed);
	t.is(receiver.log.at(-1), 'close 1');
});

test.serial('a state file of the first format opens whole', async t => {
	const home = scratch(t);
	fs.mkdirSync(path.join(home, 'state'));
	fs.copyFileSync(path.join(import.meta.dirname, '../fixtures/state-v1.json'), path.join(home, 'state/state.json'));
	const shell = startShell(t, ['--state-dir', 'state'], {home});
	t.deepEqual(
		(await shell.run('streams')).streams.map(({kind}) => kind),
		['ingest', 'relay', 'record', 'display', 'output'],
	);
	t.is((await shell.run('get-control test contrast')).value, 33);
	t.is(shell.stderr, '');
});

test.serial('a damaged state file is set aside, a newer one is refused, and a directory serves one node', async t => {
	const directory = scratch(t);
	const file = path.join(directory, 'state.json');
	fs.writeFileSync(file, '{"version": 99}');
	const newer = await runVconsole(t, ['node', '--state-dir', directory]);
	t.regex(newer.stderr, /has version 99.*Upgrade vconsole/);
	t.deepEqual([newer.status, fs.readFileSync(file, 'utf8')], [2, '{"version": 99}']);

	fs.writeFileSync(file, '{"version": 1, "wish');
	const node = await startNode(t, ['--state-dir', directory]);
	const [, aside] = await until('the report', () => /is damaged .* kept as (\S+),/.exec(node.stderr));
	t.is(fs.readFileSync(aside, 'utf8'), '{"version": 1, "wish');
	t.regex((await runVconsole(t, ['node', '--state-dir', directory])).stderr, /another node keeps its state in/);
});

test.serial('a start that fails leaves the stored tasks as they were', async t => {
	const [home, taken] = [scratch(t), await startNode(t)];
	await runVconsole(t, ['--state-dir', 's'], `start-ingest 1 test:bars 127.0.0.1 ${await freePort()}`, {home});
	t.is((await runVconsole(t, ['node', '--state-dir', 's', '--port', String(taken.port)], '', {home})).status, 1);
	t.regex((await runVconsole(t, ['--state-dir', 's'], 'streams', {home})).stdout, /^stream 1:/);
});

for (const [name, options] of [
	['read-only', 'ro'],
	['full', 'size=4k'],
]) {
	rootTestWith('mount')(`a ${name} disk is a warning`, async t => {
		const disk = scratch(t);
		const prepare = `mount -t tmpfs -o ${options} small "$0"; head -c 4096 /dev/zero 2>&- >"$0/ballast"; exec "$@"`;
		const node = await startNode(t, ['--state-dir', disk], {
			wrapper: ['unshare', '--mount', 'sh', '-c', prepare, disk],
		});
		const {status} = await runVconsole(
			t,
			['--host', node.address],
			'start-ingest 1 test:bars @local 0 64 64\nwait-frames 1 3 30',
		);
		t.is(status, 0);
		t.is(await node.kill('SIGTERM'), 0);
		t.regex(
			node.stderr,
			/^\S+ warning: cannot save wanted state .*\n(.*\n)*\S+ warning: cannot save .*\(\d+ more times?\)/m,
		);
	});
}

testWith('ffmpeg')('SIGTERM closes a recording, with its index', async t => {
	const [node, shell] = [await startNode(t), startShell(t)];
	await shell.run(`@${node.address} start-record 1`);
	await shell.run(`start-ingest 1 test:bars @${node.address} 0 64 64`);
	await shell.flow(node.address, ({kind, frames}) => kind === 'record' && frames > 5);
	t.is(await node.kill('SIGTERM'), 0);
	const file = path.join(
		node.mediaDirectory,
		fs.readdirSync(node.mediaDirectory).find(name => name.endsWith('.mkv')),
	);
	t.true(
		Number(spawnSync('ffprobe', ['-v', 'error', '-show_entries', 'format=duration', '-of', 'csv=p=0', file]).stdout) >
			0,
	);
});

testWith('systemd')('the unit passes systemd-analyze verify', t => {
	const unit = path.join(scratch(t), 'vconsole@root.service');
	fs.copyFileSync(path.join(import.meta.dirname, '../../packaging/vconsole@.service'), unit);
	const [program, ...args] = packagedProgram('systemd', '/usr/bin/systemd-analyze');
	const env = {...process.env, SYSTEMD_UNIT_PATH: packagedFile('systemd', '/lib/systemd/system')};
	t.like(spawnSync(program, [...args, 'verify', '--man=no', unit], {env, encoding: 'utf8'}), {
		status: 0,
		stdout: '',
		stderr: '',
	});
});

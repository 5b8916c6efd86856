// Released nodes and consoles on one network with this version's, in both directions.
import fs from 'node:fs';
import {createNetwork} from '../rig/network.js';
import {ffmpeg} from '../rig/pictures.js';
import {current, releases} from '../rig/release.js';
import {rootTestWith, testWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, startNode, startShell} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';

const frameBytes = 160 * 120;

/** Checks a snapshot that a console takes of a stream on a node. */
async function assertSnapshot(t, shell, node, id) {
	const {file, width, height} = await shell.run(`@${node} snapshot ${id} ${id}.ppm`);
	t.deepEqual([width, height], [160, 120]);
	t.true(new Set(fs.readFileSync(file).subarray(20)).size > 20, 'the picture is not blank');
}

for (const release of releases) {
	testWith('ffmpeg')(
		`a source of ${release.name} is recorded by its name, with a remark that it keeps no queue`,
		async t => {
			const {address} = await startNode(t, ['--name', 'old:0'], {cli: release.cli});
			const shell = startShell(t, ['--peer', address]);
			const {result, remarks} = await shell.attempt('start-record @old/signal');
			t.regex(remarks[0], /old:0 runs an earlier vconsole, so frames are lost while/);
			await shell.run(`wait-frames ${result.streamId} 3 30`);
			await shell.run('stop-record @old/signal');
			t.regex((await shell.attempt('@old start-record @local/test:bars')).error, /old:0 cannot pull/);
			await until('the source to close', async () => (await shell.run('@old status')).resources.length === 0);
		},
	);

	testWith('ffmpeg', 'libopus0')(
		`${release.name} takes the video of a stream with sound, and audio= says that it knows none`,
		async t => {
			const [old, node] = await Promise.all([startNode(t, ['--name', 'old:0'], {cli: release.cli}), startNode(t)]);
			const [shell, oldShell] = [startShell(t, ['--host', node.address]), startShell(t, [], {cli: release.cli})];
			await shell.run(`start-ingest 1 test:ball ${old.address} h264 160 120 audio=test:tone`);
			await shell.run(`start-ingest 2 test:ball ${node.address} mjpeg 160 120 audio=test:tone`);
			await shell.run(`start-relay 2 ${old.address} complete`);
			for (const [address, id] of [
				[old.address, 1],
				[old.address, 2],
				[node.address, 2],
			])
				await assertSnapshot(t, oldShell, address, id);
			for (const wanted of ['ingest', 'relay'])
				await shell.flow(
					node.address,
					({kind, sound}) => kind === wanted && sound.reason === 'the destination takes only video',
				);
			t.like((await oldShell.run(`@${node.address} streams`)).streams.at(-1), {state: 'live'});
			t.regex((await shell.attempt(`start-record @${old.address}/test:bars audio=auto`)).error, /old:0 knows no sound/);
		},
	);

	for (const [one, other] of [
		[release, current],
		[current, release],
	]) {
		testWith('ffmpeg')(`${one.name} drives a node of ${other.name}, and streams pass through both`, async t => {
			const shell = startShell(t, [], {cli: one.cli});
			const [{address}, last] = await Promise.all([other, one].map(({cli}) => startNode(t, [], {cli})));
			await shell.run(`@${address} set-control test contrast 150`);
			t.like(await shell.run(`@${address} get-control test contrast`), {value: 150});

			for (const [id, codec] of ['mjpeg', 'h264'].entries()) {
				const receiver = await startReceiver(t);
				await shell.run(`@${last.address} start-relay ${id} 127.0.0.1 ${receiver.port} complete`);
				await shell.run(`@${address} start-relay ${id} ${last.address} complete`);
				await shell.run(`start-ingest ${id} test:ball ${address} ${codec} 160 120`);
				await until('frames', () => receiver.frames.length >= 5);
				const frames = receiver.frames.map(({data}) => data);
				const grey = ffmpeg(`-xerror -f ${codec} -i - -vsync 0 -f rawvideo -pix_fmt gray -`, Buffer.concat(frames));
				t.is(grey.length, frames.length * frameBytes);
				await assertSnapshot(t, shell, address, id);
				await assertSnapshot(t, shell, last.address, id);

				await shell.run(`stop-ingest ${id}`);
				await until('the end to pass down the chain', () => receiver.log.at(-1) === `close ${id}`);
			}
		});

		rootTestWith('ffmpeg', 'iproute2')(`${one.name} finds ${other.name}, and streams both ways with a key`, async t => {
			const network = await createNetwork(t);
			const [near, far] = [await network.addHost(), await network.addHost()];
			// Each node reads a key file that the other version wrote.
			const made = await runVconsole(t, ['key'], '', {cli: other.cli});
			const stored = await runVconsole(t, ['key', '-'], made.stdout, {cli: one.cli});
			const {port} = await startNode(t, ['--name', 'far:0'], {cli: other.cli, host: far, home: stored.home});
			const shell = startShell(t, [], {cli: one.cli, host: near, home: made.home});
			const peer = await until('discovery', async () => (await shell.run('peers')).peers[0]);
			t.like(peer, {name: 'far:0', host: far.address, port, roles: ['source', 'relay', 'sink', 'controller']});
			t.like(await shell.run('@far status'), {name: 'far:0', access: 'key'});

			await shell.run('start-ingest 1 test:ball @far mjpeg 160 120');
			await shell.run('@far start-ingest 2 test:ball @local h264 160 120');
			await shell.run('@far wait-frames 1 3 30');
			await shell.run('wait-frames 2 3 30');
			await assertSnapshot(t, shell, 'far', 1);
			await assertSnapshot(t, shell, 'local', 2);
		});
	}
}

// Five nodes under kills, partitions, loss and silence. FAULT_SECONDS makes the run as long as wanted, and then also
// holds each repair to 3 s: that needs a machine with nothing else to do.
import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import sharp from 'sharp';
import {createNetwork, dropPackets} from '../rig/network.js';
import {seededRandom} from '../rig/random.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {descriptorCount, launch, runVconsole, startNode, startShell} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'nftables');
const seconds = Number(process.env.FAULT_SECONDS ?? 0);
const random = seededRandom(process.env.FAULT_SEED ?? 1);

// Two cameras, a relay and two sinks. Each sink passes its streams to a checker on its own host.
const routes = [
	['start-ingest 1 file:frames.mjpeg RELAY 8000'],
	['start-ingest 2 file:frames.mjpeg RELAY 8000'],
	['start-relay 1 SINK_A 8000', 'start-relay 2 SINK_A 8000 complete frames=10', 'start-relay 2 SINK_B 8000'],
	['start-relay 1 127.0.0.1 9000', 'start-relay 2 127.0.0.1 9000'],
	['start-relay 2 127.0.0.1 9000'],
];

test('after every repair all streams flow again, with no corrupt frame and no leaked descriptor', async t => {
	t.timeout((seconds + 300) * 1000);
	const network = await createNetwork(t);
	const noise = {type: 'gaussian', mean: 128, sigma: 40};
	const frames = await Promise.all(
		[96, 128, 160].map(width =>
			sharp({create: {width, height: 96, channels: 3, noise}})
				.jpeg()
				.toBuffer(),
		),
	);
	const boxes = [];
	while (boxes.length < routes.length) {
		const {home} = await runVconsole(t, ['key', 'ab'.repeat(32)]);
		const box = {
			home,
			host: await network.addHost(),
			start: async () => (box.node = await startNode(t, ['--service', '--port', '8000', '--media-dir', home], box)),
		};
		fs.writeFileSync(path.join(home, 'frames.mjpeg'), Buffer.concat(frames));
		await box.start();
		boxes.push(box);
	}

	const addresses = {RELAY: boxes[2].host.address, SINK_A: boxes[3].host.address, SINK_B: boxes[4].host.address};
	for (const [index, box] of boxes.entries()) {
		const shell = startShell(t, [], box);
		for (const line of routes[index]) await shell.run(line.replace(/RELAY|SINK_./, name => addresses[name]));
		await shell.run('quit');
	}

	const checker = path.join(import.meta.dirname, '../rig/frame-checker.js');
	const checkers = boxes
		.slice(3)
		.map(({host, home}) =>
			launch(t, [...host.enter, process.execPath, checker, '9000', path.join(home, 'frames.mjpeg')]),
		);
	const ends = [
		[0, '1'],
		[0, '2'],
		[1, '2'],
	];
	const allFlow = async () => {
		const marks = checkers.map(({stdout}) => stdout.length);
		const start = performance.now();
		// More than a queue holds, so that these are new frames.
		await until('every stream', () =>
			ends.every(([sink, id]) => checkers[sink].stdout.slice(marks[sink]).split(id).length > 15),
		);
		return performance.now() - start;
	};

	const faults = {
		kill: async box => (await box.node.kill(), () => box.start()),
		partition: box => (dropPackets(box.host, 100), () => dropPackets(box.host, 0)),
		loss: box => (dropPackets(box.host, 30), () => dropPackets(box.host, 0)),
		silence: ({node: {child}}) => (child.kill('SIGSTOP'), () => child.kill('SIGCONT')),
	};
	await allFlow();
	const baseline = boxes.map(({node}) => descriptorCount(node.child.pid));
	const recoveries = [];
	for (const start = performance.now(); recoveries.length < 8 || performance.now() - start < seconds * 1000;) {
		const [kind, box] = [Object.keys(faults)[recoveries.length % 4], random.below(boxes.length)];
		const lastsMs = 200 + random.below(seconds ? 12_000 : 2000);
		const repair = await faults[kind](boxes[box]);
		await delay(lastsMs);
		await repair();
		recoveries.push({kind, box, lastsMs, ms: Math.round(await allFlow())});
	}

	const slowest = recoveries.toSorted((a, b) => b.ms - a.ms);
	t.log(`${recoveries.length} faults. The slowest recoveries: ${JSON.stringify(slowest.slice(0, 4))}`);
	if (seconds) t.true(slowest[0].ms < 3000);
	t.false(checkers.some(({stdout}) => stdout.includes('corrupt')));
	const counts = () => boxes.map(({node}) => descriptorCount(node.child.pid));
	await until(
		() => `descriptors ${counts()} to be back at ${baseline}`,
		() => counts().every((count, index) => count <= baseline[index]),
	);
});

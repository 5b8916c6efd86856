// An archive under new addresses, new ports, hangs, kills, partitions and a dropped SSH session. FAULT_SECONDS makes
// the run as long as wanted.
import fs from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {startBox} from '../rig/box.js';
import {createNetwork, dropPackets} from '../rig/network.js';
import {filesIn, framesIn, gapsIn, numberedSource, timedFramesIn} from '../rig/numbered-frames.js';
import {seededRandom} from '../rig/random.js';
import {startSshd} from '../rig/sshd.js';
import {rootTestWith} from '../rig/test-with.js';
import {until} from '../rig/until.js';
import {runVconsole, serviceHome} from '../rig/vconsole.js';

const test = rootTestWith('iproute2', 'nftables', 'ffmpeg', 'openssh-server', 'openssh-client');
const seconds = Number(process.env.FAULT_SECONDS ?? 0);
const random = seededRandom(process.env.FAULT_SEED ?? 1);

async function addBox(t, network, name) {
	const config = `[node]\nname = ${name}:0\n[discovery]\ninterval_ms = 500\n${numberedSource(name, 20, '--runs')}`;
	const [home, host] = [serviceHome(t), await network.addHost()];
	await runVconsole(t, ['key', 'ab'.repeat(32)], '', {home, config});
	const run = async script => {
		const {status, stdout, stderr} = await runVconsole(t, ['--bail'], script, {home, host});
		if (status !== 0) throw new Error(`${name}: ${script}: ${stderr}`);
		return stdout;
	};

	return {name, home, host, run, media: `${home}/.local/share/vconsole/media`};
}

/** The frames of each run of each camera. A camera starts a new run, from 0, when its node restarts. */
function byRun(frames) {
	const runs = new Map();
	for (const frame of frames) runs.set(frame.camera, runs.get(frame.camera)?.concat(frame) ?? [frame]);
	return runs;
}

test('every numbered frame reaches the archive at its capture time, and no route is left over', async t => {
	t.timeout((seconds + 420) * 1000);
	const network = await createNetwork(t);
	const [door, scope, archive, desk] = [
		await addBox(t, network, 'door'),
		await addBox(t, network, 'scope'),
		await addBox(t, network, 'archive'),
		await addBox(t, network, 'desk'),
	];
	const services = [door, scope, archive];
	await Promise.all(services.map(async box => (box.node = await startBox(t, ['--service'], box))));
	// The door pushes, and the archive pulls from the scope.
	await archive.run('start-record 1 door\nstart-record @scope/scope scope');
	await door.run('start-relay 1 @archive complete spool=64M\nstart-ingest 1 door @local');
	const sshd = await startSshd(t, desk.host, {home: desk.home});
	const terminal = await sshd.openConsole([], {from: door.host, columns: 120, rows: 40});
	terminal.type(':start-record @scope/scope desk\r');

	const recordings = [
		[archive, 'door'],
		[archive, 'scope'],
		[desk, 'desk'],
	];
	const allCatchUp = async () => {
		const now = Date.now();
		const isCurrent = ([box, name]) => filesIn(box.media, name).slice(-1).flatMap(framesIn).at(-1)?.takenAt > now;
		await until(
			() =>
				`${recordings.filter(each => !isCurrent(each)).map(([, name]) => name)}: ${services.map(({node}) => node.stderr)}`,
			() => recordings.every(isCurrent),
			60_000,
		);
		return Date.now() - now;
	};

	const cutFiles = new Set();
	const crash = async () => {
		await archive.node.kill();
		for (const name of ['door', 'scope']) cutFiles.add(filesIn(archive.media, name).at(-1));
	};

	let [lastAddress, lastPort] = [100, 9000];
	const onNewPort = box => () => box.node.start(['--port', `${++lastPort}`]);
	const faults = {
		kill: async () => (await crash(), onNewPort(archive)),
		hang: () => (archive.node.child.kill('SIGSTOP'), () => archive.node.child.kill('SIGCONT')),
		hangAndKill: () => (archive.node.child.kill('SIGSTOP'), async () => (await crash(), archive.node.start())),
		restart: async box => (await box.node.kill('SIGTERM'), onNewPort(box)),
		partition: box => (dropPackets(box.host, 100), () => dropPackets(box.host, 0)),
		address(box) {
			box.host.run('ip address flush dev eth0');
			return () => box.host.run(`ip address add 10.77.0.${100 + (++lastAddress % 150)}/24 dev eth0`);
		},
	};
	await allCatchUp();
	terminal.killSession();
	const recoveries = [];
	const opening = [
		['address', archive],
		['kill'],
		['hang'],
		['restart', scope],
		['hangAndKill'],
		['address', scope],
		['restart', door],
	];
	for (const start = performance.now(); opening.length > 0 || performance.now() - start < seconds * 1000;) {
		const [kind, box] = opening.splice(random.below(opening.length || 1), 1)[0] ?? [
			random.pick(Object.keys(faults)),
			random.pick(services),
		];
		const lastsMs = 2500 + random.below(seconds ? 12_000 : 1000);
		const repair = await faults[kind](box);
		await delay(lastsMs);
		await repair();
		recoveries.push({kind, box: box?.name, lastsMs, ms: await allCatchUp()});
	}

	t.log(
		`${recoveries.length} faults. The slowest recoveries: ${JSON.stringify(recoveries.toSorted((a, b) => b.ms - a.ms).slice(0, 4))}`,
	);
	await door.run('stop-ingest 1\nstop-relay 1 @archive');
	await desk.run('stop-record @scope/scope');
	// The scope is not there to hear that the last recording has ended.
	await scope.node.kill();
	await archive.run('stop-record 1\nstop-record @scope/scope');
	await scope.node.start();
	for (const box of [...services, desk]) {
		let said;
		await until(
			() => said,
			async () => /^no streams\n.*\n {2}nothing is wanted\n$/.test((said = await box.run('streams\nstatus'))),
		);
		const spool = `${box.home}/.local/state/vconsole/spool`;
		t.deepEqual(fs.existsSync(spool) ? fs.readdirSync(spool) : [], [], box.name);
	}

	for (const [box, name] of recordings) {
		const frames = filesIn(box.media, name).flatMap(file => timedFramesIn(file).map(frame => ({...frame, file})));
		const runs = [...byRun(frames)];
		for (const [place, [run, ofRun]] of runs.entries()) {
			const numbers = ofRun.map(({number}) => number);
			t.deepEqual(gapsIn(numbers), [], run);
			// The desk joined a camera that was running, and a camera's last frames may never have left its pipe.
			if (place > 0 || box !== desk) t.is(numbers[0], 0, run);
			const written = Number(fs.readFileSync(`${(name === 'door' ? door : scope).home}/${run}.count`, 'utf8'));
			if (place < runs.length - 1)
				t.true(written - Math.max(...numbers) < 20, `${run} ends at ${Math.max(...numbers)} of ${written}`);
			const lastFileOf = new Map();
			const repeats = ofRun.filter(({number, file}) => {
				const before = lastFileOf.get(number);
				lastFileOf.set(number, file);
				return before && (before === file || !cutFiles.has(before));
			});
			t.deepEqual(repeats, [], `${run} repeats frames with no crash`);
		}

		const errors = frames.map(({recordedAt, takenAt}) => Math.abs(recordedAt - takenAt)).sort((a, b) => a - b);
		t.log(
			`${name}: ${frames.length} frames in ${runs.length} runs, off their times by ${errors[errors.length >> 1]} ms in the median and ${errors.at(-1)} ms at most`,
		);
		t.true(errors.at(-1) < 2000, 'no frame has the time at which it arrived after a fault');
	}
});

// What the benchmarks share: a camera, counters for a tree of processes, and tables.
import {execSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {ffmpeg} from '../test/rig/pictures.js';
import {scratch} from '../test/rig/scratch.js';
import {until} from '../test/rig/until.js';
import {cliPath, freePort, launch, residentBytes} from '../test/rig/vconsole.js';

export const rounds = Number(process.env.BENCH_ROUNDS ?? 3);
export const warmUpSeconds = 2;
export const measuredSeconds = 8;
export const vconsole = [process.execPath, cliPath];

/** Runs a step with something like a test's `t`, and undoes what it started. */
export async function withCleanUp(step) {
	const teardowns = [];
	try {
		return await step({teardown: undo => teardowns.unshift(undo)});
	} finally {
		for (const undo of teardowns) await undo();
	}
}

/** A file with one noisy picture. As a 1080p JPEG it has about 310 KB, like a webcam's frame. */
export function pictureFile(t, size = '1920x1080', output = '-pix_fmt yuvj422p -q:v 5 -f mjpeg') {
	const file = path.join(scratch(t), 'frame');
	fs.writeFileSync(file, ffmpeg(`-f lavfi -i testsrc2=s=${size},noise=alls=10 -frames 1 ${output} -`));
	return file;
}

/** A Matroska file with 30 s of H.264 as a network camera makes it: 720p30 at 4 Mbit/s. */
export function cameraClip(t) {
	const file = path.join(scratch(t), 'clip.mkv');
	const coding = '-pix_fmt yuv420p -c:v libx264 -preset ultrafast -g 30 -b:v 4M -maxrate 4M -bufsize 1M';
	ffmpeg(`-f lavfi -i testsrc2=s=1280x720:r=30,noise=alls=10:allf=t -t 30 ${coding} ${file}`);
	return file;
}

/** The words that give a command a camera at /dev/video90. */
export const camera = (file, ...options) => [
	path.join(import.meta.dirname, '../test/rig/bench-camera'),
	...options,
	file,
	'--',
];

/** Chromium's ICE leaves out loopback. Both ends of this link are in the benchmark's own namespace. */
export function addBrowserLink() {
	execSync(`ip link add near type veth peer name far && ip address add 10.77.0.1/24 dev near &&
		ip link set near up && ip link set far up && ip route add default via 10.77.0.2`);
}

const threadsOf = pid => fs.readdirSync(`/proc/${pid}/task`).map(thread => `/proc/${pid}/task/${thread}`);
const childrenOf = pid =>
	threadsOf(pid).flatMap(thread => fs.readFileSync(`${thread}/children`, 'utf8').match(/\d+/g) ?? []);
const treeOf = pid => [pid, ...childrenOf(pid).flatMap(treeOf)];
const sum = numbers => numbers.reduce((a, b) => a + b, 0);

/** The CPU time of a process, its threads and its children. */
export const cpuMs = pid =>
	sum(
		treeOf(pid)
			.flatMap(threadsOf)
			.map(thread => Number.parseInt(fs.readFileSync(`${thread}/schedstat`, 'utf8'), 10) / 1e6),
	);

/** The memory of a process and its children, with each shared page counted once (PSS). */
export const proportionalBytes = pid =>
	sum(treeOf(pid).map(each => 1024 * /^Pss: +(\d+)/m.exec(fs.readFileSync(`/proc/${each}/smaps_rollup`, 'utf8'))[1]));

/** What a running process uses after a warm-up: CPU, and how far `progress()` got meanwhile. */
export async function usage(
	{child: {pid}},
	progress = () => 0,
	{warmUp = warmUpSeconds, seconds = measuredSeconds} = {},
) {
	await delay(warmUp * 1000);
	const before = {cpu: cpuMs(pid), progress: progress()};
	await delay(seconds * 1000);
	return {
		cpuMs: cpuMs(pid) - before.cpu,
		progress: progress() - before.progress,
		seconds,
		megabytes: sum(treeOf(pid).map(residentBytes)) / 2 ** 20,
	};
}

/** A program that throws away what comes to a port. `bytes()` counts it. */
export async function startDrain(t, host) {
	const port = await freePort();
	const drain = launch(t, [
		...(host?.enter ?? []),
		'socat',
		'-d',
		'-d',
		'-u',
		'-b',
		'1000000',
		`TCP-LISTEN:${port}`,
		'/dev/null',
	]);
	await until('socat', () => drain.stderr.includes('listening'));
	return {port, bytes: () => Number(/rchar: (\d+)/.exec(fs.readFileSync(`/proc/${drain.child.pid}/io`, 'utf8'))[1])};
}

export const median = numbers => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/** Runs each contender in turn, round after round, and gives the median of each of their figures. */
export async function compare(contenders) {
	const runs = Object.fromEntries(Object.keys(contenders).map(name => [name, []]));
	for (let round = 0; round < rounds; round++) {
		for (const [name, run] of Object.entries(contenders)) runs[name].push(await withCleanUp(run));
	}

	const medians = results =>
		Object.fromEntries(Object.keys(results[0]).map(key => [key, median(results.map(each => each[key]))]));
	return Object.fromEntries(Object.entries(runs).map(([name, results]) => [name, medians(results)]));
}

export const figure = number => (number >= 100 ? number.toFixed(0) : number.toPrecision(number >= 1 ? 3 : 2));

/** A ratio beside its target. */
export const verdict = (ratio, target) => `${figure(ratio)}x (target ${target}x${ratio > target ? ', missed' : ''})`;

export function printTable(title, heads, rows) {
	const line = cells => `| ${cells.map(cell => (typeof cell === 'number' ? figure(cell) : cell)).join(' | ')} |`;
	console.log([`\n### ${title}\n`, ...[heads, heads.map(() => '---'), ...rows].map(line)].join('\n'));
}

// Measures a link between two sites, through a real sshd and a slow line. It needs root.
//   node bench/sites.js
import {randomBytes} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as delay} from 'node:timers/promises';
import {framesIn, numberedSource} from '../test/rig/numbered-frames.js';
import {kbpsOf, startSshSites} from '../test/rig/sites.js';
import {leaveRecording} from '../test/rig/stored-recordings.js';
import {withCleanUp} from './rig.js';

const camera = numberedSource('flood', 30, '--bytes=60000');
const cpuMs = ({child}) =>
	10 *
	fs
		.readFileSync(`/proc/${child.pid}/stat`, 'utf8')
		.split(') ')[1]
		.split(' ')
		.slice(11, 13)
		.reduce((sum, ticks) => sum + Number(ticks), 0);

/** The median and the 95th percentile of a command's time. */
async function timed(shell, line) {
	const samples = [];
	while (samples.length < 100) {
		const start = performance.now();
		await shell.run(line);
		samples.push(performance.now() - start);
		await delay(37);
	}

	samples.sort((a, b) => a - b);
	return `${samples[50].toFixed(0)} ms, p95 ${samples[94].toFixed(0)} ms`;
}

async function measure(t, {kbps, roundTripMs, section = '', isBothWays = false}) {
	const {line, shell, scope, homeGateway} = await startSshSites(t, {
		camera,
		kbps,
		roundTripMs,
		section: `share = on\n${section}`,
	});
	const control = '@lab:scope set-control test brightness 77';
	console.log(`${kbps / 1000} Mbit/s, round trip ${roundTripMs} ms ${section}${isBothWays ? ', video both ways' : ''}`);
	console.log(`  set-control, idle:       ${await timed(shell, control)}`);
	const name = path.basename(leaveRecording(scope.mediaDirectory, {content: randomBytes(1000 * kbps)}));
	const fetchedAt = performance.now();
	await shell.run(`@lab:scope fetch-recording ${name}`);
	console.log(`  a fetch alone:           ${((8 * kbps) / (performance.now() - fetchedAt)).toFixed(1)} Mbit/s`);
	await shell.run('start-ingest 1 @lab:scope/flood @local');
	if (isBothWays) await shell.run('@nas start-ingest 2 test:noise @lab:scope mjpeg 320 240');
	await delay(3000);
	const [start, cpuBefore] = [performance.now(), cpuMs(homeGateway)];
	const [answer, reports] = await Promise.all([timed(shell, control), line.next(80)]);
	const cpu = (100 * (cpuMs(homeGateway) - cpuBefore)) / (performance.now() - start);
	const [frame] = framesIn((await shell.run('snapshot 1 last.jpg')).file);
	console.log(`  set-control, with video: ${answer}`);
	console.log(
		`  on the line ${(kbpsOf(reports) / 1000).toFixed(2)} Mbit/s; a frame's age ${Date.now() - frame.takenAt} ms; gateway ${cpu.toFixed(1)}% of a core`,
	);
}

for (const line of [
	{kbps: 5000, roundTripMs: 80},
	{kbps: 5000, roundTripMs: 160},
	{kbps: 5000, roundTripMs: 80, isBothWays: true},
	{kbps: 5000, roundTripMs: 80, section: 'max_kbps = 2000'},
	{kbps: 50_000, roundTripMs: 20},
]) {
	await withCleanUp(t => measure(t, line));
}

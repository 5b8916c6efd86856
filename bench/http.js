// MJPEG over HTTP beside ustreamer, and what an open console adds to the delay.
import path from 'node:path';
import {scratch} from '../test/rig/scratch.js';
import {environment, freePort, launch} from '../test/rig/vconsole.js';
import {camera, compare, figure, pictureFile, printTable, vconsole, verdict} from './rig.js';

const servers = {
	vconsole: port => [...vconsole, 'node', '--http', port],
	ustreamer: port =>
		`ustreamer --device /dev/video90 --resolution 1920x1080 --format MJPEG --encoder HW --tcp-nodelay --port ${port}`.split(
			' ',
		),
	// `script` gives it a terminal, and a pipe that stays open keeps that from ending.
	console: port => [
		'sh',
		'-c',
		`sleep 60 | script -qc 'stty rows 45 cols 160; ${vconsole.join(' ')} --http ${port}' /dev/null >/dev/null`,
	],
};

const measure =
	(server, ...options) =>
	async t => {
		const port = String(await freePort());
		const words = [
			path.join(import.meta.dirname, 'measure.py'),
			'--url',
			`http://127.0.0.1:${port}/stream`,
			...options,
			'--',
			...camera(pictureFile(t)),
			...servers[server](port),
		];
		const running = launch(t, words, {
			env: environment(scratch(t), {TERM: 'xterm-256color', COLORTERM: 'truecolor', LANG: 'C.UTF-8'}),
		});
		if ((await running.ended) !== 0) throw new Error(running.stderr);
		return JSON.parse(running.stdout);
	};

const both = (...options) => compare({ours: measure('vconsole', ...options), theirs: measure('ustreamer', ...options)});
const pair = ({ours, theirs}, key) => `${figure(ours[key])} / ${figure(theirs[key])}`;
const ratio = ({ours, theirs}, key) => ours[key] / theirs[key];

const rows = [];
for (const [clients, target] of Object.entries({1: 0.75, 8: 0.3, 32: 0.2})) {
	const run = await both('--clients', clients);
	rows.push([
		clients,
		pair(run, 'cpu_ms_per_frame'),
		verdict(ratio(run, 'cpu_ms_per_frame'), target),
		pair(run, 'p50_ms'),
		verdict(ratio(run, 'p50_ms'), 0.2),
		pair(run, 'rss_mb'),
	]);
}

const slow = await both('--clients', '8', '--slow');
rows.push([
	'the slow one of 8',
	'',
	'',
	pair(slow, 'slow_age_ms'),
	verdict(ratio(slow, 'slow_age_ms'), 0.2),
	pair(slow, 'rss_mb'),
]);
printTable(
	'HTTP: vconsole / ustreamer',
	['Clients', 'CPU ms a frame', 'Ratio', 'Median delay, ms', 'Ratio', 'Memory, MB'],
	rows,
);

const patient = ['--warmup', '4', '--seconds', '20'];
const {closed, open} = await compare({closed: measure('vconsole', ...patient), open: measure('console', ...patient)});
printTable(
	'Frame delay with the console open, preview on',
	['', 'Headless', 'Console', 'Added'],
	[['99th percentile, ms', closed.p99_ms, open.p99_ms, `${(open.p99_ms - closed.p99_ms).toFixed(2)} (target under 1)`]],
);

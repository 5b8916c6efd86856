// MJPEG over HTTP beside ustreamer, and what an open console adds to the delay.
import path from 'node:path';
import {scratch} from '../test/rig/scratch.js';
import {environment, freePort, launch} from '../test/rig/vconsole.js';
import {camera, compare, figure, pictureFile, printTable, vconsole, verdict} from './rig.js';

// `script` gives it a terminal, and a pipe that stays open keeps that from ending.
const inTerminal = (port, keys) => [
	'sh',
	'-c',
	`(sleep 2; printf '${keys}'; sleep 60) | script -qc 'stty rows 45 cols 160; ${vconsole.join(' ')} --http ${port}' /dev/null >/dev/null`,
];

const servers = {
	vconsole: port => [...vconsole, 'node', '--http', port],
	ustreamer: port =>
		`ustreamer --device /dev/video90 --resolution 1920x1080 --format MJPEG --encoder HW --tcp-nodelay --port ${port}`.split(
			' ',
		),
	console: port => inTerminal(port, ''),
	consoleWithoutPreview: port => inTerminal(port, 'v'),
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

const rowOf = (name, run, target) => [
	name,
	pair(run, 'cpu_ms_per_frame'),
	verdict(ratio(run, 'cpu_ms_per_frame'), target),
	pair(run, 'p50_ms'),
	verdict(ratio(run, 'p50_ms'), 0.2),
	pair(run, 'rss_mb'),
];

const rows = [];
for (const [clients, target] of Object.entries({1: 0.6, 8: 0.3, 32: 0.15}))
	rows.push(rowOf(clients, await both('--clients', clients), target));

const slow = await both('--clients', '8', '--slow');
rows.push(rowOf('8, one of them slow', slow, 0.3));
rows.push([
	"the slow client's picture",
	'',
	'',
	pair(slow, 'slow_age_ms'),
	verdict(ratio(slow, 'slow_age_ms'), 0.2),
	'',
]);
printTable(
	'HTTP: vconsole / ustreamer',
	['Clients', 'CPU ms a frame', 'Ratio', 'Median delay, ms', 'Ratio', 'Memory, MB'],
	rows,
);

const patient = ['--warmup', '4', '--seconds', '20'];
const delays = await compare({
	Headless: measure('vconsole', ...patient),
	'Console, no preview': measure('consoleWithoutPreview', ...patient),
	'Console with preview': measure('console', ...patient),
});
printTable(
	'What an open console adds to frame delay (target under 1 ms)',
	['', '99th percentile, ms', 'Added'],
	Object.entries(delays).map(([name, {p99_ms: delay}]) => [name, delay, (delay - delays.Headless.p99_ms).toFixed(2)]),
);

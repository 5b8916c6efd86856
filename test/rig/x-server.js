// A real X server with no hardware, and a look at its pixels that owes nothing to the product.
import {execFile} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {promisify} from 'node:util';
import {scratch} from './scratch.js';
import {until} from './until.js';
import {launch} from './vconsole.js';

/** A display on which no server runs. It is far above those that Xvfb picks for itself. */
export function freeDisplay() {
	for (;;) {
		const number = 1000 + Math.floor(Math.random() * 20_000);
		if (!fs.existsSync(`/tmp/.X11-unix/X${number}`)) return `:${number}`;
	}
}

/** Starts Xvfb. Options: `size` as WxHxDEPTH, `display`, and further `args`. */
export async function startX(t, {size = '640x480x24', display = freeDisplay(), args = []} = {}) {
	const directory = scratch(t);
	const usual = `${display} -screen 0 ${size} -nolisten tcp -noreset -nocursor -displayfd 1`.split(' ');
	// A server that is killed leaves these behind.
	const leftovers = [`/tmp/.X11-unix/X${display.slice(1)}`, `/tmp/.X${display.slice(1)}-lock`];
	t.teardown(() => leftovers.forEach(file => fs.rmSync(file, {force: true})));
	const server = launch(t, ['Xvfb', ...usual, '-fbdir', directory, ...args]);
	await until(
		() => `Xvfb to start: ${server.stderr}`,
		() => server.stdout.includes('\n'),
	);

	const env = {DISPLAY: display};
	const options = {env: {...process.env, ...env}};
	/** Runs an X program, whose command line is split at spaces, and gives its output. */
	async function run(line) {
		const [file, ...words] = line.split(' ');
		return (await promisify(execFile)(file, words, options)).stdout;
	}

	return Object.assign(server, {
		display,
		env,
		run,
		/** Starts an X program that stays. */
		launch: command => launch(t, command, options),
		/** The screen now, at depth 24. */
		screenshot: () => readXwd(fs.readFileSync(path.join(directory, 'Xvfb_screen0'))),
		/** The ids of vconsole's windows that are on the screen. */
		windows: async () =>
			(await run('xdotool search --onlyvisible --class vconsole').catch(() => '')).match(/\d+/g) ?? [],
	});
}

function readXwd(file) {
	const field = index => file.readUInt32BE(index * 4);
	const [headerBytes, width, height, stride, colours] = [0, 4, 5, 12, 19].map(field);
	const pixels = file.subarray(headerBytes + colours * 12);
	const at = (x, y) => [2, 1, 0].map(channel => pixels[y * stride + x * 4 + channel]);
	return {width, height, at};
}

/** The processes that a node has started for its X display, by role: `window`, `grab` or `monitors`. */
export function helpersOf({child: {pid}}, role) {
	const read = file => {
		try {
			return fs.readFileSync(file, 'utf8');
		} catch {
			return '';
		}
	};

	const children = read(`/proc/${pid}/task/${pid}/children`).match(/\d+/g) ?? [];
	return children.filter(child => read(`/proc/${child}/cmdline`).startsWith(`vconsole ${role}`)).map(Number);
}

/** Whether a process has ended, though nobody may have collected it. */
export function hasEnded(pid) {
	try {
		return /^State:\s+Z/m.test(fs.readFileSync(`/proc/${pid}/status`, 'utf8'));
	} catch {
		return true;
	}
}

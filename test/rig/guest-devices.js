// Devices and tools for steps that run inside the camera-vm guest.
import {execFile, spawn} from 'node:child_process';
import {once} from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {promisify} from 'node:util';
import {until} from './until.js';

/** `until`, with the patience that an emulated machine needs. Quick polls would take the cores from the awaited work. */
export const eventually = async (what, check) => until(what, check, 120_000, 500);

/** From Linux 6.16, uvcvideo listens for a camera's button only during capture. */
export const hearsIdleButtons = os.release().localeCompare('6.16', 'en', {numeric: true}) < 0;

/** Runs a program, and gives its output. */
export const run = async (program, ...args) => (await promisify(execFile)(program, args)).stdout;

/** Runs v4l2-ctl on a device. */
export const v4l2ctl = async (device, ...args) => run('v4l2-ctl', '-d', device, ...args);

/** Starts a program that is ended with the step. `output` and `errors` hold what it has printed. */
export function background(step, program, args, options) {
	const child = spawn(program, args, options);
	const closed = once(child, 'close');
	const running = {
		child,
		output: '',
		errors: '',
		async end() {
			child.kill('SIGKILL');
			await closed;
		},
	};
	child.stdout.on('data', chunk => (running.output += chunk));
	child.stderr.on('data', chunk => (running.errors += chunk));
	step.teardown(running.end);
	return running;
}

/** On the host, for `prepare`: writes red.jpg, green.jpg and blue.jpg, of 160x120. */
export async function writeColouredFrames(directory) {
	const {default: sharp} = await import('sharp');
	for (const [name, colour] of Object.entries({red: '#f00', green: '#0f0', blue: '#00f'})) {
		const picture = sharp({create: {width: 160, height: 120, channels: 3, background: colour}});
		await picture.jpeg().toFile(path.join(directory, `${name}.jpg`));
	}
}

/** Newer kernels try a value of this control, and put the old one back, before there is a video node. */
const driverProbe = /^set power_line_frequency 0\nset power_line_frequency 1\n/;

/**
 * Starts to plug in a USB camera, which stays until the step ends. `frames` are files in the step's directory, and the
 * other options are usb-camera's. `received()` gives the lines that tell what the camera was sent. `holding()` waits
 * until a slow camera holds an answer, and `answer()` sends it and tells whether it was still held. `plugged()` waits
 * for the video node, and gives all this with `path` and `unplug`.
 */
export function startPlugging(step, {frames = ['red.jpg'], ...options} = {}) {
	const flags = Object.entries(options).flatMap(([name, value]) => [value].flat().map(each => `--${name}=${each}`));
	const files = frames.map(name => path.join(step.directory, name));
	const program = background(step, path.join(import.meta.dirname, 'usb-camera'), [...flags, ...files]);
	const received = () => program.errors.replace(driverProbe, '').split('\n').filter(Boolean);
	const lines = start => received().filter(line => line.startsWith(start));
	let answers = 0;
	const camera = {
		received,
		pressButton: () => program.child.kill('SIGUSR1'),
		holding: async () => eventually('the camera to hold an answer', () => lines('holding').length > answers),
		async answer() {
			program.child.kill('SIGUSR2');
			await eventually('the camera to answer', () => lines('answered').length > answers);
			return lines('answered')[answers++].endsWith('on request');
		},
		async plugged() {
			await eventually('the USB camera', () => program.output.endsWith('\n') || program.child.exitCode !== null);
			if (!program.output) throw new Error(program.errors);
			const node = program.output.trim();
			const {ino} = fs.statSync(node);
			const unplug = async () => {
				await program.end();
				await eventually(`${node} to go`, () => fs.statSync(node, {throwIfNoEntry: false})?.ino !== ino);
			};

			step.teardown(unplug);
			return {...camera, path: node, unplug};
		},
	};
	return camera;
}

/** Plugs in a USB camera as `startPlugging` does, and waits for its video node. */
export const plugCamera = async (step, options) => startPlugging(step, options).plugged();

/** The descriptors and mappings by which a process holds devices. */
export function heldBy(pid) {
	const targets = fs.readdirSync(`/proc/${pid}/fd`).flatMap(fd => {
		try {
			return [fs.readlinkSync(`/proc/${pid}/fd/${fd}`)];
		} catch {
			return [];
		}
	});
	const isDevice = text => /\/dev\/(video|media|v4l-subdev|input)/.test(text);
	return {
		devices: targets.filter(isDevice),
		mappings: fs.readFileSync(`/proc/${pid}/maps`, 'utf8').split('\n').filter(isDevice).length,
	};
}

/** Waits until a process holds no device. */
export const devicesClosed = async pid =>
	eventually(
		() => `${heldBy(pid).devices} to close`,
		() => heldBy(pid).devices.length === 0,
	);

/** A device that was just closed, or is being looked at, holds its module for a moment. */
export const unload = async name =>
	eventually(`${name} to unload`, async () =>
		run('/sbin/rmmod', name).then(
			() => true,
			() => false,
		),
	);

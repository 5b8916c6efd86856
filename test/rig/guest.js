import fs from 'node:fs';
import path from 'node:path';
import {scenarioTests} from './scenarios.js';
import {testUnless, testWith} from './test-with.js';

const test =
	process.arch === 'x64'
		? testWith(
				'qemu-system-x86',
				'busybox-static',
				'cpio',
				'kmod',
				'xz-utils',
				'v4l-utils',
				'python3',
				'gcc',
				'make',
				'libelf1',
				'ffmpeg',
				'libcamera-v4l2',
				'libasound2',
				'libopus0',
			)
		: testUnless('the camera-vm guest needs an x86-64 host');

const stepsFolder = new URL('../kernel/', import.meta.url);

/** Every `*.steps.js` in test/kernel, from Z to A: those that import guest-nodes.js to start nodes, or the others. */
export const stepFiles = ({startNodes}) =>
	fs
		.readdirSync(stepsFolder)
		.filter(name => name.endsWith('.steps.js'))
		.sort()
		.reverse()
		.map(name => new URL(name, stepsFolder))
		.filter(url => fs.readFileSync(url, 'utf8').includes("/guest-nodes.js'") === startNodes);

/**
 * Runs scenario files (see scenarios.js) on a real kernel, all in one boot of camera-vm. vivid is /dev/video0 and
 * /dev/video1, v4l2loopback is /dev/video10, and guest-devices.js plugs in USB cameras. `insmod` loads the files that
 * CAMERA_VM_SENSOR and CAMERA_VM_VIMC name.
 */
export async function guestTests(urls) {
	const machine = path.join(import.meta.dirname, 'camera-vm');
	await scenarioTests(test, urls, directory => [
		'env',
		'CAMERA_VM_TIMEOUT=3000',
		machine,
		'--loopback',
		'--sensor',
		'--vimc',
		'--out',
		directory,
		'--',
	]);
}

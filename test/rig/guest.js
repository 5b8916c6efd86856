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
			)
		: testUnless('the camera-vm guest needs an x86-64 host');

/**
 * Runs scenario files (see scenarios.js) on a real kernel, all in one boot of camera-vm. vivid is /dev/video0 and
 * /dev/video1, v4l2loopback is /dev/video10, and guest-devices.js plugs in USB cameras.
 */
export async function guestTests(...urls) {
	const machine = path.join(import.meta.dirname, 'camera-vm');
	await scenarioTests(test, urls, directory => [
		'env',
		'CAMERA_VM_TIMEOUT=1500',
		machine,
		'--loopback',
		'--sensor',
		'--out',
		directory,
		'--',
	]);
}

import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import {Cameras} from '#dist/node/modules/v4l2/cameras.js';
import {openVideoOutput} from '#dist/node/modules/v4l2/video-output.js';
import {checkCameras} from '#dist/cli/doctor/cameras.js';
import {Status} from '#dist/protocol/status.js';
import {scratch} from '../../rig/scratch.js';

const hasDevices = fs.readdirSync('/dev').some(name => /^(video|media|v4l-subdev)\d/.test(name));

test('a path that is no video device is refused without being opened, and a missing one is waited for', async t => {
	const cameras = new Cameras({acceptUnterminatedJpeg: false});
	// Opening a FIFO to read would never return.
	const fifo = path.join(scratch(t), 'fifo');
	execFileSync('mkfifo', [fifo]);
	for (const wrong of [fifo, '/dev/null', '/dev', import.meta.filename, `${fifo}/below`, 'nul\0byte']) {
		t.like(await t.throwsAsync(cameras.find(wrong), {message: /is not a video device/}), {
			status: Status.invalidParams,
		});
	}

	await t.throwsAsync(openVideoOutput(fifo, {}), {message: /is not a V4L2 output device/});
	t.is(await cameras.find('/dev/v4l/by-id/not-plugged-in'), undefined);
	t.like(
		t.throws(() => cameras.mediaAt(fifo)),
		{status: Status.notFound},
	);
});

(hasDevices ? test.skip : test)('a machine with no devices loads no native code', async t => {
	const findings = await checkCameras();
	t.false(fs.readFileSync('/proc/self/maps', 'utf8').includes('koffi'));
	t.like(findings, [{level: 'note', finding: 'none found'}]);
});

// The picture controls and a full-size still on a real driver, and retention under a clock that really jumps.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import {eventually, v4l2ctl} from '../rig/guest-devices.js';
import {connect, flowOf, guestNodes, ingest, plainReceiver, startGuestNode} from '../rig/guest-nodes.js';
import {filesIn} from '../rig/numbered-frames.js';
import {startShell} from '../rig/vconsole.js';

const device = '/dev/video0';
const dayMs = 86_400_000;

const moveClock = days => execFileSync('date', ['-s', `@${Math.round((Date.now() + days * dayMs) / 1000)}`]);

export const longSteps = {
	async 'vivid flips its own picture, and gives a full-size still beside a small stream'(step) {
		const {box} = await guestNodes();
		// A node holds a camera open for as long as a script that has named its controls is connected.
		const shell = startShell(step);
		await connect(shell, box);
		const receiver = await plainReceiver(step);
		await ingest(step, shell, 14, device, receiver.destination, 'mjpeg 320 180 5 1');
		await receiver.frames(1);
		step.teardown(() => shell.run(`reset-controls ${device} picture`));
		await shell.run(`set-control ${device} picture_rotation 180`);
		assert.match(await v4l2ctl(device, '--list-ctrls'), /horizontal_flip 0x00980914.*value=1/);
		assert.equal((await shell.run(`get-control ${device} 0x00980914`)).value, 0);
		// The first of vivid's bars is white, and the last is black.
		await eventually('black on the left', async () => {
			const picture = fs.readFileSync((await shell.run('snapshot 14 turned.ppm')).file);
			return picture.at(-3 * 320 * 90 + 30) < 30;
		});

		const {result, remarks, error} = await shell.attempt('snapshot 14 full.jpg size=full');
		assert.equal(result?.width, 3840, error);
		assert.match(remarks[0], /interrupted/);
		await receiver.frames(2);
		assert.equal((await shell.run('snapshot 14 small.jpg')).width, 320);
	},

	async 'recordings from before the clock was set are not taken for old'(step) {
		const {shell} = await guestNodes();
		const node = await startGuestNode(step, [], {config: '[node]\nmedia_dir = ~/media\n[record]\nkeep_hours = 1'});
		const record = async name => {
			await shell.run(`@${node.address} start-record 1 ${name}`);
			await flowOf(shell, node, 1, () => filesIn(path.join(node.home, 'media'), name).length > 0);
			return (await shell.run(`@${node.address} stop-record 1`)).file;
		};

		await shell.run(`@${node.address} start-ingest 1 test:bars @${node.address} mjpeg 32 32 5`);
		moveClock(-30);
		const early = await record('early').finally(() => moveClock(30));
		await record('late');
		await eventually('the true time', () => Date.now() - fs.statSync(early).mtimeMs < dayMs);
		await node.kill('SIGTERM');
		assert.ok(fs.existsSync(early));
	},
};

import assert from 'node:assert/strict';
import fs from 'node:fs';
import {eventually, hearsIdleButtons, plugCamera, writeColouredFrames} from '../rig/guest-devices.js';
import {connect, disguise, disguised, startGuestNode} from '../rig/guest-nodes.js';
import {logEvent, loggedEvents} from '../rig/hook-log.js';
import {startShell} from '../rig/vconsole.js';

export const prepare = writeColouredFrames;

const logCamera = logEvent('DEVICE', 'NAME', 'ID');

async function eventsOf(node, count) {
	await eventually(
		() => `${count} events in ${JSON.stringify(loggedEvents(node))}: ${node.stderr}`,
		() => loggedEvents(node).length >= count,
	);
	return loggedEvents(node);
}

export const steps = {
	async 'hooks run for a camera that is plugged in and pulled out, and not for those there at the start'(step) {
		const config = `[hooks]\ncamera_plugged = ${logCamera}\ncamera_unplugged = ${logCamera}`;
		const node = await startGuestNode(step, [], {config});
		const camera = await plugCamera(step, {name: 'Hooked', serial: 'HOOKED'});
		const [[, , name, id]] = await eventsOf(node, 1);
		assert.match(name, /^Hooked/);
		assert.match(id, /HOOKED/);
		await camera.unplug();
		assert.deepEqual(await eventsOf(node, 2), [
			['camera-plugged', camera.path, name, id],
			['camera-unplugged', camera.path, name, id],
		]);
	},
};

export const longSteps = {
	async 'a camera that is only slow to answer at the start runs no plug-in hook'(step) {
		disguise({multi: {hangs: true}});
		step.teardown(() => disguise({}));
		const shell = startShell(step);
		const node = await startGuestNode(step, [], {...disguised, config: `[hooks]\ncamera_plugged = ${logCamera}`});
		await connect(shell, node);
		const slow = async () => (await shell.run('enum-devices')).devices.find(({path}) => path === '/dev/video1');
		await eventually('the camera to hang', async () => /does not answer/.test((await slow())?.problem));
		disguise({});
		await eventually('the camera to answer', async () => !(await slow()).problem);

		const {path} = await plugCamera(step, {serial: 'LATER'});
		assert.deepEqual(
			(await eventsOf(node, 1)).map(([, device]) => device),
			[path],
		);
	},

	async "a press of a camera's button runs button.command, and saves no picture, or the node says that it cannot hear"(
		step,
	) {
		const camera = await plugCamera(step, {name: 'Pressed', serial: 'PRESSED'});
		const config = `[node]\nmedia_dir = ~/media\n[button]\nlisten = always\ncommand = ${logCamera}`;
		const node = await startGuestNode(step, [], {config});
		if (!hearsIdleButtons) {
			const warning = `the button of ${camera.path} is heard only while the camera streams`;
			return eventually('the warning', () => node.stderr.includes(warning));
		}

		// Nothing shows when the node has begun to listen, so the button is pressed until it is heard.
		await eventually('a press', () => node.stderr.includes('was pressed') || !camera.pressButton());
		const [[event, device, name, id]] = await eventsOf(node, 1);
		assert.deepEqual([event, device], ['camera-button', camera.path]);
		assert.match(name, /^Pressed/);
		assert.match(id, /PRESSED/);
		await node.kill('SIGTERM');
		assert.deepEqual(
			fs.readdirSync(node.home, {recursive: true}).filter(file => file.endsWith('.jpg')),
			[],
		);
		assert.ok(!camera.received().includes('start'), 'the camera was not started for a picture');
	},
};

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import {anyMode} from '#dist/media/source.js';
import {Status} from '#dist/protocol/status.js';
import {capture, controlsOf, setByName, startCameras} from '../rig/camera-layer.js';
import {
	devicesClosed,
	eventually,
	hearsIdleButtons,
	heldBy,
	plugCamera,
	writeColouredFrames,
} from '../rig/guest-devices.js';

export const prepare = writeColouredFrames;

async function openCamera(step, options) {
	const seen = await startCameras(step);
	const camera = await plugCamera(step, options);
	return {...seen, camera, device: await seen.cameras.find(camera.path)};
}

export const steps = {
	async 'automatic switches go first, or last when they are to hold the rest'(step) {
		const {camera, device} = await openCamera(step);
		const controls = await controlsOf(device);
		assert.equal(controls.focus_absolute.heldBy, 'Focus, Automatic Continuous');
		assert.equal(controls.exposure_time_absolute.heldBy, 'Auto Exposure');
		const [held] = await setByName(device, controls, {white_balance_temperature: 3000});
		assert.match(held.problem, /^White Balance Temperature is held by White Balance, Automatic/);

		const outcomes = await setByName(device, controls, {focus_absolute: 42, focus_automatic_continuous: 0});
		assert.deepEqual(
			outcomes.map(({value}) => value),
			[40n, 0n],
		);
		assert.equal((await controlsOf(device)).focus_absolute.heldBy, '');
		await setByName(device, controls, {auto_exposure: 3, exposure_time_absolute: 156});
		await eventually('five writes', () => camera.received().length >= 5);
		assert.deepEqual(camera.received(), [
			'set focus_automatic_continuous 0',
			'set focus_absolute 40',
			'set auto_exposure 1',
			'set exposure_time_absolute 156',
			'set auto_exposure 3',
		]);
	},

	async 'an unplugged camera is freed at once, though it was captured, watched and listened to'(step) {
		const before = heldBy(process.pid);
		const {cameras, camera, device, changes} = await openCamera(step);
		step.teardown(device.watchControls());
		let presses = 0;
		step.teardown(device.watchButton(() => presses++));
		assert.equal((await cameras.find('/dev/video0')).watchButton(assert.fail), undefined);
		await eventually('both to listen', () => changes.length > 0 && heldBy(process.pid).devices.length === 3);
		const press = async () => eventually('a press', () => presses > 0 || !camera.pressButton());
		if (hearsIdleButtons) await press();

		const running = await capture(step, device);
		await running.moreFrames(1);
		await press();
		assert.deepEqual(running.frames[0].data, fs.readFileSync(path.join(step.directory, 'red.jpg')));
		await camera.unplug();
		await eventually('the loss', () => running.losses.length > 0);
		assert.match(running.losses[0], /\(Test Camera.*\): unplugged$/);
		await running.source.close();
		await devicesClosed(process.pid);
		assert.deepEqual(heldBy(process.pid), before);

		const other = await plugCamera(step, {serial: 'OTHER'});
		assert.equal(other.path, camera.path);
		await assert.rejects(device.createSource().open(anyMode), /unplugged/);
		assert.equal((await device.setControls([{id: 0x98_0900, value: 5n}]))[0].status, Status.error);
		assert.deepEqual(other.received(), []);
		assert.notEqual((await cameras.find(other.path)).info.id, device.info.id);
	},

	async 'twins that share a serial are told apart by their ports'(step) {
		const {cameras, camera, device} = await openCamera(step, {port: 0});
		const aloneId = device.info.id;
		const twin = await plugCamera(step, {port: 1});
		const twinId = (await cameras.find(twin.path)).info.id;
		const usbNodes = await eventually('four nodes', () => {
			const nodes = cameras.list().filter(({info}) => info.driver === 'uvcvideo');
			return nodes.length === 4 && nodes;
		});
		assert.deepEqual(
			usbNodes.map(({info}) => info.kind),
			['camera', 'other', 'camera', 'other'],
		);
		assert.equal(new Set(usbNodes.map(({info}) => info.id)).size, 4);
		assert.deepEqual(device.aliases, [aloneId]);

		await Promise.all([camera.unplug(), twin.unplug()]);
		const back = await cameras.find((await plugCamera(step, {port: 1})).path);
		assert.deepEqual([back.info.path, back.info.id, back.aliases], [camera.path, twinId, []]);
	},
};

export const longSteps = {
	async '200 starts and stops leak no descriptor or mapping'(step) {
		const {device} = await openCamera(step, {fps: 120});
		const descriptors = () => fs.readdirSync('/proc/self/fd').length;
		let before;
		for (let cycle = 0; cycle < 200; cycle++) {
			const source = device.createSource();
			await source.open(anyMode);
			const waitsForFrame = cycle % 10 === 0;
			await new Promise((resolve, reject) => {
				source.start({frame: resolve, drop() {}, lost: reject}).then(() => waitsForFrame || resolve(), reject);
			});
			await source.stop();
			await source.close();
			// The first cycle starts the capture thread, which stays.
			before ??= descriptors();
		}

		await eventually(
			() => `${descriptors()} descriptors to be ${before}`,
			() => descriptors() <= before && heldBy(process.pid).devices.length === 0,
		);
		assert.equal(heldBy(process.pid).mappings, 0);
	},
};

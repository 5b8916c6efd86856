import assert from 'node:assert/strict';
import fs from 'node:fs';
import {openVideoOutput} from '#dist/node/modules/v4l2/video-output.js';
import {Status} from '#dist/protocol/status.js';
import {capture, controlsOf, setByName, startCameras} from '../rig/camera-layer.js';
import {eventually, heldBy, run, v4l2ctl, writeColouredFrames, unload} from '../rig/guest-devices.js';

export const prepare = writeColouredFrames;

export const steps = {
	async 'a loopback device takes frames, and becomes a camera that gives them back'(step) {
		const {cameras} = await startCameras(step);
		const format = {width: 64, height: 48, fourcc: 'YUYV', fpsN: 25, fpsD: 1};
		await assert.rejects(openVideoOutput('/dev/video0', format), /is not a V4L2 output device/);
		await assert.rejects(openVideoOutput('/dev/null', format), /is not a V4L2 output device/);
		await assert.rejects(openVideoOutput('/dev/video77', format), /modprobe v4l2loopback/);
		assert.deepEqual(heldBy(process.pid).devices, []);

		const output = await openVideoOutput('/dev/video10', format);
		step.teardown(() => output.close());
		const picture = Buffer.alloc(64 * 48 * 2, 'vconsole');
		const feed = async check => eventually('the loopback', async () => output.write(picture).then(check));
		const device = await feed(() =>
			cameras.list().find(({info}) => info.path === '/dev/video10' && info.kind === 'camera'),
		);
		await assert.rejects(openVideoOutput('/dev/video10', format), /already fed by another program/);
		const running = await capture(step, device);
		await feed(() => running.count >= 6);
		assert.deepEqual([running.format.width, running.format.fpsN], [64, 25]);
		assert.deepEqual(running.frames[5].data, picture);
	},

	async 'a loopback device can be fed again while it is read, and in each output format'(step) {
		const {cameras} = await startCameras(step);
		const pictures = {YU12: Buffer.alloc(64 * 48 * 1.5, 'planar'), MJPG: fs.readFileSync(`${step.directory}/red.jpg`)};
		for (const [fourcc, picture] of Object.entries(pictures)) {
			const format = {width: 64, height: 48, fourcc, fpsN: 0, fpsD: 1};
			// The device keeps its last format while anything has it open, as a scan does for a moment.
			let output = await eventually('a free device', () => openVideoOutput('/dev/video10', format).catch(() => {}));
			step.teardown(() => output.close());
			const feed = async check => eventually(fourcc, async () => output.write(picture).then(check));
			const device = await feed(
				async () => (await cameras.find('/dev/video10')).createSource && cameras.find('/dev/video10'),
			);
			const running = await capture(step, device);
			await feed(() => running.count >= 2);
			await output.close();
			output = await openVideoOutput('/dev/video10', format);
			await feed(() => running.count >= 8);
			assert.deepEqual(running.frames[7].data, picture);
			await Promise.all([running.source.close(), output.close()]);
		}
	},

	async 'a sensor board appears with its graph and sub-devices, whose links, formats and controls can be set'(step) {
		const {cameras} = await startCameras(step);
		await run('/sbin/insmod', process.env.CAMERA_VM_SENSOR);
		step.teardown(() => unload('test_sensor'));
		const {path} = await eventually('the board', () =>
			cameras.media().find(({model}) => model === 'Test sensor board'),
		);
		const [sensor, scaler] = cameras.list().slice(-2);
		assert.deepEqual(
			[sensor, scaler].map(({info}) => [info.kind, info.name, info.entity.mediaPath]),
			[
				['subdevice', 'sensor', path],
				['subdevice', 'scaler', path],
			],
		);
		await assert.rejects(cameras.find(sensor.info.path), {status: Status.invalidParams});

		const graph = await cameras.mediaAt(path).topology();
		const [from, to] = graph.entities.map(({id}) => ({entity: id, pad: 0}));
		const format = {code: 'SRGGB10_1X10', width: 3280, height: 2464};
		assert.deepEqual(graph.entities[0], {
			id: from.entity,
			name: 'sensor',
			role: 'sensor',
			path: sensor.info.path,
			pads: [{index: 0, isSource: true, format}],
		});
		assert.deepEqual(
			graph.entities[1].pads.map(({isSource}) => isSource),
			[false, true],
		);
		assert.deepEqual(graph.links, [{from, to, enabled: false, immutable: false}]);

		await cameras.mediaAt(path).setLink(from, to, true);
		const granted = await cameras.mediaAt(path).setPadFormat(to, {code: 'srggb8_1x8', width: 641, height: 9000});
		assert.deepEqual(granted, {code: 'SRGGB8_1X8', width: 640, height: 2464});
		assert.match(await run('media-ctl', '-d', path, '-p'), /fmt:SRGGB8_1X8\/640x2464[^]*<- "sensor":0 \[ENABLED]/);
		await assert.rejects(cameras.mediaAt(path).setLink(to, from, true), {status: Status.notFound});
		await assert.rejects(cameras.mediaAt(path).setPadFormat({...to, pad: 2}, format), {status: Status.notFound});
		await assert.rejects(cameras.mediaAt(path).setPadFormat(to, {...format, code: 'PINK'}), {
			status: Status.invalidParams,
		});

		const controls = await controlsOf(sensor);
		assert.equal(controls.link_frequency.menu[0].value, 456_000_000n);
		assert.equal((await setByName(sensor, controls, {analogue_gain: 100}))[0].value, 100n);
		assert.match(await v4l2ctl(sensor.info.path, '-C', 'analogue_gain'), /: 100/);
	},
};

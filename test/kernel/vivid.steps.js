import assert from 'node:assert/strict';
import fs from 'node:fs';
import {checkCameras} from '#dist/cli/doctor/cameras.js';
import {ControlFlag, ControlType} from '#dist/protocol/controls.js';
import {Codec} from '#dist/protocol/formats.js';
import {Status} from '#dist/protocol/status.js';
import {capture, controlsOf, setByName, startCameras} from '../rig/camera-layer.js';
import {background, devicesClosed, eventually, heldBy, v4l2ctl} from '../rig/guest-devices.js';
import {scriptIoctls, writeText} from '../rig/scripted-ioctl.js';

const small = {width: 320, height: 180};

async function openVivid(step, path = '/dev/video0') {
	const seen = await startCameras(step);
	return {...seen, device: await seen.cameras.find(path)};
}

export const steps = {
	async 'the tree lists the nodes of each media device, then standalone ones'(step) {
		const {cameras, device} = await openVivid(step);
		assert.deepEqual(
			cameras.list().map(({info}) => [info.path, info.kind, info.entity?.mediaPath]),
			[
				['/dev/video0', 'camera', '/dev/media0'],
				['/dev/video1', 'camera', '/dev/media1'],
				['/dev/video10', 'other', undefined],
			],
		);
		assert.equal(new Set(cameras.list().map(({info}) => info.id)).size, 3);
		assert.equal(device.info.caps, Number(/Device Caps\s+: (\w+)/.exec(await v4l2ctl('/dev/video0', '-D'))[1]));
		assert.equal(device.info.entity.type, 0x1_0001);
		fs.symlinkSync('/dev/video0', '/tmp/front-door');
		assert.equal(await cameras.find('/tmp/front-door'), device);
		await assert.rejects(cameras.find('/dev/media0'), {status: Status.invalidParams});
		assert.deepEqual(heldBy(process.pid).devices, []);
	},

	async "vivid's controls agree with v4l2-ctl"(step) {
		const controls = await controlsOf((await openVivid(step)).device);
		const listing = await v4l2ctl('/dev/video0', '-l');
		const rows = [...listing.matchAll(/^\s*(\w+) (0x\w{8}) \((\w+)\)\s*:(.*)$/gm)];
		assert.ok(rows.length > 50);
		// Debian 12's v4l2-ctl cannot read the array of integers that later kernels have.
		const unread = /^error \d+ getting ctrl S32 2 Element Array$/m.test(listing) && 's32_2_element_array';
		if (unread) assert.equal(controls[unread].problem, '');
		const names = Object.keys(controls).filter(name => name !== unread);
		assert.deepEqual(names, [...new Set(rows.map(([, name]) => name)), 'video_input']);
		for (const [, name, id, , details] of rows) {
			const control = controls[name];
			assert.deepEqual([name, control.id, control.problem], [name, Number(id), '']);
			const keys = ['min', 'max', 'step', 'default', ...(control.flags & ControlFlag.volatile ? [] : ['value'])];
			for (const key of keys.filter(each => typeof control[each] === 'bigint')) {
				const shown = new RegExp(` ${key}=(-?\\w+)`).exec(details)?.[1];
				if (shown) assert.equal(BigInt.asIntN(32, control[key]), BigInt.asIntN(32, BigInt(shown)), `${name} ${key}`);
			}
		}

		assert.deepEqual(
			controls.menu.menu.map(({index}) => index),
			[1, 3, 4],
		);
		assert.deepEqual(
			controls.integer_menu.menu.map(({value}) => value),
			[2n, 3n, 5n, 8n, 13n, 21n, 42n],
		);
		assert.equal(controls.brightness.group, 'User');
		assert.equal(controls.test_pattern.group, 'Vivid');
		assert.equal(controls.gain.heldBy, 'Gain, Automatic');
		assert.match(controls.u16_8x16_matrix.value, /^\[8x16] 24, 24, .*\.\.\.$/);
		assert.ok(controls.u16_8x16_matrix.flags & ControlFlag.readOnly);
		assert.equal(controls.button.type, ControlType.button);
	},

	async 'every type of control is written, and a bad write leaves the rest alone'(step) {
		const {device} = await openVivid(step, '/dev/video1');
		const controls = await controlsOf(device);
		const outcomes = await setByName(device, controls, {
			integer_64_bits: -(2n ** 62n) - 1n,
			menu: 2,
			string: 'abcd',
			integer_32_bits: 2n ** 40n,
			bitmask: 0x8000_2000,
			u16_8x16_matrix: 1,
			button: undefined,
			integer_menu: 7,
			contrast: 9999,
		});
		assert.deepEqual(
			outcomes.map(({status, value, problem}) => (status === Status.ok ? value : problem)),
			[
				-(2n ** 62n) - 1n,
				'Menu has no item 2',
				'abcd',
				'Integer 32 Bits takes -2147483648 to 2147483647, not 1099511627776',
				0x8000_2000n,
				'U16 8x16 Matrix is read-only',
				undefined,
				7n,
				255n,
			],
		);
		assert.match(
			await v4l2ctl('/dev/video1', '-C', 'string,integer_64_bits'),
			/abcd[^]*-4611686018427387905|-4611686018427387905[^]*abcd/,
		);
		assert.match((await setByName(device, controls, {string: 'too long'}))[0].problem, /takes text of 2 to 4 bytes/);
		assert.equal((await device.setControls([{id: 0xc000_0000, value: 1n}]))[0].status, Status.notFound);
		await setByName(device, controls, {contrast: 128});
	},

	async 'control events come while somebody watches, and the device is closed afterwards'(step) {
		const {device, changes} = await openVivid(step);
		const before = heldBy(process.pid);
		const [first, second] = [device.watchControls(), device.watchControls()];
		await eventually('the subscription', () => changes.length > 0);
		first();
		await v4l2ctl('/dev/video0', '-c', 'hue=-7');
		await eventually('the event', () => changes.at(-1).values.length > 0);
		assert.deepEqual(changes.at(-1), {deviceId: device.info.id, values: [{id: 0x98_0903, value: -7n}]});
		second();
		await devicesClosed(process.pid);
		assert.deepEqual(heldBy(process.pid), before);
		await v4l2ctl('/dev/video0', '-c', 'hue=0');
	},

	async 'a requested size and rate are granted, single- and multi-planar'(step) {
		const {cameras} = await startCameras(step);
		for (const path of ['/dev/video0', '/dev/video1']) {
			const running = await capture(step, await cameras.find(path), {...small, fpsN: 10});
			await running.moreFrames(2);
			const {codec, width, height, fpsN, fpsD, layout} = running.format;
			assert.deepEqual([codec, width, height, fpsN, fpsD, layout.fourcc], [Codec.raw, 320, 180, 10, 1, 'YUYV']);
			assert.equal(running.frames[0].data.length, 320 * 180 * 2);
			assert.ok(running.frames[0].pts < running.frames[1].pts);
			await running.source.close();
		}
	},

	async 'a scaler with a range of sizes gives a size in between'(step) {
		const {device} = await openVivid(step);
		await v4l2ctl('/dev/video0', '--set-input=3');
		step.teardown(() => v4l2ctl('/dev/video0', '--set-input=0'));
		const running = await capture(step, device, {width: 500, height: 302});
		await running.moreFrames(1);
		assert.deepEqual([running.format.width, running.format.height], [500, 302]);
		assert.equal(running.frames[0].data.length, 500 * 302 * 2);
	},

	async 'a device that only has read() captures, and lets go when stopped'(step) {
		const QUERYCAP = async (capability, driver) => {
			await driver();
			capability.device_caps &= ~0x400_0000;
		};

		step.teardown(scriptIoctls({QUERYCAP}));
		const running = await capture(step, (await openVivid(step)).device, small);
		await running.moreFrames(3);
		assert.equal(running.frames[2].data.length, 320 * 180 * 2);
		assert.equal(heldBy(process.pid).mappings, 0);
		await running.source.stop();
		await v4l2ctl('/dev/video0', '--stream-mmap', '--stream-count=1');
	},

	async "a Raspberry Pi's processors are listed, but not as cameras"(step) {
		const drivers = ['bcm2835-isp', 'pispbe'];
		const QUERYCAP = async (capability, driver) => {
			await driver();
			if (capability.driver === 'vivid') writeText(capability, 0, 16, drivers.pop());
		};

		step.teardown(scriptIoctls({QUERYCAP}));
		const {cameras} = await startCameras(step);
		assert.deepEqual(
			cameras.list().map(({info, createSource}) => [info.kind, createSource]),
			Array(3).fill(['other', undefined]),
		);
	},

	async 'a busy camera names its holder, and its controls still work'(step) {
		const {device} = await openVivid(step);
		const holder = background(step, 'v4l2-ctl', ['-d', '/dev/video0', '--stream-mmap']);
		await eventually('v4l2-ctl to capture', () => heldBy(holder.child.pid).mappings > 0);
		const message = `/dev/video0 (vivid): in use by v4l2-ctl (pid ${holder.child.pid})`;
		await assert.rejects(capture(step, device, small), {message});
		assert.equal((await device.setControls([{id: 0x98_0900, value: 128n}]))[0].status, Status.ok);
	},

	async 'a camera that may not be opened names the video group, and heals when it may'(step) {
		fs.chmodSync('/dev/video1', 0o666);
		process.seteuid(65_534);
		step.teardown(() => process.seteuid(0));
		const {cameras, device} = await openVivid(step);
		assert.match(device.info.problem, /video group/);
		await assert.rejects(capture(step, device), /^Error: \/dev\/video0 .*usermod -aG video/);
		const findings = await checkCameras();
		assert.deepEqual(findings.map(({level}) => level).slice(0, 2), ['problem', 'ok']);
		assert.match(findings[0].fix, /^Join the video group/);

		process.seteuid(0);
		fs.chmodSync('/dev/video0', 0o660);
		const healed = await eventually('the camera', () =>
			cameras.list().find(({info}) => info.id === device.info.id && !info.problem),
		);
		assert.equal(healed.info.driver, 'vivid');
	},
};

export const longSteps = {
	async 'a start that fails at any point says why and frees everything'(step) {
		const {device} = await openVivid(step);
		const controls = await controlsOf(device);
		for (const fault of ['reqbufs', 'qbuf', 'streamon']) {
			await setByName(device, controls, {[`inject_vidioc_${fault}_error`]: undefined});
			const source = device.createSource();
			await source.open({codec: 0, ...small, fpsN: 0, fpsD: 1});
			await assert.rejects(source.start({}), /^Error: \/dev\/video0 \(vivid\): capture of 320x180 YUYV does not start/);
			assert.equal(heldBy(process.pid).mappings, 0);
			await source.close();
		}

		await (await capture(step, device, small)).moreFrames(1);
	},
};

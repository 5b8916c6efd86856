// Media-controller cameras, on vimc: two sensors, each with a raw video node, and debayering and a scaler before a third.
import assert from 'node:assert/strict';
import {Errno} from '#dist/native/libc.js';
import {V4L2} from '#dist/native/v4l2/constants.js';
import {DeviceFile, withFile} from '#dist/native/v4l2/device-file.js';
import {VIDIOC} from '#dist/native/v4l2/requests.js';
import {camerasByReadiness} from '#dist/protocol/devices.js';
import {capture, controlsOf, startCameras} from '../rig/camera-layer.js';
import {eventually, plugCamera, run, writeColouredFrames, unload} from '../rig/guest-devices.js';
import {scriptIoctls} from '../rig/scripted-ioctl.js';

export const prepare = writeColouredFrames;

async function plugVimc(step) {
	await run('/sbin/insmod', process.env.CAMERA_VM_VIMC);
	step.teardown(() => unload('vimc'));
	const {cameras} = await startCameras(step);
	const {path} = cameras.media().find(({driver}) => driver === 'vimc');
	const named = name => cameras.list().find(({info}) => info.entity?.name === name);
	return {cameras, named, mediaCtl: async (...args) => run('media-ctl', '-d', path, ...args)};
}

async function modeOf(step, device, request) {
	const running = await capture(step, device, request);
	await running.moreFrames(1);
	await running.source.close();
	const {width, height, layout} = running.format;
	return `${width}x${height} ${layout.fourcc}`;
}

export const steps = {
	async "a media-controller camera starts from its pipeline's format, which a request can change"(step) {
		const {cameras, named, mediaCtl} = await plugVimc(step);
		const raw = named('Raw Capture 0');
		// As vimc is loaded, its sensors give RGB, which its debayer blocks do not take.
		assert.equal(await modeOf(step, raw), '640x480 RGGB');
		await mediaCtl('-V', '"Sensor A":0[fmt:SRGGB10_1X10/320x240]');
		assert.equal(await modeOf(step, raw), '320x240 RG10');
		assert.equal(await modeOf(step, raw, {width: 160, height: 120, fourcc: 'BG12'}), '160x120 BG12');
		assert.match(await mediaCtl('--get-v4l2', '"Debayer A":0'), /SBGGR12_1X12\/160x120/);
		assert.equal(await modeOf(step, named('RGB/YUV Capture'), {width: 96, height: 64}), '96x64 RGB3');
		assert.match(await mediaCtl('--get-v4l2', '"Sensor A":0'), /160x120/, 'the scaler did that');

		await mediaCtl('-V', '"Sensor A":0[fmt:SRGGB8_1X8/64x48]');
		const restore = scriptIoctls({SUBDEV_S_FMT: () => Errno.EBUSY});
		await assert
			.rejects(capture(step, raw), /Debayer A gives 64x48 RGB888_1X24, but Scaler takes 160x120/)
			.finally(restore);

		const webcam = await plugCamera(step);
		await cameras.find(webcam.path);
		const others = cameras.list().filter(({info}) => info.kind === 'camera' && !/vivid/.test(info.driver));
		assert.equal(others[0], raw);
		assert.equal(camerasByReadiness(others.map(({info}) => info))[0].path, webcam.path);
	},

	async "an HDMI bridge's timings are set on its sub-device, and pass down the pipeline"(step) {
		const {named} = await plugVimc(step);
		const sensor = named('Sensor B').info.path;
		// Debian has no test driver for a bridge, so vimc's sensor is given the requests of a TC358743.
		let [cable, set, edidBlocks] = [undefined, [640, 480], 0];
		const fill = (timings, [width, height]) =>
			void Object.assign(timings.either.bt, {width, height, pixelclock: BigInt(width * height * 50)});
		step.teardown(
			scriptIoctls({
				G_DV_TIMINGS: timings => fill(timings, set),
				QUERY_DV_TIMINGS: timings => (cable ? fill(timings, cable) : Errno.ENOLINK),
				G_EDID: edid => void (edid.blocks = edidBlocks),
				async S_DV_TIMINGS({either: {bt}}) {
					set = [bt.width, bt.height];
					await withFile(DeviceFile.open(sensor), async file => {
						const request = await file.call(VIDIOC.SUBDEV_G_FMT, {which: V4L2.SUBDEV_FORMAT_ACTIVE});
						Object.assign(request.format, {width: bt.width, height: bt.height});
						await file.send(VIDIOC.SUBDEV_S_FMT, request);
					});
				},
			}),
		);
		const camera = named('Raw Capture 1');
		await assert.rejects(
			capture(step, camera),
			new RegExp(`no signal. The input has no EDID.*-d ${sensor} --set-edid`),
		);
		edidBlocks = 1;
		assert.equal((await controlsOf(camera)).video_signal.value, 'no signal');
		cable = [256, 144];
		const running = await capture(step, camera);
		await eventually('a frame', () => running.count > 0);
		assert.deepEqual([running.format.width, running.format.height, running.format.fpsN], [256, 144, 50]);
	},
};

// For steps that drive the camera layer itself, with no node around it.
import {Cameras} from '#dist/node/modules/v4l2/cameras.js';
import {anyMode} from '#dist/media/source.js';
import {controlSlug} from '#dist/protocol/controls.js';
import {eventually} from './guest-devices.js';

/** A started provider, until the step ends. `changes` collects the control values that it reports. */
export async function startCameras(step, {acceptUnterminatedJpeg = false} = {}) {
	const cameras = new Cameras({acceptUnterminatedJpeg});
	const seen = {cameras, treeChanges: 0, changes: []};
	await cameras.start({
		devicesChanged: () => seen.treeChanges++,
		controlsChanged: (deviceId, values) => seen.changes.push({deviceId, values}),
	});
	step.teardown(() => cameras.stop());
	return seen;
}

/** A running capture, until the step ends. It keeps a copy of the first frames, and counts the rest. */
export async function capture(step, device, request = {}) {
	const source = device.createSource();
	const [{format}] = await source.open({...anyMode, ...request});
	step.teardown(() => source.close());
	const running = {source, format, frames: [], count: 0, drops: [], losses: []};
	await source.start({
		frame: frame => running.count++ < 8 && running.frames.push(frame.keep()),
		drop: reason => running.drops.push(reason),
		lost: reason => running.losses.push(reason),
	});
	running.moreFrames = async wanted => {
		const target = running.count + wanted;
		await eventually(
			() => `frames (${running.drops.at(-1)}, ${running.losses})`,
			() => running.count >= target,
		);
	};

	return running;
}

/** A device's controls by their v4l2-ctl names. */
export async function controlsOf(device) {
	return Object.fromEntries((await device.listControls()).map(control => [controlSlug(control.name), control]));
}

/** Sets controls by name in one batch. */
export async function setByName(device, controls, values) {
	const toValue = value => (typeof value === 'number' ? BigInt(value) : value);
	return device.setControls(
		Object.entries(values).map(([name, value]) => ({id: controls[name].id, value: toValue(value)})),
	);
}

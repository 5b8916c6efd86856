import fs from 'node:fs/promises';
import {errorCode, reasonOf} from '../../../base/errors.js';
import {fourccCode, fourccName, V4L2} from '../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../native/v4l2/device-file.js';
import {VIDIOC} from '../../../native/v4l2/requests.js';
import {invalid, notFound, refused} from '../../../protocol/status.js';
import {belongsToV4l2} from './device-nodes.js';
import {explainFailure} from './failures.js';

/** What will be written. Raw frames have no padding, and are limited-range BT.601. A rate of 0 is unknown. */
export type OutputFormat = {
	width: number;
	height: number;
	fourcc: 'YUYV' | 'YU12' | 'MJPG';
	fpsN: number;
	fpsD: number;
};

/** A V4L2 output that takes whole frames. `data` must stay unchanged until its write has ended. */
export type VideoOutput = {write(data: Buffer): Promise<void>; close(): Promise<void>};

async function configure(
	file: DeviceFile,
	path: string,
	{width, height, fourcc, fpsN, fpsD}: OutputFormat,
): Promise<void> {
	const type = V4L2.BUF_TYPE_VIDEO_OUTPUT;
	const format = VIDIOC.S_FMT.struct.create({type});
	const {pix} = format.fmt;
	const bytesperline = {YUYV: width * 2, YU12: width, MJPG: 0}[fourcc];
	Object.assign(pix, {width, height, bytesperline, pixelformat: fourccCode(fourcc), field: V4L2.FIELD_NONE});
	await file.send(VIDIOC.S_FMT, format);
	const asked = `${width}x${height} ${fourcc}`;
	const granted = `${pix.width}x${pix.height} ${fourccName(pix.pixelformat)}`;
	if (granted !== asked) {
		throw refused(`${path} takes ${granted} and not ${asked}. Close the programs that use it, or send that format`);
	}

	if (bytesperline && pix.bytesperline > bytesperline)
		throw refused(`${path} needs padded rows at ${asked}. Use another width`);
	if (!fpsN) return;
	const timing = VIDIOC.S_PARM.struct.create({type});
	Object.assign(timing.parm.capture.timeperframe, {numerator: fpsD, denominator: fpsN});
	// The rate only tells readers what to expect, so a driver may refuse it.
	await file.attempt(VIDIOC.S_PARM, timing);
}

/** Opens a v4l2loopback device, or another V4L2 output that takes `write()`. Other files are never opened. */
export async function openVideoOutput(path: string, format: OutputFormat): Promise<VideoOutput> {
	const advice = 'Make one with: sudo modprobe v4l2loopback exclusive_caps=1';
	const stats = await fs.stat(path).catch((error: unknown) => {
		throw notFound(`${path}: ${reasonOf(error)}. ${advice}`);
	});
	if (!belongsToV4l2(stats)) throw invalid(`${path} is not a V4L2 output device. ${advice}`);

	const [{DeviceFile}, {write}, {loopbackDriver, queryCapabilities}] = await Promise.all([
		import('../../../native/v4l2/device-file.js'),
		import('../../../native/v4l2/transfer.js'),
		import('./probe.js'),
	]);
	const fail = async (error: unknown): Promise<never> => {
		throw await explainFailure(error, {path, name: 'video output'});
	};

	const file = await DeviceFile.open(path).catch(fail);
	try {
		const {driver, caps} = await queryCapabilities(file);
		const isLoopback = driver === loopbackDriver;
		const isOutput = caps & V4L2.CAP_VIDEO_OUTPUT && caps & V4L2.CAP_READWRITE;
		if (!isOutput && !isLoopback) throw invalid(`${path} is not a V4L2 output device. ${advice}`);
		if (!isOutput && caps & V4L2.CAP_VIDEO_CAPTURE)
			throw refused(`${path} is already fed by another program. Stop that one first`);
		await configure(file, path, format);
		// v4l2loopback 0.12 offers itself as an output again only after a writer that has sent STREAMON.
		if (isLoopback)
			await file.attempt(VIDIOC.STREAMON, VIDIOC.STREAMON.struct.create({type: V4L2.BUF_TYPE_VIDEO_OUTPUT}));
	} catch (error) {
		await file.close();
		await fail(error);
	}

	return {
		async write(data) {
			await file.run(write, file.fd, data, data.length).catch(async (error: unknown) => {
				// A real output has no free buffer when frames come faster than it shows them, and this one is skipped.
				if (errorCode(error) !== 'EAGAIN') await fail(error);
			});
		},
		close: async () => file.close(),
	};
}

// For `node --import`: makes vivid a humbler camera, with the traits that $DISGUISE_FILE holds at the moment:
// `fourcc`, the only format that it offers, `padding`, the bytes that it adds to each row, and `hangs`.
import fs from 'node:fs';
import {Errno} from '#dist/native/libc.js';
import {fourccCode, fourccName, V4L2} from '#dist/native/v4l2/constants.js';
import {captureType} from '#dist/node/modules/v4l2/capture/modes.js';
import {eventually} from './guest-devices.js';
import {scriptIoctls} from './scripted-ioctl.js';

const isSinglePlanar = type => type === V4L2.BUF_TYPE_VIDEO_CAPTURE;
const traitsOf = type =>
	JSON.parse(fs.readFileSync(process.env.DISGUISE_FILE))[isSinglePlanar(type) ? 'single' : 'multi'] ?? {};

scriptIoctls({
	async QUERYCAP(capability, driver) {
		const errno = await driver();
		await eventually('the hang to end', () => !traitsOf(captureType(capability.device_caps)).hangs);
		return errno;
	},
	ENUM_FMT(entry, driver) {
		const {fourcc} = traitsOf(entry.type);
		if (!fourcc) return driver();
		entry.pixelformat = fourccCode(fourcc);
		return entry.index === 0 ? 0 : Errno.EINVAL;
	},
	async S_FMT({type, fmt}, driver) {
		const {fourcc, padding} = traitsOf(type);
		const errno = await driver();
		if (fourcc && fourccName(fmt.pix.pixelformat) !== fourcc) return Errno.EINVAL;
		if (errno || !padding) return errno;
		for (const plane of isSinglePlanar(type) ? [fmt.pix] : fmt.pix_mp.plane_fmt) plane.bytesperline += padding;
		return driver();
	},
});

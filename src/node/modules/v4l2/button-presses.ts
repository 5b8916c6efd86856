import {constants} from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {Errno, lastErrno} from '../../../native/libc.js';
import {DeviceFile, withFile} from '../../../native/v4l2/device-file.js';
import {INPUT, input_event} from '../../../native/v4l2/input.js';
import {watchReadable} from '../../../native/v4l2/readiness.js';
import {read} from '../../../native/v4l2/transfer.js';
import type {Device} from '../../core/provider.js';
import {VideoDevice} from './video-device.js';

/** Resolves when the input device goes or the signal is aborted. */
async function listen(input: DeviceFile, onPress: () => void, signal: AbortSignal): Promise<void> {
	if (signal.aborted) return;
	const event = input_event.create();
	await new Promise<void>(resolve => {
		const end = (): void => {
			watch.close();
			signal.removeEventListener('abort', end);
			resolve();
		};

		const watch = watchReadable(input.fd, hasFailed => {
			if (hasFailed) return end();
			if (read(input.fd, event.bytes, event.bytes.length) === -1)
				return lastErrno() === Errno.EAGAIN ? undefined : end();
			if (event.type === INPUT.EV_KEY && event.code === INPUT.KEY_CAMERA && event.value === 1) onPress();
		});
		watch.unref();
		signal.addEventListener('abort', end);
	});
}

const retryMs = 1000;

/** Reports a camera's button for as long as the camera is there and the signal is not aborted. */
export async function followPresses(
	device: Device,
	path: string,
	onPress: () => void,
	signal: AbortSignal,
): Promise<void> {
	// udev grants access a moment after the device appears, so a failure to open is tried again.
	while (device instanceof VideoDevice && device.isPresent() && !signal.aborted) {
		await withFile(DeviceFile.open(path, constants.O_RDONLY), async input =>
			// uvcvideo listens for the button only while the video node is open.
			withFile(device.open(), async () => listen(input, onPress, signal)),
		).catch(() => undefined);
		await delay(retryMs, undefined, {ref: false});
	}
}

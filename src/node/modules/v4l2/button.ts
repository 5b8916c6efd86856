import {constants} from 'node:fs';
import {setTimeout as delay} from 'node:timers/promises';
import {Errno, lastErrno} from '../../../native/libc.js';
import {DeviceFile, withFile} from '../../../native/v4l2/device-file.js';
import {INPUT, input_event} from '../../../native/v4l2/input.js';
import {watchReadable} from '../../../native/readiness.js';
import {read} from '../../../native/v4l2/transfer.js';
import {buttonPath, type SysfsFacts} from './sysfs.js';

type Camera = {facts: SysfsFacts | undefined; isPresent(): Promise<boolean>; open(): Promise<DeviceFile>};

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
async function followPresses(device: Camera, onPress: () => void, signal: AbortSignal): Promise<void> {
	// udev grants access a moment after the device appears, so a failure to open is tried again.
	while ((await device.isPresent()) && !signal.aborted) {
		const path = await buttonPath(device.facts);
		if (path) {
			await withFile(DeviceFile.open(path, constants.O_RDONLY), async input =>
				// uvcvideo listens for the button only while the video node is open.
				withFile(device.open(), async () => listen(input, onPress, signal)),
			).catch(() => undefined);
		}

		await delay(retryMs, undefined, {ref: false});
	}
}

/** Calls back at each press, until the camera goes or the function it gives is called. Nothing if it has no button. */
export function watchButton(device: Camera, onPress: () => void): (() => void) | undefined {
	if (!device.facts?.usb?.hasButton) return undefined;
	const stopping = new AbortController();
	void followPresses(device, onPress, stopping.signal);
	return () => stopping.abort();
}

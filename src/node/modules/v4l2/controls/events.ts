import {Mutex} from '../../../../base/mutex.js';
import {Errno} from '../../../../native/libc.js';
import {nativeAbis} from '../../../../native/struct-types.js';
import type {ViewOf} from '../../../../native/struct.js';
import {V4L2} from '../../../../native/v4l2/constants.js';
import type {DeviceFile} from '../../../../native/v4l2/device-file.js';
import {watchEvents} from '../../../../native/v4l2/readiness.js';
import {VIDIOC} from '../../../../native/v4l2/requests.js';
import type {v4l2_event} from '../../../../native/v4l2/structs.js';
import {SystemCallError} from '../../../../native/v4l2/system-call-error.js';
import {ControlFlag, ControlType, type ControlWrite} from '../../../../protocol/controls.js';
import {enumerateControls} from './queries.js';
import {numberIn} from './values.js';

type ControlEvent = ViewOf<typeof v4l2_event>;

async function nextEvent(file: DeviceFile): Promise<ControlEvent | undefined> {
	for (const abi of nativeAbis) {
		const event = VIDIOC.DQEVENT.struct.create({}, abi);
		const errno = await file.attempt(VIDIOC.DQEVENT, event);
		if (errno === Errno.ENODEV) throw new SystemCallError('ioctl', errno);
		if (errno !== Errno.ENOTTY) return errno ? undefined : event;
	}

	return undefined;
}

function valueIn({id, u: {ctrl}}: ControlEvent): ControlWrite[] {
	const hasNumber =
		!(ctrl.flags & (ControlFlag.hasPayload | ControlFlag.writeOnly)) && ctrl.type !== ControlType.button;
	return hasNumber && ctrl.changes & V4L2.EVENT_CTRL_CH_VALUE ? [{id, value: numberIn(ctrl.type, ctrl.either)}] : [];
}

/** Subscribes to every control. Tells whether the device has events at all. */
async function subscribe(file: DeviceFile): Promise<boolean> {
	let hasEvents = false;
	for await (const found of enumerateControls(file)) {
		if ('errno' in found || found.type === ControlType.class) continue;
		const subscription = VIDIOC.SUBSCRIBE_EVENT.struct.create({type: V4L2.EVENT_CTRL, id: found.id});
		if ((await file.attempt(VIDIOC.SUBSCRIBE_EVENT, subscription)) === 0) hasEvents = true;
	}

	return hasEvents;
}

/** One subscription to a device's control events. It holds the device open until it is ended or the device goes. */
export class ControlEvents {
	isEnded = false;
	#file: DeviceFile | undefined;
	#stopWaiting: (() => void) | undefined;
	readonly #mutex = new Mutex();

	constructor(
		open: () => Promise<DeviceFile>,
		private readonly listener: {changed: (values: ControlWrite[]) => void; failed: (error: unknown) => void},
	) {
		this.#step(async () => {
			const file = await open();
			this.#file = file;
			if (!(await subscribe(file))) return file.close();
			this.#stopWaiting = watchEvents(file.fd, () => this.#step(async () => this.#drain(file)));
			// Whoever listed the controls a moment ago may have missed a change since.
			listener.changed([]);
		});
	}

	async end(): Promise<void> {
		this.isEnded = true;
		await this.#mutex.run(async () => {
			this.#stopWaiting?.();
			this.#stopWaiting = undefined;
			await this.#file?.close();
		});
	}

	#step(work: () => Promise<void>): void {
		this.#mutex
			.run(async () => (this.isEnded ? undefined : work()))
			.catch((error: unknown) => {
				void this.end();
				this.listener.failed(error);
			});
	}

	async #drain(file: DeviceFile): Promise<void> {
		const events: ControlEvent[] = [];
		do {
			const event = await nextEvent(file);
			if (!event) break;
			events.push(event);
		} while (events.at(-1)!.pending > 0);

		if (events.length > 0 && !this.isEnded) this.listener.changed(events.flatMap(valueIn));
	}
}
